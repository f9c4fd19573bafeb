package listening

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/tutti-speech/tutti/internal/signal/audio"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func design(variants, sentences int, seed uint64) *Key {
	vs, ss := make([]Variant, variants), make([]Sentence, sentences)
	for v := range vs {
		vs[v].Name = fmt.Sprint("variant", v)
	}
	for s := range ss {
		ss[s] = Sentence{
			Text:      fmt.Sprintf(`=ไป, "%d"`, s),
			Syllables: slices.Repeat([]Syllable{{"@@-n", "1"}, {"m-a", "2"}}, 5),
		}
	}
	return Design(vs, []string{"1", "2"}, ss, rand.New(rand.NewPCG(seed, 0)))
}

func TestDesignIsSeededBalancedAndBounded(t *testing.T) {
	if a := design(3, 5, 1); !reflect.DeepEqual(a, design(3, 5, 1)) || a.Code == design(3, 5, 2).Code {
		t.Error("the seed does not decide the test")
	}
	for _, size := range [][2]int{{2, 1}, {3, 5}, {4, 6}, {5, 3}, {MaxVariants, MaxSentences}} {
		k, lead, first, seen := design(size[0], size[1], 1), map[[2]int]int{}, map[int]int{}, map[[3]int]bool{}
		for _, trial := range k.Trials {
			if trial.paired() {
				a, b := trial.Variants[0], trial.Variants[1]
				lead[[2]int{a, b}]++
				lead[[2]int{b, a}]--
				first[a], first[b], seen[[3]int{min(a, b), max(a, b), trial.Sentence}] = first[a]+1, first[b]-1, true
			}
		}
		for pair, n := range lead {
			if n > 1 || max(first[pair[0]], -first[pair[0]]) > 1 {
				t.Errorf("%v: %v leads by %d, and its first variant by %d in all", size, pair, n, first[pair[0]])
			}
		}
		if pairs := k.rows(preferenceTest); len(lead) != size[0]*(size[0]-1) || pairs > maxPairs || pairs != len(seen) {
			t.Errorf("%v: %d pairs, of which %d differ", size, pairs, len(seen))
		}
	}
}

// hum has each variant speak at its own rate, length and level.
func hum(int) (clips []audio.Clip, _ error) {
	for v, rate := range []int{16000, 16000, 32000} {
		clip := audio.Clip{Rate: rate, Samples: make([]float32, rate*(v+1)/100)}
		for n := range clip.Samples {
			clip.Samples[n] = float32(float64(1000+9000*v) * math.Sin(float64(n)/5))
		}
		clips = append(clips, clip)
	}
	return clips, nil
}

func TestFolderGivesNothingAwayAndNothingIsLost(t *testing.T) {
	dir, k := t.TempDir(), design(3, 4, 1)
	check(t, k.Write(dir, hum))
	files, err := os.ReadDir(filepath.Join(dir, Folder))
	check(t, err)
	looks := map[string]int{}
	for _, file := range files {
		data, err := os.ReadFile(filepath.Join(dir, Folder, file.Name()))
		check(t, err)
		if strings.Contains(file.Name()+string(data), "variant") {
			t.Errorf("%s names a variant", file.Name())
		}
		if info, _ := file.Info(); filepath.Ext(file.Name()) == ".wav" {
			looks[fmt.Sprint(file.Name()[:5], info.Size(), info.ModTime(), string(data[:44]))]++
		}
		if file.Name() == "tones.csv" && !strings.Contains(string(data), `,"'=ไป, ""0""",1,'@@-n,1,`+"\r\n") {
			t.Errorf("the sheet does not keep text as text:\n%.300s", data)
		}
	}
	if len(looks) != 2 || len(files) != 12+12+3 {
		t.Errorf("%d files have these looks: %v", len(files), looks)
	}
	clips, _ := hum(0)
	equalise(clips)
	for v, clip := range clips {
		if peak := float64(slices.Max(clip.Samples)); math.Abs(peak/math.Sqrt2/targetLevel-1) > 0.1 {
			t.Errorf("variant %d peaks at %.0f", v, peak)
		}
	}

	check(t, os.WriteFile(filepath.Join(dir, Folder, "tones.csv"), []byte("filled in"), 0o666))
	check(t, k.Write(dir, hum))
	check(t, design(3, 4, 2).Write(dir, hum))
	earlier, _ := filepath.Glob(filepath.Join(dir, "earlier-test-*"))
	if len(earlier) != 1 {
		t.Fatalf("set aside: %v", earlier)
	}
	old, err := ReadKey(filepath.Join(earlier[0], KeyFile))
	if sheet, _ := os.ReadFile(filepath.Join(earlier[0], Folder, "tones.csv")); string(sheet) != "filled in" ||
		!reflect.DeepEqual(old, k) {
		t.Errorf("the earlier test has the sheet %.20q, and its key %v", sheet, err)
	}
}

func readText(t *testing.T, k *Key, text string) (*Sheet, error) {
	path := filepath.Join(t.TempDir(), "anna.csv")
	check(t, os.WriteFile(path, []byte(text), 0o666))
	return k.ReadSheet(path)
}

func TestSheetsAsPeopleSaveThem(t *testing.T) {
	k := design(2, 2, 1)
	save := func(separator rune, yes, no string, change func([][]string)) string {
		rows := k.sheets()[0]
		for i, row := range rows[1:] {
			row[5] = []string{yes, no, "", yes}[i%4]
		}
		change(rows)
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma = separator
		check(t, w.WriteAll(rows))
		return text.String()
	}
	same := func([][]string) {}
	plain := save(',', "y", "n", same)
	want, err := readText(t, k, plain)
	if check(t, err); want.Answered != 30 || want.Blank != 10 || want.answers[item{0, 0}] != 0 ||
		want.answers[item{0, 1}] != 1 {
		t.Fatalf("read %+v", want)
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(save('\t', "TRUE", "FALSE", same))
	for name, text := range map[string]string{
		"semicolons": "\ufeffsep=;\r\n" + save(';', " Yes", "NO ", same),
		"UTF-16":     wide, "numbers": save(';', "1,0", "0.00E+00", same),
		"full width": save(',', "Ｙ", "ｎ", same), "code page": strings.ReplaceAll(plain, "ไป", "\xc4\xe3\x81"),
		"title": "Anna's answers\n\n" + plain + ",,,\n", "header sorted last": save(',', "y", "n", slices.Reverse),
		"columns moved": save(',', "y", "n", func(rows [][]string) {
			for _, row := range rows {
				slices.Reverse(row)
			}
		}),
	} {
		if got, err := readText(t, k, text); err != nil || !reflect.DeepEqual(got.answers, want.answers) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	for fault, change := range map[string]func([][]string){
		`:3: the answer is "maybe"; write y`: func(rows [][]string) { rows[2][5] = "maybe" },
		":3: the syllable is":                func(rows [][]string) { rows[2][2] = "11" },
		":3: line 2 has answered":            func(rows [][]string) { rows[2] = rows[1] },
		":3: something stands right":         func(rows [][]string) { rows[2] = append(rows[2][:5], "", "y") },
		":3: this row belongs to the other":  func(rows [][]string) { rows[2][0] = k.Trials[4].File },
		`:3: "" names no recording`:          func(rows [][]string) { rows[2][0] = "" },
		":1: has no header":                  func(rows [][]string) { rows[0][5] = "Anna" },
	} {
		if _, err := readText(t, k, save(',', "y", "n", change)); err == nil ||
			!strings.Contains(err.Error(), "anna.csv"+fault) {
			t.Errorf("got %v, want %s", err, fault)
		}
	}
	if _, err := readText(t, design(2, 2, 2), plain); err == nil || !strings.Contains(err.Error(), "is not in the test") {
		t.Errorf("another test's key gives %v", err)
	}
}

// A simulated listener errs at a variant's rate for the tone, times their own
// strictness and the sentence's difficulty, and likewise prefers variant 0 in 70% of pairs.
func TestIntervalsCoverTheRatesOfSimulatedListeners(t *testing.T) {
	const panels, listeners, sentences = 300, 8, 20
	rates := [2][2]float64{{0.05, 0.15}, {0.2, 0.3}}
	k, random := design(2, sentences, 1), rand.New(rand.NewPCG(3, 4))
	factors := func(n int) (all []float64) {
		for range n {
			all = append(all, 0.3+1.4*random.Float64())
		}
		return all
	}
	happens := func(chance float64) float64 { return math.Floor(random.Float64() + chance) }
	covered, widths := map[string]int{}, 0.0
	cover := func(name string, s Share, truth float64) {
		if covered[name] += 0; s.Low <= truth && truth <= s.High {
			covered[name]++
		}
	}
	for range panels {
		var sheets []*Sheet
		difficulty := factors(sentences)
		for _, strictness := range factors(listeners) {
			tones, pairs := &Sheet{
				Test:    toneTest,
				answers: map[item]float64{},
			}, &Sheet{
				Test:    preferenceTest,
				answers: map[item]float64{},
			}
			for i, trial := range k.Trials {
				factor := strictness * difficulty[trial.Sentence]
				if trial.paired() {
					pairs.answers[item{i, 0}] = math.Abs(happens(1-0.3*factor) - float64(trial.Variants[0]))
					continue
				}
				for s := range k.Sentences[trial.Sentence].Syllables {
					tones.answers[item{i, s}] = happens(rates[trial.Variants[0]][s%2] * factor)
				}
			}
			sheets = append(sheets, tones, pairs)
		}
		r := k.Score(sheets)
		liked := r.Preference[slices.IndexFunc(r.Preference, func(p Preferences) bool { return p.Variant == "variant0" })]
		cover("best", r.Tones[0].Share, 10)
		cover("worst", r.Tones[1].Share, 25)
		cover("one tone", r.Tones[0].Tones[1].Share, 15)
		cover("difference", *r.Tones[1].AboveBest, 15)
		cover("preference", liked.Against[0].Share, 70)
		worst := r.Tones[1]
		half := 1.96 * math.Sqrt(worst.Percent*(100-worst.Percent)/float64(worst.Answers))
		cover("independent", Share{Low: worst.Percent - half, High: worst.Percent + half}, 25)
		widths += worst.High - worst.Low
	}
	t.Logf("of %d panels, covered: %v", panels, covered)
	for name, n := range covered {
		if share := float64(n) / panels; name == "independent" && share > 0.7 || name != "independent" && share < 0.92 {
			t.Errorf("the interval %q covers the truth in %d of %d panels", name, n, panels)
		}
	}
	// The factors' deviation of 0.4 gives a standard error of 25 · 0.4 · √(1/8 + 1/20) = 4.2.
	if width := widths / panels; width > 2*2.4*4.2*1.1 {
		t.Errorf("intervals are %.1f points wide", width)
	}
}

func TestFewAnswersGiveWideIntervals(t *testing.T) {
	k := design(2, 3, 1)
	one := k.Score([]*Sheet{{Test: toneTest, answers: map[item]float64{{0, 0}: 0}}})
	if got := one.Tones[0].Share; got != (Share{0, 0, 100, 1}) || len(one.Warnings) != 1 {
		t.Errorf("one answer gives %+v and the warnings %q", got, one.Warnings)
	}
	agreeing := newTally(3, 3)
	for i := range 90 {
		agreeing.add(i%3, i/30, 0)
	}
	if got := agreeing.share(); got.Low > 1e-9 || !(got.High > 30) || !(agreeing.above(agreeing).High > 0) {
		t.Errorf("answers that all agree give %+v", *got)
	}
}
