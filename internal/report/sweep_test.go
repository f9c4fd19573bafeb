package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

const f0Key = "f0_rmse_cents"

func newSweep(keys []string, variants ...result.Ranked) Sweep {
	return Sweep{Ranking: result.Ranking{RankedBy: f0Key, Keys: keys, Variants: variants}}
}

func newVariant(folder string, settings map[string]any) result.Ranked {
	return result.Ranked{
		Folder: folder, Settings: settings, Evaluation: &result.Evaluation{}, Intervals: map[string]result.Intervals{},
	}
}

// setScore gives a variant a score, and a difference from the best, in the measure with some key.
func setScore(v result.Ranked, key string, score, difference interval) {
	if err := json.Unmarshal(fmt.Appendf(nil, "{%q: %v}", key, score.Value), &v.Scores); err != nil {
		panic(err)
	}
	v.Intervals[key] = result.Intervals{
		Low: score.Low, High: score.High,
		Difference: difference.Value, DifferenceLow: difference.Low, DifferenceHigh: difference.High,
	}
}

// exampleSweep invents n variants: the eight styles, over as many training sizes as that takes.
func exampleSweep(n int) Sweep {
	random := rand.New(rand.NewPCG(2, 2))
	s := newSweep([]string{"clustering.structure", "clustering.tone_questions"})
	s.Title = "Tree structures"
	s.Cost = result.Cost{Jobs: result.JobCounts{Run: 1840, Reused: 2210}, WallSeconds: 95, CPUSeconds: 181}
	s.Warnings = []string{`speaker "ann" has no syllable of tone 4`}
	s.Recipe = []config.Key{{Name: "clustering.method", Default: "shared-tree"}, {Name: "language", Default: "thai"}}
	s.Tops = map[string][]Tree{}
	if n > 8 {
		s.Keys = append(s.Keys, limitKey)
	}
	measures := score.Measures()[:5]
	for i := range n {
		structure, size := i/2%4, 100*(1+i/8)
		v := newVariant(fmt.Sprint("variants/", i), map[string]any{
			"clustering.structure":      []string{"single", "simple", "constancy", "trend"}[structure],
			"clustering.tone_questions": i%2 == 0,
			limitKey:                    size,
		})
		v.TrainingUtterances, v.Paired = size, 40
		v.Training = result.Summary{Speakers: 6, Utterances: size, Minutes: float64(size) / 14}
		v.Reference = result.ReferenceLabels
		v.Speakers = []result.SpeakerScores{{Name: "สมชาย"}, {Name: "ann"}}
		loss := []float64{0.03, 0.5, 0, 0.04, 0.01, 0.2, 0.02, 0.25}[i%8]
		for m, typical := range []float64{5.4, 210, 6.5, 31, 48} {
			effect := []float64{0, loss, 0, -loss / 9, -loss / 4}[m]
			value := typical * (1 + 10/float64(size) + 0.01*random.NormFloat64() + effect)
			setScore(v, measures[m].Key, interval{Value: value}, interval{})
		}
		for tone, syllables := range []int{750, 560, 449, 339, 191} {
			v.Tones = append(v.Tones, result.ToneScores{
				Tone: fmt.Sprint(tone), Syllables: syllables,
				F0RMSE:       new(*v.F0RMSE * (0.8 + float64(tone)*(0.05+loss/3) + 0.1*random.Float64())),
				SyllableRMSE: new(*v.SyllableRMSE * (0.9 + 0.3*random.Float64())),
				Natural:      exampleContours(1)[tone], Generated: exampleContours(0.9 - 1.6*loss)[tone],
			})
		}
		groups := [][]string{nil, {"0", "1", "2", "3"}, {"0|1|3"}, {"0|1|2"}}[structure]
		for bank := range 10 {
			top := exampleTop(random, groups)
			tree := result.Tree{Stream: []string{"mgc", "lf0"}[bank/5], State: 2 + bank%5, Leaves: top.Leaves}
			v.Training.Trees = append(v.Training.Trees, tree)
			s.Tops[v.Folder] = append(s.Tops[v.Folder], Tree{tree, top})
		}
		s.Variants = append(s.Variants, v)
	}
	slices.SortFunc(s.Variants, func(a, b result.Ranked) int { return cmp.Compare(*a.F0RMSE, *b.F0RMSE) })
	for i, v := range s.Variants {
		for _, m := range measures {
			own, best := m.Of(v.Scores), m.Of(s.Variants[0].Scores)
			d, margin := own-best, 0.025*best*float64(min(i, 1))
			setScore(v, m.Key, interval{own, 0.95 * own, 1.06 * own}, interval{d, d - margin, d + margin})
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
		s.Variants[i] = result.Ranked{
			Folder:   v.Folder,
			Settings: v.Settings,
			Error:    "the language has no trend groups;\nadd them to its profile",
		}
	}
	return s
}

func sweepWithEvery(value any) Sweep {
	s := withFailures(exampleSweep(10), 1)
	folder := s.Variants[0].Folder
	s.Tops = map[string][]Tree{folder: s.Tops[folder]} // one forest is enough, and is quick
	overwrite(reflect.ValueOf(&s), value)
	if text, ok := value.(string); ok {
		s.RankedBy = f0Key
		s.Tops[text] = s.Tops[folder]
		for i := range s.Variants {
			s.Variants[i].Settings[text] = text
		}
		for i := range 9 {
			s.Variants[i].Error = ""
		}
	}
	return s
}

func wantSweepText(t *testing.T, s Sweep, wanted ...string) {
	t.Helper()
	_, text := parse(t, pageOf(t, s))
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
	plain, plainText := names(pageOf(t, sweepWithEvery("§§§")))
	for _, words := range []string{"<script>", "=1+1", `"'></svg><img src=x>`, "&amp;{{x}}", "เสียง"} {
		shape, text := names(pageOf(t, sweepWithEvery(words)))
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
		elements, _ := parse(t, pageOf(t, newSweep(nil, newVariant(folder, nil))))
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
	for _, v := range toneless.Variants {
		v.Tones = nil
	}
	ragged.Variants[1] = newVariant("", nil)
	ragged.Variants[0].Tones = []result.ToneScores{{Syllables: 3}, {Natural: []float64{1}}, {}}
	cases := map[string]Sweep{
		"empty": newSweep(nil), "one": exampleSweep(1), "eight": exampleSweep(8), "toneless": toneless,
		"ragged": ragged, "all failed": withFailures(exampleSweep(8), 8),
	}
	for _, constant := range []any{
		0, -1, 0.0, true, -61.5, 1e-320, math.MaxFloat64, math.NaN(), math.Inf(1), math.Inf(-1),
	} {
		cases[fmt.Sprintf("every %T is %[1]v", constant)] = sweepWithEvery(constant)
	}
	broken := regexp.MustCompile(`NaN|Inf|ZgotmplZ|%!|(width|height| r)="[-−–]|//|url\(|@import|<script|<link|src=`)
	for name, s := range cases {
		html := pageOf(t, s)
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
	if html := pageOf(t, toneless); strings.Contains(html, `id="tones"`) || strings.Contains(html, `id="contours"`) ||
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
	variant := func(name string, f0, mcd interval) result.Ranked {
		v := newVariant("", map[string]any{"a.tree": name})
		setScore(v, "mcd_db", interval{5, 4, 6}, mcd)
		setScore(v, f0Key, interval{200, 100, 300}, f0)
		return v
	}
	mute := variant("mute", interval{}, interval{})
	mute.Intervals = nil
	s := newSweep([]string{"a.tree"},
		variant("first", interval{}, interval{}),
		variant("narrowly", interval{1, 0.1, 2}, interval{-0.9, -2, 0.1}),
		variant("noisy", interval{5, -1, 9}, interval{-0.5, -0.7, -0.1}),
		variant("edge", interval{6, 0, 9}, interval{-0.2, -0.3, -0.1}),
		mute, result.Ranked{Error: "no"},
	)
	s.Variants[0].Paired = 3
	wantSweepText(
		t,
		s,
		"The best variant is 1 tree first. Its F0 RMSE is 200.0 cents.",
		"from 2 others",
		"chance: 3 tree noisy4 tree edge 1 variant is clearly worse",
		"1 variant could not be compared",
		"measure: MCD is 0.500 dB lower in 3.",
		"only 3 test utterances",
		"1 variant failed",
		"5.0 (−1.0 to 9.0)",
	)
	plot := layOutSweep(s).Differences()[0].Columns[0]
	if worse, tied := plot.Cells[1], plot.Cells[2]; plot.Key != f0Key || worse.Hollow || worse.From <= plot.Zero ||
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
	variant := func(limit, tree string, size int, score float64) result.Ranked {
		v := newVariant("", map[string]any{limitKey: limit, "tree": tree})
		v.TrainingUtterances = size
		v.F0RMSE = &score
		return v
	}
	s := newSweep([]string{limitKey, "tree"},
		variant("0", "a", 400, 1), variant("100", "a", 100, 2), variant("100", "b", 100, 3), variant("200", "a", 200, 3),
	)
	lines := layOutSweep(s).Sizes().Charts[0].Lines
	if len(lines) != 2 || lines[1].Path != "M6.9 50.0L50.0 6.9L93.1 93.1" || lines[0].Path != "M6.9 6.9" ||
		!slices.Equal(lines[1].Settings, []setting{{"tree", "a"}}) {
		t.Errorf("%+v", lines)
	}
	s.Keys[0] = "corpus.select"
	if lines = layOutSweep(s).Sizes().Charts[0].Lines; len(lines) != 4 || lines[0].Rank != 4 {
		t.Errorf("without the limit: %+v", lines)
	}
}

func TestToneContoursShareAScaleAndBreakAtGaps(t *testing.T) {
	v := newVariant("", nil)
	v.Tones = []result.ToneScores{
		{Tone: "1", Natural: []float64{-2, math.NaN(), 0, 2}}, {Tone: "2", Generated: []float64{0, 0}},
	}
	c := layOutSweep(newSweep(nil, v)).Contours().Charts
	if c[0].Natural != "M12.5 93.1M62.5 50.0L87.5 6.9" || c[0].Lines != nil || c[1].Natural != "" ||
		c[1].Lines[0].Path != "M25.0 50.0L75.0 50.0" {
		t.Errorf("%+v", c)
	}
}

func TestOnlyTheBestVariantsMiddlePitchTreeIsOpen(t *testing.T) {
	var open []string
	for _, f := range layOutSweep(exampleSweep(8)).Forests() {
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
	wantText(t, Training{Tops: []Tree{{Top: top}}}, "7 fixed splits", "Fixed-Tone==6fixed · ")
}

func TestLargeSweepRanksEverythingAndStaysSmall(t *testing.T) {
	s := exampleSweep(100)
	html := pageOf(t, s)
	if strings.Count(html, "/voice.htsvoice") != 100 || len(html) > 4<<20 || html != pageOf(t, s) {
		t.Errorf("the page of %d bytes lacks variants, is too large, or differs when written again", len(html))
	}
}

func TestVariantsThatShareAClassifierShareARow(t *testing.T) {
	variant := func(natural float64) result.Ranked {
		v := newVariant("", nil)
		v.Tones = []result.ToneScores{{Tone: "1", ToneErrors: score.ToneErrors{NaturalToneError: &natural}}}
		return v
	}
	for other, want := range map[float64]int{5: 1, 6: 3} {
		page := layOutSweep(newSweep(nil, variant(5), variant(5), variant(other)))
		if got := len(page.WrongNaturalTones().Ranked); got != want {
			t.Errorf("natural errors of 5, 5 and %v have %d rows, want %d", other, got, want)
		}
	}
}

func TestEachTestSetIsRankedApartWithItsAudio(t *testing.T) {
	s := withFailures(exampleSweep(5), 1)
	s.RankedAs, s.Clips = result.AsAdapted, map[string][]Clip{}
	for i := range 4 {
		v := &s.Variants[i]
		v.TestSet, v.Average = []string{"<b>", "male"}[i/2], &result.Breakdown{Scores: score.Scores{F0RMSE: new(987.6)}}
		s.Clips[v.Folder] = []Clip{{Name: "<i>.wav", Speaker: "<u>", Adapted: true, WAV: []byte("RIFF")}}
	}
	wantSweepText(t, s, "2 different test sets", "Test set <b>", "987.6", "1 variant failed",
		"Synthetic speech, adapted to <u>, from the labels of <i>.wav")
	html := pageOf(t, s)
	for _, link := range regexp.MustCompile(`href="#([\w-]+)"`).FindAllStringSubmatch(html, -1) {
		if n := strings.Count(html, `id="`+link[1]+`"`); n != 1 {
			t.Errorf("%s leads to %d sections", link[0], n)
		}
	}
	if strings.Count(html, "The best variant is") != 2 || strings.Count(html, "base64,UklGRg==") != 4 {
		t.Error("a test set lacks its verdict, or a variant its audio")
	}
}
