package report

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// example invents a run with every section.
func example(speakers, skipped int) Training {
	random := rand.New(rand.NewPCG(1, 1))
	r := Training{
		Title: "Example voice", Synthetic: true,
		Totals: Totals{speakers, 40 * speakers, 20000 * speakers, 1.7 * float64(speakers), 412, 6, 3.2, 5.9, "shared-tree"},
		Stages: []Stage{
			{Name: "features", Kind: "features", Frames: 120000, CPUSeconds: 1.9, WallSeconds: 1},
			{Name: "initial models", Kind: "initialise", Reused: true},
		},
		Warnings: []string{`phone "zh" has 2 examples, so it backs off to the global model`},
		Recipe:   []Setting{{"clustering.method", "shared-tree"}, {"clustering.structure", "single"}, {"sat.rounds", "0"}},
		Cohorts:  make([]Cohort, min(speakers, 16)),
	}
	for p, phase := range []string{"monophone", "untied 1", "tied 1", "untied 2", "tied 2"} {
		for pass := range 5 - 4*(p%2) {
			value := []float64{58, 58.2, 63, 63.1, 63.9}[p] - 2/float64(1+pass+p*p)
			r.Stages = append(
				r.Stages,
				Stage{
					fmt.Sprint(phase, " pass ", pass+1),
					"accumulate",
					phase,
					120000,
					0.1 + random.Float64()/9,
					0.1,
					&value,
					false,
				},
			)
		}
		if p%2 == 1 {
			r.Stages = append(
				r.Stages,
				Stage{Name: fmt.Sprint("clustering ", p/2+1), Kind: "cluster", CPUSeconds: 0.6, WallSeconds: 0.3},
			)
		}
	}
	for round := range 4 {
		phase := fmt.Sprint("adaptive ", round+1)
		r.Stages = append(r.Stages, Stage{Name: fmt.Sprint("transforms ", round+1), Kind: "transform", CPUSeconds: 0.4})
		for pass := range 3 {
			value := 67 - 1/float64(1+pass+3*round)
			r.Stages = append(
				r.Stages,
				Stage{fmt.Sprint(phase, " pass ", pass+1), "accumulate", phase, 120000, 0.2, 0.1, &value, false},
			)
		}
	}
	r.Stages = append(
		r.Stages,
		Stage{Name: "global variance", Kind: "variance", CPUSeconds: 0.2},
		Stage{Name: "scores", Kind: "evaluate", CPUSeconds: 0.3},
	)
	r.Scores, r.Reference = &Scores{"", 30, 5.432, 212, 6.5, 31}, "The phones' times came from the labels."
	r.SpeakerScores = []Scores{{"synthetic-0", 20, 5.1, 212, 6, 30}, {"whisperer", 10, 6.1, math.NaN(), 7.5, 33}}
	r.Samples = []Sample{exampleSample(600, true), exampleSample(1500, false)}
	for i := range 10 {
		leaves := 40 + random.IntN(200)
		r.Trees = append(r.Trees, Tree{[]string{"spectrum", "log F0"}[i/5], 2 + i%5, leaves, grow(random, leaves, 3)})
	}
	r.Trees = append(r.Trees, Tree{Stream: "duration", Leaves: 1})
	for i := range speakers {
		f0, c := []float64{210, 120}[i%2]*math.Exp(0.1*random.NormFloat64()), i%len(r.Cohorts)
		s := Speaker{
			fmt.Sprint("synthetic-", i),
			[]string{"female", "male"}[i%2],
			40,
			i % 5 / 4,
			20000,
			3 * random.Float64(),
			f0 * 0.6,
			f0 * 1.7,
			f0,
			62,
			63 + random.NormFloat64(),
			c,
			&Transforms{4 + i%9, 1 + i%3, 1},
		}
		r.Speakers, r.Cohorts[c] = append(r.Speakers, s), Cohort{append(r.Cohorts[c].Speakers, s.Name), random.IntN(300)}
	}
	for i := range skipped {
		file := fmt.Sprintf("corpus/synthetic-%d/%04d.wav", i%speakers, i)
		r.Skipped = append(
			r.Skipped,
			Skipped{
				file,
				[]string{file + " has no label file", fmt.Sprintf("%d frames are too few for 90 states", i%90)}[min(i%3, 1)],
			},
		)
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

func render(t testing.TB, r Training) string {
	t.Helper()
	var html strings.Builder
	if err := Write(&html, r); err != nil {
		t.Fatal(err)
	}
	return html.String()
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
		elements, text := parse(t, render(t, exampleWithEvery(words)))
		plain, plainText := parse(t, render(t, exampleWithEvery(strings.Repeat("§", len(words)))))
		if !reflect.DeepEqual(elements, plain) {
			t.Errorf("%q changes the markup", words)
		}
		if text != strings.ReplaceAll(plainText, strings.Repeat("§", len(words)), words) {
			t.Errorf("%q is not shown as written", words)
		}
	}
}

func TestOddDataGivesFiniteFigures(t *testing.T) {
	value := 61.5
	cases := map[string]Training{
		"empty": {},
		"zero rows": {
			Stages:   []Stage{{}},
			Trees:    []Tree{{}, {Top: &Split{Yes: &Split{}}}},
			Speakers: []Speaker{{}},
			Cohorts:  []Cohort{{}},
		},
		"no contours":  {Samples: []Sample{{}, {Phones: []Phone{{"a", 9}}}, {Natural: []float32{90}}}, Scores: &Scores{}},
		"single point": {Stages: []Stage{{LogLikPerFrame: &value}}, Speakers: example(1, 0).Speakers},
	}
	for _, constant := range []any{
		0, -1, 0.0, float32(0), float32(-1), float32(100), float32(1e-44), float32(math.NaN()), float32(math.Inf(1)), true,
		61.5, -61.5, 1e-320, 1e15, math.MaxFloat64, math.NaN(), math.Inf(1), math.Inf(-1),
	} {
		cases[fmt.Sprintf("every %T is %[1]v", constant)] = exampleWithEvery(constant)
	}
	broken := regexp.MustCompile(`.{0,30}(NaN|Inf|ZgotmplZ|%!|(width|height| r)="[-−–]).{0,30}`)
	for name, r := range cases {
		if found := broken.FindString(render(t, r)); found != "" {
			t.Errorf("%s: %s", name, found)
		}
	}
}

func TestPageRefersOnlyToItself(t *testing.T) {
	html := render(t, example(6, 3))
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
		if said := strings.Contains(render(t, Training{Synthetic: synthetic}), "corpus is synthetic"); said != synthetic {
			t.Errorf("Synthetic is %t, and the page says %t", synthetic, said)
		}
	}
}

func TestLargeRunListsEverythingAndSummarises(t *testing.T) {
	r := example(1000, 3000)
	r.Speakers[777].LogLikPerFrame = 12
	html := render(t, r)
	for _, want := range []string{
		">synthetic-999<", "/2999.wav</code>", "worst: <b>synthetic-777</b> (12.00)", "<b>2,000</b>", "and 59 more",
	} {
		if !strings.Contains(html, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if len(html) > 2<<20 || html != render(t, r) {
		t.Errorf("the page of %d bytes is too large, or differs when written again", len(html))
	}
}

func TestWriteReportsAFailedWrite(t *testing.T) {
	reader, writer := io.Pipe()
	reader.CloseWithError(os.ErrClosed)
	if err := Write(writer, Training{}); !errors.Is(err, os.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

func TestCurveMarksPhasesAndClusterings(t *testing.T) {
	pass := func(phase string, value float64) Stage { return Stage{Phase: phase, LogLikPerFrame: &value} }
	c := layOutCurve([]Stage{{}, pass("a", -3), pass("a", -2), pass("a", -1), {Name: "c", Kind: "cluster"}, pass("b", -2)})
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
	got := layOutTime(
		[]Stage{
			{Kind: "features", CPUSeconds: 9, Reused: true},
			{Kind: "export", CPUSeconds: 1},
			{Kind: "cluster", CPUSeconds: 3},
		},
	).Kinds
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
	got := rankBlockers([]Cohort{{[]string{"a"}, 1}, {[]string{"b"}, 0}, {[]string{"c"}, 4}})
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
		render(b, r)
	}
}

func TestScoresShowADashForNoF0(t *testing.T) {
	r := example(2, 0)
	wantText(t, r, "5.43 dB", "212 cents", r.Reference, "whisperer106.10–7.533.0")
	r.Scores.F0RMSE = math.NaN()
	wantText(t, r, "F0–RMSE")
}

func TestTransformsAreSummedUp(t *testing.T) {
	r := Training{Speakers: []Speaker{{Transforms: &Transforms{5, 2, 1}}, {Transforms: &Transforms{3, 1, 0}}, {}}}
	wantText(
		t,
		r,
		"2 speakers 8 affine transforms for the spectrum, 3 for F0 and 1 for durations",
		"1 speaker has none",
		"5 / 2 / 1",
	)
	if strings.Contains(render(t, Training{Speakers: []Speaker{{}}}), "Transforms") {
		t.Error("a run without transforms has a column for them")
	}
}

func TestAdaptationIsNotCalledTraining(t *testing.T) {
	r := Training{
		Adapted:  true,
		Totals:   Totals{Clustering: "csmaplr"},
		Stages:   example(1, 0).Stages[:4],
		Speakers: example(1, 0).Speakers,
	}
	wantText(t, r, "Adaptation report", "csmaplr", "Adaptation gave 1 speaker")
	if _, text := parse(t, render(t, r)); strings.Contains(text, "training") || strings.Contains(text, "clustering") {
		t.Error(text)
	}
}

func TestPassesOfAPhaseShareARow(t *testing.T) {
	pass := func(phase string, value float64, reused bool) Stage {
		return Stage{"pass", "accumulate", phase, 10, 1, 2, &value, reused}
	}
	got := mergePasses([]Stage{pass("a", 1, true), pass("a", 2, false), pass("a", 3, false), pass("b", 4, false)})
	last := 3.0
	want := []Stage{pass("a", 1, true), {"a, 2 passes", "accumulate", "a", 20, 2, 4, &last, false}, pass("b", 4, false)}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
