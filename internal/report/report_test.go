package report

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

var ran = result.JobCounts{Run: 1, Reused: 1}

func pageWith(s result.Summary) trainingPage { return trainingPage{Training{Summary: s}} }

func examplePass(name, phase string, frames int, cpu, wall, logLik float64) result.Stage {
	return result.Stage{
		Name: name, Kind: "accumulate", Phase: phase, Frames: frames,
		CPUSeconds: cpu, WallSeconds: wall, LogLikPerFrame: &logLik, Jobs: ran,
	}
}

func exampleScores(utterances int, mcd float64, f0 *float64, voicing, duration float64) score.Scores {
	return score.Scores{Utterances: utterances, MCD: &mcd, F0RMSE: f0, VoicingError: &voicing, DurationRMSE: &duration}
}

// example invents a run with every section but that on stress.
func example(speakers, skipped int) Training {
	random := rand.New(rand.NewPCG(1, 1))
	r := Training{Title: "Example voice", Recipe: []config.Key{{Name: "clustering.method", Default: "shared-tree"}}}
	r.Summary = result.Summary{
		Synthetic: true, Speakers: speakers, Utterances: 40 * speakers, Frames: 20000 * speakers,
		Minutes: 1.7 * float64(speakers), Jobs: result.JobCounts{Run: 412, Reused: 6},
		WallSeconds: 3.2, CPUSeconds: 5.9, Clustering: "shared-tree",
		Stages: []result.Stage{
			{Name: "features", Kind: "features", Frames: 120000, CPUSeconds: 1.9, WallSeconds: 1, Jobs: ran},
			{Name: "initial models", Kind: "initialise"},
		},
		Warnings: []string{`phone "zh" has 2 examples, so it backs off to the global model`},
		Cohorts:  make([]result.Cohort, min(speakers, 16)),
	}
	step := func(name, kind string, cpu float64) {
		r.Stages = append(r.Stages, result.Stage{Name: name, Kind: kind, CPUSeconds: cpu, WallSeconds: cpu / 2, Jobs: ran})
	}
	for p, phase := range []string{"monophone", "untied 1", "tied 1", "untied 2", "tied 2"} {
		for pass := range 5 - 4*(p%2) {
			value := []float64{58, 58.2, 63, 63.1, 63.9}[p] - 2/float64(1+pass+p*p)
			name := fmt.Sprint(phase, " pass ", pass+1)
			r.Stages = append(r.Stages, examplePass(name, phase, 120000, 0.1+random.Float64()/9, 0.1, value))
		}
		if p%2 == 1 {
			step(fmt.Sprint("clustering ", p/2+1), "cluster", 0.6)
		}
	}
	for round := range 4 {
		phase := fmt.Sprint("adaptive ", round+1)
		step(fmt.Sprint("transforms ", round+1), "transform", 0.4)
		for pass := range 3 {
			value := 67 - 1/float64(1+pass+3*round)
			r.Stages = append(r.Stages, examplePass(fmt.Sprint(phase, " pass ", pass+1), phase, 120000, 0.2, 0.1, value))
		}
	}
	step("global variance", "variance", 0.2)
	step("scores", "evaluate", 0.3)
	r.Test = &result.Evaluation{
		Reference: result.ReferenceLabels,
		Breakdown: result.Breakdown{
			Scores: exampleScores(30, 5.432, new(212.0), 6.5, 31),
			Speakers: []result.SpeakerScores{
				{Name: "synthetic-0", Scores: exampleScores(20, 5.1, new(212.0), 6, 30)},
				{Name: "whisperer", Scores: exampleScores(10, 6.1, nil, 7.5, 33)},
			},
		},
	}
	r.Samples = []Sample{exampleSample(600, true), exampleSample(1500, false)}
	for i := range 10 {
		leaves := 40 + random.IntN(200)
		size := result.Tree{Stream: []string{"spectrum", "log F0"}[i/5], State: 2 + i%5, Leaves: leaves}
		r.Tops = append(r.Tops, Tree{size, grow(random, leaves, 3)})
	}
	r.Tops = append(r.Tops, Tree{Tree: result.Tree{Stream: "duration", Leaves: 1}})
	for i := range speakers {
		f0 := []float64{210, 120}[i%2] * math.Exp(0.1*random.NormFloat64())
		s := result.Speaker{
			Name: fmt.Sprint("synthetic-", i), Gender: []string{"female", "male"}[i%2],
			Utterances: 40, Skipped: i % 5 / 4, Frames: 1 + random.IntN(40000),
			F0Low: f0 * 0.6, F0High: f0 * 1.7, MeanF0: f0, VoicedPercent: 62, LogLikPerFrame: 63 + random.NormFloat64(),
			Transforms: &result.MapCounts{Spectrum: 4 + i%9, F0: 1 + i%3, Duration: 1},
		}
		r.PerSpeaker = append(r.PerSpeaker, s)
		cohort := &r.Cohorts[i%len(r.Cohorts)]
		cohort.Speakers = append(cohort.Speakers, s.Name)
		cohort.Blocked = random.IntN(300)
	}
	for i := range skipped {
		file := fmt.Sprintf("corpus/synthetic-%d/%04d.wav", i%speakers, i)
		reasons := []string{file + " has no label file", fmt.Sprintf("%d frames are too few for 90 states", i%90)}
		r.Skipped = append(r.Skipped, corpus.Skipped{File: file, Reason: reasons[min(i%3, 1)]})
	}
	return r
}

func grow(random *rand.Rand, leaves, depth int) *Split {
	if depth == 0 || leaves == 1 {
		return nil
	}
	yes, questions := 1+random.IntN(leaves-1), []string{"C-Vowel", "L-Nasal", "C-Syl<=1", "Pos_C-Syl_in_C-Phrase(Fw)<=12"}
	return &Split{
		questions[random.IntN(4)],
		913 * float64(leaves),
		200 * float64(leaves),
		leaves,
		grow(random, leaves-yes, depth-1),
		grow(random, yes, depth-1),
		false,
	}
}

func pageOf(t testing.TB, r interface{ HTML() ([]byte, error) }) string {
	t.Helper()
	html, err := r.HTML()
	if err != nil {
		t.Fatal(err)
	}
	return string(html)
}

// parse returns the page's elements, and its text outside the style sheet.
func parse(t *testing.T, html string) (elements []xml.StartElement, text string) {
	t.Helper()
	decoder := xml.NewDecoder(strings.NewReader(regexp.MustCompile(`(?s)<style>.*?</style>`).ReplaceAllString(html, "")))
	decoder.Strict, decoder.AutoClose = false, []string{"meta"}
	var all strings.Builder
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return elements, all.String()
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			elements = append(elements, token.Copy())
		case xml.CharData:
			all.Write(token)
		}
	}
}

// overwrite sets every field of to's type below v, so that new fields are covered too.
func overwrite(v reflect.Value, to any) {
	switch {
	case v.Type() == reflect.TypeOf(to):
		v.Set(reflect.ValueOf(to))
	case v.Kind() == reflect.Pointer && !v.IsNil():
		overwrite(v.Elem(), to)
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			overwrite(v.Index(i), to)
		}
	case v.Kind() == reflect.Map:
		for _, key := range v.MapKeys() {
			value := reflect.New(v.Type().Elem()).Elem()
			value.Set(v.MapIndex(key))
			overwrite(value, to)
			v.SetMapIndex(key, value)
		}
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			overwrite(v.Field(i), to)
		}
	}
}

func exampleWithEvery(value any) Training {
	r := example(20, 20)
	overwrite(reflect.ValueOf(&r), value)
	return r
}

func TestUsersTextStaysText(t *testing.T) {
	for _, words := range []string{"<script>", "C-Syl<=1", `"'></svg><img src=x>`, "&amp;{{.}}", "เสียง"} {
		for _, adapted := range []bool{true, false} {
			with := func(words string) string {
				r := exampleWithEvery(words)
				if !adapted {
					r.Adaptation = ""
				}
				return pageOf(t, r)
			}
			elements, text := parse(t, with(words))
			plain, plainText := parse(t, with(strings.Repeat("§", len(words))))
			if !reflect.DeepEqual(elements, plain) {
				t.Errorf("%q changes the markup", words)
			}
			if text != strings.ReplaceAll(plainText, strings.Repeat("§", len(words)), words) {
				t.Errorf("%q is not shown as written", words)
			}
		}
	}
}

func TestOddDataGivesFiniteFigures(t *testing.T) {
	value := 61.5
	cases := map[string]Training{
		"empty": {},
		"zero rows": {
			Summary: result.Summary{
				Stages: []result.Stage{{}, {Jobs: ran}}, PerSpeaker: []result.Speaker{{}}, Cohorts: []result.Cohort{{}},
			},
			Tops: []Tree{{}, {Top: &Split{Yes: &Split{}}}},
		},
		"no contours": {Samples: []Sample{{}, {Phones: []Phone{{"a", 9}}}, {Natural: []float32{90}}}},
		"no scores":   {Summary: result.Summary{Test: &result.Evaluation{}}},
		"single point": {Summary: result.Summary{
			Stages: []result.Stage{{LogLikPerFrame: &value}}, PerSpeaker: example(1, 0).PerSpeaker,
		}},
		"adapted": exampleWithEvery("x"),
	}
	for _, constant := range []any{
		0, -1, 0.0, float32(0), float32(-1), float32(100), float32(1e-44), float32(math.NaN()), float32(math.Inf(1)), true,
		61.5, -61.5, 1e-320, 1e15, math.MaxFloat64, math.NaN(), math.Inf(1), math.Inf(-1),
	} {
		cases[fmt.Sprintf("every %T is %[1]v", constant)] = exampleWithEvery(constant)
	}
	broken := regexp.MustCompile(`.{0,30}(NaN|Inf|ZgotmplZ|%!|(width|height| r)="[-−–]).{0,30}`)
	for name, r := range cases {
		if found := broken.FindString(pageOf(t, r)); found != "" {
			t.Errorf("%s: %s", name, found)
		}
	}
}

func TestPageRefersOnlyToItself(t *testing.T) {
	html := pageOf(t, example(6, 3))
	external := regexp.MustCompile(`(?i)//|url\(|@import|<script|<link|src="[^d]|href="[^#]`)
	if found := external.FindString(html); found != "" {
		t.Errorf("the page has %s", found)
	}
	links := regexp.MustCompile(`href="#(\w+)"`).FindAllStringSubmatch(html, -1)
	for _, link := range links {
		if !strings.Contains(html, `id="`+link[1]+`"`) {
			t.Errorf("no section %s", link[1])
		}
	}
	if len(links) != strings.Count(html, "<section") {
		t.Errorf("%d links do not cover the sections", len(links))
	}
}

func TestSyntheticSpeechIsDeclared(t *testing.T) {
	for _, synthetic := range []bool{true, false} {
		html := pageOf(t, Training{Summary: result.Summary{Synthetic: synthetic}})
		if said := strings.Contains(html, "corpus is synthetic"); said != synthetic {
			t.Errorf("Synthetic is %t, and the page says %t", synthetic, said)
		}
	}
}

func TestLargeRunListsEverythingAndSummarises(t *testing.T) {
	r := example(1000, 3000)
	r.PerSpeaker[777].LogLikPerFrame = 12
	html := pageOf(t, r)
	for _, want := range []string{
		">synthetic-999<", "/2999.wav</code>", "worst: <b>synthetic-777</b> (12.00)", "<b>2,000</b>", "and 59 more",
	} {
		if !strings.Contains(html, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if len(html) > 2<<20 || html != pageOf(t, r) {
		t.Errorf("the page of %d bytes is too large, or differs when written again", len(html))
	}
}

func TestSpeakersGetTheirMinutesAndCohorts(t *testing.T) {
	run := result.Summary{
		Frames: 400, Minutes: 8,
		PerSpeaker: []result.Speaker{{Name: "ann", Frames: 100}, {Name: "bob", Frames: 300}},
		Cohorts:    []result.Cohort{{Speakers: []string{"bob"}}, {Speakers: []string{"ann"}}},
	}
	rows := pageWith(run).SpeakerFigures().Rows
	ann, bob := rows[0], rows[1]
	if ann.Minutes != 2 || ann.CohortNumber != 2 || bob.Minutes != 6 || bob.CohortNumber != 1 {
		t.Errorf("the speakers are %+v", rows)
	}
	run.Cohorts = nil
	if cohort := pageWith(run).SpeakerFigures().Rows[0].CohortNumber; cohort != 0 {
		t.Errorf("without cohorts, a speaker is in cohort %d", cohort)
	}
}

func TestSkippedFilesHaveTheirLines(t *testing.T) {
	skipped := []corpus.Skipped{{File: "a.txt", Line: 3, Reason: "bad"}, {File: "b.wav", Reason: "empty"}}
	wantText(t, Training{Summary: result.Summary{Skipped: skipped}}, "a.txt:3bad", "b.wavempty")
}

func TestCurveMarksPhasesAndClusterings(t *testing.T) {
	pass := func(phase string, value float64) result.Stage { return examplePass("", phase, 0, 0, 0, value) }
	c := pageWith(result.Summary{Stages: []result.Stage{
		{}, pass("a", -3), pass("a", -2), pass("a", -1), {Name: "c", Kind: "cluster"}, pass("b", -2),
	}}).Curve()
	if !slices.Equal(c.Phases, []band{{"a", 0, 75, true}, {"b", 75, 25, false}}) ||
		!slices.Equal(c.Clusterings, []clustering{{"c", 75}}) {
		t.Errorf("phases %v, clusterings %v", c.Phases, c.Clusterings)
	}
	if c.Points[2].Y >= c.Points[0].Y || c.Links[1].Across || !c.Links[2].Across ||
		!slices.Contains(c.Y.Ticks, tick{c.Points[0].Y, "−3.0"}) {
		t.Errorf("points %v, links %v, ticks %v", c.Points, c.Links, c.Y.Ticks)
	}
}

func TestTimeLeavesOutReusedStages(t *testing.T) {
	got := pageWith(result.Summary{Stages: []result.Stage{
		{Kind: "features", CPUSeconds: 9, Jobs: result.JobCounts{Reused: 2}},
		{Kind: "export", CPUSeconds: 1, Jobs: ran},
		{Kind: "cluster", CPUSeconds: 3, Jobs: ran},
	}}).Time().Kinds
	if want := []kindTime{{"cluster", "Clustering", 3, 0, 75}, {"other", "Other", 1, 75, 25}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTreeShowsYesAboveNoAndWhatASiblingLeaves(t *testing.T) {
	d := layOutForest([]Tree{{Top: &Split{
		Question: "root", Leaves: 9, Occupancy: 100, No: &Split{Question: "no", Leaves: 8, Occupancy: 75},
	}}})[0].Trees[0]
	yes, no, root := d.Nodes[0], d.Nodes[1], d.Nodes[2]
	if yes.Leaves != 1 || no.Question != "no" || yes.Y >= root.Y || root.Y >= no.Y || d.Branches[0].Width != 5 ||
		d.Branches[1].Width != 13 {
		t.Errorf("%+v", d)
	}
}

func TestBlockersAreRanked(t *testing.T) {
	got := pageWith(result.Summary{Cohorts: []result.Cohort{
		{Speakers: []string{"a"}, Blocked: 1}, {Speakers: []string{"b"}}, {Speakers: []string{"c"}, Blocked: 4},
	}}).Blockers()
	if want := []blocker{{3, 4, []string{"c"}, 0, 100}, {1, 1, []string{"a"}, 0, 25}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNumbersReadWell(t *testing.T) {
	for want, got := range map[string]string{
		"1,234,567": count(1234567), "-123": count(-123), "0.00": fixed(2, -0.001),
		"+0.5": signed(1, 0.5), "−0.5": signed(1, -0.5),
		"1M": compact(999_700), "12.3k": compact(12345), "1.0 s": duration(0.9999),
		"2.5 min": duration(150), "3.0 h": duration(10800),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func BenchmarkThousandSpeakers(b *testing.B) {
	r := example(1000, 3000)
	for b.Loop() {
		pageOf(b, r)
	}
}

func TestScoresShowADashForNoF0(t *testing.T) {
	r := example(2, 0)
	wantText(t, r, "5.43 dB", "212 cents", "times are those of the labels.", "whisperer106.10–7.533.0")
	r.Test.F0RMSE = nil
	wantText(t, r, "F0–RMSE")
}

func TestTransformsAreSummedUp(t *testing.T) {
	var r Training
	r.PerSpeaker = []result.Speaker{
		{Transforms: &result.MapCounts{Spectrum: 5, F0: 2, Duration: 1}},
		{Transforms: &result.MapCounts{Spectrum: 3, F0: 1}},
		{},
	}
	wantText(
		t,
		r,
		"2 speakers 8 affine transforms for the spectrum, 3 for F0 and 1 for durations",
		"1 speaker has none",
		"5 / 2 / 1",
	)
	r.PerSpeaker = []result.Speaker{{}}
	if strings.Contains(pageOf(t, r), "Transforms") {
		t.Error("a run without transforms has a column for them")
	}
}

func TestAdaptationIsNotCalledTraining(t *testing.T) {
	r := Training{Summary: result.Summary{
		Adaptation: "csmaplr", Stages: example(1, 0).Stages[:4], PerSpeaker: example(1, 0).PerSpeaker,
	}}
	wantText(t, r, "adaptation report", "csmaplr", "Adaptation gave 1 speaker")
	if _, text := parse(t, pageOf(t, r)); strings.Contains(text, "training") || strings.Contains(text, "clustering") {
		t.Error(text)
	}
}

func TestPassesOfAPhaseShareARow(t *testing.T) {
	pass := func(phase string, value float64) result.Stage { return examplePass("pass", phase, 10, 1, 2, value) }
	old := pass("a", 1)
	old.Jobs.Run = 0
	got := mergePasses([]result.Stage{old, pass("a", 2), pass("a", 3), pass("b", 4)})
	want := []result.Stage{old, examplePass("a, 2 passes", "a", 20, 2, 4, 3), pass("b", 4)}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
