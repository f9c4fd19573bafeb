package hts

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/question"
)

var (
	htkEscape = regexp.MustCompile(`\\([0-7]{3}|.)`)
	macroLine = regexp.MustCompile(`^~([hpsv]) "(.*)"$`)
)

func unquote(text string) string {
	if strings.HasPrefix(text, `"`) {
		text = text[1 : len(text)-1]
	}
	return unescape(text)
}

func unescape(text string) string {
	return htkEscape.ReplaceAllStringFunc(text, func(escape string) string {
		if b, err := strconv.ParseUint(escape[1:], 8, 8); err == nil && len(escape) == 4 {
			return string([]byte{byte(b)})
		}
		return escape[1:]
	})
}

// mmf is a text master macro file, whether Export's or HTS's.
type mmf struct {
	values map[string][]float32 // each macro's weights, means and variances
	cites  map[string][]string  // each model's macros
}

func readMMF(t *testing.T, path ...string) mmf {
	m := mmf{map[string][]float32{}, map[string][]string{}}
	var macro, model string
	for line := range strings.SplitSeq(read(t, path...), "\n") {
		switch match := macroLine.FindStringSubmatch(line); {
		case match != nil && match[1] == "h":
			model = unescape(match[2])
		case match != nil && model != "":
			m.cites[model] = append(m.cites[model], match[2])
		case match != nil:
			macro = match[2]
		case strings.HasPrefix(line, "~"):
			macro = ""
		case macro != "" && (strings.HasPrefix(line, " ") || strings.HasPrefix(line, "<MIXTURE> 1")):
			for word := range strings.FieldsSeq(strings.TrimPrefix(line, "<MIXTURE> 1")) {
				m.values[macro] = append(m.values[macro], float32(must(strconv.ParseFloat(word, 32))(t)))
			}
		}
	}
	return m
}

// checkModels checks that each context gets the model's densities.
func checkModels(t *testing.T, f randomVoice, outputs, durations mmf, contexts []string, same func(a, b float32) bool) {
	t.Helper()
	for _, context := range contexts {
		var got, want []float32
		for _, file := range []mmf{outputs, durations} {
			for _, macro := range file.cites[context] {
				got = append(got, file.values[macro]...)
			}
		}
		add := func(b int) {
			bank := f.Model.Banks[b]
			at := f.leaf(b, context) * bank.Size()
			if b < hsmm.States {
				want = slices.Concat(want, bank.Mean[at:][:bank.Size()], bank.Variance[at:][:bank.Size()])
				return
			}
			for i := at; i < at+bank.Size(); i++ {
				if bank.Layout.MultiSpace {
					want = append(want, bank.Voiced[i])
				}
				want = append(want, bank.Mean[i], bank.Variance[i])
			}
		}
		for state := range hsmm.States {
			add(state)
			add(hsmm.States + state)
		}
		add(f.Model.DurationBank())
		if !slices.EqualFunc(got, want, same) {
			t.Fatalf("%q has the densities\n%v, want\n%v", context, got, want)
		}
	}
}

func lines(t *testing.T, path ...string) []string {
	return strings.Split(strings.TrimSuffix(read(t, path...), "\n"), "\n")
}

func TestExportedModels(t *testing.T) {
	for _, tokens := range []int{0, 5, 300} {
		f, dir := newRandomVoice(t, 1, oddPhones, 4), t.TempDir()
		contexts := f.contexts(tokens)
		var utterances iter.Seq2[Utterance, error]
		if tokens > 0 {
			contexts = append(contexts, "placeholder1")
			utterances = each(f.utterance("a", "1", true, contexts), f.utterance("a", "2", false, contexts[:3]))
		}
		check(t, Export(dir, f.Voice, utterances))
		outputs, durations := readMMF(t, dir, "cmp.mmf"), readMMF(t, dir, "dur.mmf")
		checkModels(t, f, outputs, durations, contexts, func(a, b float32) bool { return a == b })

		list := lines(t, dir, "full.list")
		for floors, file := range map[int]mmf{4: outputs, hsmm.States: durations} {
			cited := map[string]bool{}
			for _, name := range list {
				for _, macro := range file.cites[unquote(name)] {
					cited[macro] = true
				}
			}
			if len(list) != len(file.cites) || len(cited) != len(file.values)-floors {
				t.Errorf(
					"%d listed models of %d cite %d densities of %d",
					len(list),
					len(file.cites),
					len(cited),
					len(file.values)-floors,
				)
			}
		}
		floors := slices.Concat(outputs.values["varFloor3"], durations.values["varFloor5"])
		if !slices.Equal(floors, []float32{2. / 1024, 5. / 1024}) {
			t.Errorf("the floors of the F0 delta and the last duration are %v", floors)
		}
	}
}

func TestQuestionFile(t *testing.T) {
	questions := must(
		question.Parse("", `QS "C-Num<=1" {*/A:0_*,*/A:1_*}  QS "C is ก" {*-ก+*,'*-"a+*'}  QS C-r {*-r\+*}`),
	)(
		t,
	)
	const want = `QS "C-Num<=1" {"*/A:0_*","*/A:1_*"}
QS "C%20is%20%E0%B8%81" {"*-ก+*",'*-"a+*'}
// C-r is left out, as QS cannot read one of its patterns
`
	if got := questionFile(questions); got != want {
		t.Errorf("the file is\n%s\nwant\n%s", got, want)
	}
}

func TestExportedLabels(t *testing.T) {
	f, dir := newRandomVoice(t, 1, plainPhones, 1), t.TempDir()
	contexts := []string{"x^pau-a+7/N:1", "x^a-7+ก/N:2", `x^7-ก+r\/N:3`}
	check(
		t,
		Export(
			dir,
			f.Voice,
			each(f.utterance("slt", "timed", true, contexts), f.utterance("slt", "un_timed", false, contexts[:2])),
		),
	)
	for name, want := range map[string]string{
		"train.scp": "cmp/slt_timed.cmp\ncmp/slt_un_timed.cmp\n",
		"full.mlf":  "#!MLF!#\n" + `"*/*.lab" -> "labels/full"` + "\n",
		"mono.list": `"7"` + "\na\n" + `"\340\270\201"` + "\n",
		"labels/mono/slt_timed.lab": "0 750000 a\n" + `750000 1500000 "7"` + "\n" +
			`1500000 2250000 "\340\270\201"` + "\n",
		"labels/full/slt_un_timed.lab": "x^pau-a+7/N:1\n" + `"x^a-7+\340\270\201/N:2"` + "\n",
	} {
		if got := read(t, dir, name); got != want {
			t.Errorf("%s is\n%s\nwant\n%s", name, got, want)
		}
	}
}

func TestFeaturesEqualThoseOfHTSRecipes(t *testing.T) {
	paths := must(filepath.Glob(filepath.Join(testkit.Shared(t, "oracle", "em", "cmp"), "*.cmp")))(t)
	want := read(t, paths[0])
	r := shard.Recording{Static: make([][]float32, 2)}
	for frame := range slices.Chunk(floats(t, want[12:]), 78) {
		r.Frames, r.Static[0], r.Static[1] = r.Frames+1, append(r.Static[0], frame[:25]...), append(r.Static[1], frame[75])
	}
	f := newRandomVoice(t, 1, plainPhones, 0)
	f.Model.Streams[0].Dim = 25
	got := string(must(encodeFeatures(f.Voice, r))(t))
	if got[:12] != want[:12] {
		t.Errorf("the header is %q, want %q", got[:12], want[:12])
	}
	if !slices.EqualFunc(floats(t, got[12:]), floats(t, want[12:]), near) {
		t.Error("the frames differ")
	}
}

func near(a, b float32) bool { return max(a-b, b-a) < 1e-5 }

func TestFileNamesAreSafeAndDistinct(t *testing.T) {
	long := strings.Repeat("ก", 200)
	texts := []string{"", "a", "A", "a_b", "b", "a+2", "../..", `c:\x`, "a b", "*", long + "1", long + "2", "a"}
	safe := regexp.MustCompile(`^[\w%+-]{1,240}$`)
	names, seen, speakers := newFileNames(), map[string]bool{}, map[string]string{}
	for _, speaker := range texts {
		for _, utterance := range texts {
			name := strings.ToLower(names.next(speaker, utterance))
			prefix, _, _ := strings.Cut(name, "_")
			if owner, known := speakers[prefix]; seen[name] || !safe.MatchString(name) || known && owner != speaker {
				t.Fatalf("%q of %q is named %q", utterance, speaker, name)
			}
			seen[name], speakers[prefix] = true, speaker
		}
	}
}

func TestExportRefusesBadUtterances(t *testing.T) {
	f := newRandomVoice(t, 1, plainPhones, 1)
	short := f.utterance("slt", "b1", true, f.contexts(2))
	short.Features.Frames++
	for reason, u := range map[string]Utterance{
		"it has no labels":        f.utterance("slt", "b1", true, nil),
		"its features":            short,
		"line 2: HTS cannot read": f.utterance("slt", "b1", true, []string{"a", strings.Repeat("a", htkTokenBytes+1)}),
	} {
		err := Export(t.TempDir(), f.Voice, each(u))
		if !strings.Contains(fmt.Sprint(err), `utterance "b1" of speaker "slt": `+reason) {
			t.Errorf("the error is %v, want %q", err, reason)
		}
	}
	if Export(t.TempDir(), f.Voice, each()) == nil {
		t.Error("an empty corpus is exported")
	}
	failing := func(yield func(Utterance, error) bool) { yield(Utterance{}, os.ErrClosed) }
	if err := Export(t.TempDir(), f.Voice, failing); !errors.Is(err, os.ErrClosed) {
		t.Errorf("the iterator's error became %v", err)
	}
}
