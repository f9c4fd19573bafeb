package report

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// exampleSweep invents n variants: the eight styles, over as many training sizes as that takes.
func exampleSweep(n int) Sweep {
	random := rand.New(rand.NewPCG(2, 2))
	s := Sweep{
		Title:    "Tree structures",
		Keys:     []string{"clustering.structure", "clustering.tone_questions"},
		RankedBy: "f0_rmse_cents",
		Measures: []Measure{
			{
				"mcd_db",
				"MCD",
				"dB",
				2,
			}, {"f0_rmse_cents", "F0 RMSE", "cents", 1}, {"voicing_error_percent", "Voicing error", "%", 1},
			{"duration_rmse_ms", "Phone duration RMSE", "ms", 1}, {syllableDurationKey, "Syllable duration RMSE", "ms", 1},
		},
		Tones: []string{
			"0",
			"1",
			"2",
			"3",
			"4",
		}, ToneSyllables: []int{750, 560, 449, 339, 191}, NaturalContours: exampleContours(1),
		TestUtterances: 40, Resamples: 2000, TestSpeakers: []string{"สมชาย", "ann"},
		Reference: "The phones' times came from the labels.",
		JobsRun:   1840, JobsReused: 2210, WallSeconds: 95, CPUSeconds: 181,
		Warnings: []string{
			`speaker "ann" has no syllable of tone 4`,
		}, Recipe: []Setting{{"clustering.method", "shared-tree"}, {"language", "thai"}},
	}
	if n > 8 {
		s.Keys = append(s.Keys, limitKey)
	}
	for i := range n {
		structure, size := i/2%4, 100*(1+i/8)
		v := Variant{Folder: fmt.Sprint("variants/", i), Speakers: 6, Utterances: size, Minutes: float64(size) / 14}
		v.Values = []string{
			[]string{"single", "simple", "constancy", "trend"}[structure], fmt.Sprint(i%2 == 0), fmt.Sprint(size),
		}[:len(s.Keys)]
		loss := []float64{0.03, 0.5, 0, 0.04, 0.01, 0.2, 0.02, 0.25}[i%8]
		for m, typical := range []float64{5.4, 210, 6.5, 31, 48} {
			effect := []float64{0, loss, 0, -loss / 9, -loss / 4}[m]
			score := typical * (1 + 10/float64(size) + 0.01*random.NormFloat64() + effect)
			v.Scores = append(v.Scores, Interval{score, 0.95 * score, 1.06 * score})
		}
		for tone := range s.Tones {
			v.ToneF0RMSE = append(v.ToneF0RMSE, v.Scores[1].Value*(0.8+float64(tone)*(0.05+loss/3)+0.1*random.Float64()))
			v.ToneDurationRMSE = append(v.ToneDurationRMSE, v.Scores[4].Value*(0.9+0.3*random.Float64()))
		}
		v.Contours = exampleContours(0.9 - 1.6*loss)
		groups := [][]string{nil, {"0", "1", "2", "3"}, {"0|1|3"}, {"0|1|2"}}[structure]
		for bank := range 10 {
			top := exampleTop(random, groups)
			v.Trees = append(v.Trees, Tree{[]string{"mgc", "lf0"}[bank/5], 2 + bank%5, top.Leaves, top})
		}
		s.Variants = append(s.Variants, v)
	}
	slices.SortFunc(s.Variants, func(a, b Variant) int { return cmp.Compare(a.Scores[1].Value, b.Scores[1].Value) })
	for i := range s.Variants {
		for m, best := range s.Variants[0].Scores {
			d, margin := s.Variants[i].Scores[m].Value-best.Value, 0.025*best.Value*float64(min(i, 1))
			s.Variants[i].Differences = append(s.Variants[i].Differences, Interval{d, d - margin, d + margin})
		}
	}
	return s
}

func exampleContours(depth float64) (contours [][]float64) {
	for _, c := range [][3]float64{{0.3, -1, 0}, {-0.8, -3.5, 1}, {2, 6, -9}, {0.5, 0, 3}, {-1, -8, 11}} {
		var contour []float64
		for x := 0.05; x < 1; x += 0.1 {
			contour = append(contour, depth*(c[0]+c[1]*x+c[2]*x*x))
		}
		contours = append(contours, contour)
	}
	return contours
}

// exampleTop fixes a split for pauses and one for each group of tones, if there are any.
func exampleTop(random *rand.Rand, groups []string) *Split {
	top := grow(random, 10+random.IntN(40), 2)
	if groups == nil {
		return top
	}
	for _, group := range slices.Backward(groups) {
		yes := grow(random, 10+random.IntN(40), 2)
		top = &Split{"Fixed-Tone==" + group, 0, top.Occupancy + yes.Occupancy, top.Leaves + yes.Leaves, top, yes, true}
	}
	return &Split{"Fixed-Pause", 0, top.Occupancy + 900, top.Leaves + 1, top, nil, true}
}

func withFailures(s Sweep, n int) Sweep {
	for i := len(s.Variants) - n; i < len(s.Variants); i++ {
		v := s.Variants[i]
		s.Variants[i] = Variant{
			Folder: v.Folder,
			Values: v.Values,
			Error:  "the language has no trend groups;\nadd them to its profile",
		}
	}
	return s
}

func sweepWithEvery(value any) Sweep {
	s := withFailures(exampleSweep(10), 1)
	for i := 1; i < len(s.Variants); i++ {
		s.Variants[i].Trees = nil // one forest is enough, and is quick
	}
	overwrite(reflect.ValueOf(&s), value)
	if _, text := value.(string); text {
		for i := range 9 {
			s.Variants[i].Error = ""
		}
	}
	return s
}

func renderSweep(t *testing.T, s Sweep) string {
	t.Helper()
	var html strings.Builder
	if err := WriteSweep(&html, s); err != nil {
		t.Fatal(err)
	}
	return html.String()
}

func wantSweepText(t *testing.T, s Sweep, wanted ...string) {
	t.Helper()
	_, text := parse(t, renderSweep(t, s))
	text = strings.Join(strings.Fields(text), " ")
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestSweepKeepsUsersTextAsText(t *testing.T) {
	names := func(html string) (shape []string, text string) {
		elements, text := parse(t, html)
		for _, e := range elements {
			shape = append(shape, e.Name.Local)
			for _, a := range e.Attr {
				shape = append(shape, "@"+a.Name.Local)
			}
		}
		return shape, text
	}
	plain, plainText := names(renderSweep(t, sweepWithEvery("§§§")))
	for _, words := range []string{"<script>", "=1+1", `"'></svg><img src=x>`, "&amp;{{x}}", "เสียง"} {
		shape, text := names(renderSweep(t, sweepWithEvery(words)))
		if !slices.Equal(shape, plain) {
			t.Errorf("%q changes the markup", words)
		}
		if text != strings.ReplaceAll(plainText, "§§§", words) || !strings.Contains(text, "spoken by "+words) {
			t.Errorf("%q is not shown as written", words)
		}
	}
}

func TestLinksStayInTheVariantsFolder(t *testing.T) {
	for _, folder := range []string{"a=1,b=2", "javascript:x", "v/50% #1?", "ไทย", `<"a\b+c>`, "%2e%2e"} {
		elements, _ := parse(t, renderSweep(t, Sweep{Variants: []Variant{{Folder: folder}}}))
		var got []string
		for _, e := range elements {
			if e.Name.Local == "a" && !strings.HasPrefix(e.Attr[0].Value, "#") {
				target, err := (&url.URL{Scheme: "file", Path: "/out/report.html"}).Parse(e.Attr[0].Value)
				if err != nil {
					t.Fatal(err)
				}
				got = append(got, target.Path)
			}
		}
		if want := []string{"/out/" + folder + "/report.html", "/out/" + folder + "/voice.htsvoice"}; !slices.Equal(
			got,
			want,
		) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEverySweepGivesAWholePage(t *testing.T) {
	toneless, ragged := exampleSweep(2), exampleSweep(2)
	toneless.Tones = nil
	ragged.Variants[1], ragged.NaturalContours, ragged.ToneSyllables = Variant{}, [][]float64{nil, {1}}, []int{3}
	cases := map[string]Sweep{
		"empty": {}, "one": exampleSweep(1), "eight": exampleSweep(8), "toneless": toneless,
		"ragged": ragged, "all failed": withFailures(exampleSweep(8), 8),
	}
	for _, constant := range []any{
		0, -1, 0.0, true, -61.5, 1e-320, math.MaxFloat64, math.NaN(), math.Inf(1), math.Inf(-1),
	} {
		cases[fmt.Sprintf("every %T is %[1]v", constant)] = sweepWithEvery(constant)
	}
	broken := regexp.MustCompile(`NaN|Inf|ZgotmplZ|%!|(width|height| r)="[-−–]|//|url\(|@import|<script|<link|src=`)
	for name, s := range cases {
		html := renderSweep(t, s)
		if found := broken.FindString(html); found != "" {
			t.Errorf("%s: the page has %s", name, found)
		}
		ids := func(pattern string) (found []string) {
			for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(html, -1) {
				found = append(found, match[1])
			}
			return slices.Compact(slices.Sorted(slices.Values(found)))
		}
		if links, sections := ids(`href="#(\w+)"`), ids(`<section id="(\w+)"`); !slices.Equal(links, sections) {
			t.Errorf("%s: links to %v, sections %v", name, links, sections)
		}
	}
	if html := renderSweep(t, toneless); strings.Contains(html, `id="tones"`) || strings.Contains(html, `id="contours"`) ||
		strings.Contains(html, "By tone") {
		t.Error("a language without tones has figures for them")
	}
	wantSweepText(t, cases["one"], "none to compare it with", "--vary corpus.limit=100,200,0 gives this plot")
	wantSweepText(
		t,
		cases["all failed"],
		"No variant finished",
		"add them to its profile",
		"structure trend, tone_questions false",
	)
	wantSweepText(t, cases["every float64 is NaN"], "their order means nothing")
	wantSweepText(t, cases["every bool is true"], "corpus is synthetic", "test corpus (synthetic)")
}

func TestLeadFollowsThePairedIntervals(t *testing.T) {
	variant := func(name string, f0, mcd Interval) Variant {
		return Variant{
			Values:      []string{name},
			Scores:      []Interval{{5, 4, 6}, {200, 100, 300}},
			Differences: []Interval{mcd, f0},
		}
	}
	s := Sweep{
		Keys: []string{
			"a.tree",
		}, RankedBy: "f0", Measures: []Measure{{"mcd", "MCD", "dB", 2}, {"f0", "F0 RMSE", "cents", 1}}, TestUtterances: 3,
		Variants: []Variant{
			variant("first", Interval{}, Interval{}), variant("narrowly", Interval{1, 0.1, 2}, Interval{-0.9, -2, 0.1}),
			variant(
				"noisy",
				Interval{5, -1, 9},
				Interval{-0.5, -0.7, -0.1},
			), variant("edge", Interval{6, 0, 9}, Interval{-0.2, -0.3, -0.1}),
			variant("mute", unmeasured, unmeasured), {Error: "no"},
		},
	}
	wantSweepText(
		t,
		s,
		"The best variant is 1 tree first. Its F0 RMSE is 200.0 cents.",
		"from 2 others",
		"chance: 3 tree noisy4 tree edge 1 variant is clearly worse",
		"1 variant could not be compared",
		"measure: MCD is 0.50 dB lower in 3.",
		"only 3 test utterances",
		"1 variant failed",
		"5.0 (−1.0 to 9.0)",
	)
	ranked, _ := rank(s)
	plot := compareDifferences(s, ranked)[0].Columns[0]
	if worse, tied := plot.Cells[1], plot.Cells[2]; plot.Key != "f0" || worse.Hollow || worse.From <= plot.Zero ||
		!tied.Hollow ||
		tied.From >= plot.Zero ||
		tied.At >= tied.To {
		t.Errorf("%+v", plot)
	}
}

func TestNarrowPlotsKeepZeroAndEverySecondLabel(t *testing.T) {
	a := smallAxis([]float64{-0.1, 0.3}, false)
	thinLabels(a.Ticks, a.at(0))
	var labels []string
	for _, tick := range a.Ticks {
		labels = append(labels, tick.Label)
	}
	if !slices.Equal(labels, []string{"", "0.0", "", "0.2", ""}) {
		t.Errorf("%q", labels)
	}
}

func TestKeysAreShortenedOnlyWhenTheyStayDistinct(t *testing.T) {
	if got := ShortKeys([]string{"a.mdl", "b.mdl", "corpus.limit", "language", "test.stress_from"}); !slices.Equal(
		got,
		[]string{"a.mdl", "b.mdl", "limit", "language", "test.stress_from"},
	) {
		t.Error(got)
	}
}

func TestSizesJoinVariantsThatDifferOnlyInTheLimit(t *testing.T) {
	variant := func(limit, tree string, size int, score float64) Variant {
		return Variant{Values: []string{limit, tree}, Utterances: size, Scores: []Interval{{Value: score}}}
	}
	s := Sweep{Keys: []string{limitKey, "tree"}, Measures: []Measure{{}}, Variants: []Variant{
		variant("0", "a", 400, 1), variant("100", "a", 100, 2), variant("100", "b", 100, 3), variant("200", "a", 200, 3),
	}}
	lines := layOutSweep(s).Sizes.Charts[0].Lines
	if len(lines) != 2 || lines[1].Path != "M6.9 50.0L50.0 6.9L93.1 93.1" || lines[0].Path != "M6.9 6.9" ||
		!slices.Equal(lines[1].Settings, []Setting{{"tree", "a"}}) {
		t.Errorf("%+v", lines)
	}
	s.Keys[0] = "corpus.select"
	if lines = layOutSweep(s).Sizes.Charts[0].Lines; len(lines) != 4 || lines[0].Rank != 4 {
		t.Errorf("without the limit: %+v", lines)
	}
}

func TestToneContoursShareAScaleAndBreakAtGaps(t *testing.T) {
	s := Sweep{
		Tones:           []string{"1", "2"},
		NaturalContours: [][]float64{{-2, math.NaN(), 0, 2}},
		Variants:        []Variant{{Contours: [][]float64{nil, {0, 0}}}},
	}
	c := layOutSweep(s).Contours.Charts
	if c[0].Natural != "M12.5 93.1M62.5 50.0L87.5 6.9" || c[0].Lines != nil || c[1].Natural != "" ||
		c[1].Lines[0].Path != "M25.0 50.0L75.0 50.0" {
		t.Errorf("%+v", c)
	}
}

func TestOnlyTheBestVariantsMiddlePitchTreeIsOpen(t *testing.T) {
	var open []string
	for _, f := range layOutSweep(exampleSweep(8)).Forests {
		for _, s := range f.Streams {
			for _, tree := range s.Trees {
				if tree.Open {
					open = append(open, fmt.Sprint(f.Rank, s.Name, tree.State))
				}
			}
		}
	}
	if !slices.Equal(open, []string{"1lf04"}) {
		t.Error(open)
	}
}

func TestFixedChainTakesOneColumn(t *testing.T) {
	top := exampleTop(rand.New(rand.NewPCG(3, 3)), strings.Split("123456", ""))
	d := layOutForest([]Tree{{Top: top}})[0].Trees[0]
	for i, n := range d.Nodes {
		if n.Fixed != (n.X == 1) {
			t.Errorf("%s is at %d", n.Question, n.X)
		}
		if slices.ContainsFunc(d.Nodes[:i], func(m node) bool { return m.X == n.X && max(m.Y-n.Y, n.Y-m.Y) < rowHeight }) {
			t.Errorf("%s overlaps another node", n.Question)
		}
	}
	if d.Width > 3*columnWidth || len(d.Branches) != len(d.Nodes)-1 {
		t.Errorf("%d pixels wide, with %d branches for %d nodes", d.Width, len(d.Branches), len(d.Nodes))
	}
	wantText(t, Training{Trees: []Tree{{Top: top}}}, "7 fixed splits", "Fixed-Tone==6fixed · ")
}

func TestLargeSweepRanksEverythingAndStaysSmall(t *testing.T) {
	s := exampleSweep(100)
	html := renderSweep(t, s)
	if strings.Count(html, "/voice.htsvoice") != 100 || len(html) > 4<<20 || html != renderSweep(t, s) {
		t.Errorf("the page of %d bytes lacks variants, is too large, or differs when written again", len(html))
	}
}

func TestSweepWritersReportAFailedWrite(t *testing.T) {
	reader, writer := io.Pipe()
	reader.CloseWithError(os.ErrClosed)
	for _, write := range []func(io.Writer, Sweep) error{WriteSweep, WriteResults} {
		if err := write(writer, Sweep{}); !errors.Is(err, os.ErrClosed) {
			t.Errorf("got %v", err)
		}
	}
}
