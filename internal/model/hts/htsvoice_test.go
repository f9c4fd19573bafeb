package hts

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// speak runs hts_engine, and returns its trace and the spectra and log F0 that it made.
func speak(t *testing.T, f randomVoice, contexts []string) (trace string, generated [2][]float32) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "voice"), must(EncodeVoice(f.Voice))(t), 0o666))
	check(t, os.WriteFile(filepath.Join(dir, "labels"), []byte(strings.Join(contexts, "\n")+"\n"), 0o666))
	run(
		t,
		dir,
		exec.Command(testkit.Program(t, "hts_engine"), "-m", "voice", "-ot", "trace", "-om", "mgc", "-of", "lf0", "labels"),
	)
	for s, name := range []string{"mgc", "lf0"} {
		generated[s] = floats(t, read(t, dir, name))
	}
	return read(t, dir, "trace"), generated
}

func traced(trace, field string) (values []int) {
	for _, match := range regexp.MustCompile(`(?m)^ +`+field+` +-> +(\d+)`).FindAllStringSubmatch(trace, -1) {
		n, _ := strconv.Atoi(match[1])
		values = append(values, n)
	}
	return values
}

func checkEngineAgrees(t *testing.T, f randomVoice, contexts []string) {
	t.Helper()
	var leaves, lengths []int
	var voiced []bool
	for _, context := range contexts {
		duration := f.leaf(f.Model.DurationBank(), context)
		leaves = append(leaves, 1+duration)
		for state := range hsmm.States {
			pitch := f.leaf(hsmm.States+state, context)
			length := int(f.Model.Banks[f.Model.DurationBank()].Mean[duration*hsmm.States+state] + 0.5)
			leaves, lengths = append(leaves, 1+f.leaf(state, context), 1+pitch), append(lengths, length)
			voiced = append(
				voiced,
				slices.Repeat([]bool{f.Model.Banks[hsmm.States+state].Voiced[pitch*hsmm.Windows] > 0.5}, length)...)
		}
	}
	trace, generated := speak(t, f, contexts)
	if got := traced(trace, "PDF index"); !slices.Equal(got, leaves) {
		t.Errorf("hts_engine picks the leaves\n%v, want\n%v", got, leaves)
	}
	if got := traced(trace, "Length"); !slices.Equal(got, lengths) {
		t.Errorf("hts_engine gives the durations\n%v, want\n%v", got, lengths)
	}
	if !slices.EqualFunc(generated[1], voiced, func(logF0 float32, want bool) bool { return (logF0 > 0) == want }) {
		t.Error("hts_engine voices other frames than the model does")
	}
}

func TestEnginePicksTheSameLeaves(t *testing.T) {
	for name, phones := range map[string][]string{"plain": plainPhones, "odd": oddPhones} {
		for _, depth := range []int{0, 1, 4, 8} {
			t.Run(fmt.Sprint(name, "/depth", depth), func(t *testing.T) {
				f := newRandomVoice(t, uint64(depth), phones, depth)
				checkEngineAgrees(t, f, f.contexts(100))
			})
		}
	}
}

// The trajectory c that hts_engine generates maximises the likelihood, so the
// gradient W'Σ⁻¹(Wc-μ) vanishes, if it read each window, mean and variance as meant.
func TestEngineGeneratesTheLikeliestSpectra(t *testing.T) {
	f := newRandomVoice(t, 1, plainPhones, 3)
	contexts := f.contexts(10)
	trace, generated := speak(t, f, contexts)
	dim := f.Analysis.Order + 1
	observed := feature.WithDeltas(generated[0], dim, false)
	var pull []float32
	for i, length := range traced(trace, "Length") {
		bank := f.Model.Banks[i%hsmm.States]
		at := f.leaf(i%hsmm.States, contexts[i/hsmm.States]) * bank.Size()
		for k := range length * bank.Size() {
			pull = append(pull, (observed[len(pull)]-bank.Mean[at+k%bank.Size()])/bank.Variance[at+k%bank.Size()])
		}
	}
	frames := len(generated[0]) / dim
	if frames < 50 || len(pull) != len(observed) {
		t.Fatalf("hts_engine made %d frames, and traced %d", frames, len(pull)/dim/hsmm.Windows)
	}
	for frame := 2; frame < frames-2; frame++ {
		for d := range dim {
			p := func(offset, window int) float32 { return pull[((frame+offset)*hsmm.Windows+window)*dim+d] }
			if gradient := p(0, 0) + (p(-1, 1)-p(1, 1))/2 + p(-1, 2) - 2*p(0, 2) + p(1, 2); math.Abs(float64(gradient)) > 1e-3 {
				t.Fatalf("the gradient at frame %d, coefficient %d is %g", frame, d, gradient)
			}
		}
	}
	if !regexp.MustCompile(`16000\(Hz\)\n.* 80\(point\)\n.*\n.* 0.42000`).MatchString(trace) {
		t.Errorf("hts_engine has other analysis settings:\n%.300s", trace)
	}
}

// asking returns a randomVoice whose first tree asks about the pattern, and whose
// last question, which no tree asks, has the unused one.
func asking(t *testing.T, pattern, unused string) randomVoice {
	f := newRandomVoice(t, 1, plainPhones, 0)
	f.Questions = must(
		question.NewSet(
			[]question.Question{{Name: "Asked", Patterns: []string{pattern}}, {Name: "Unused", Patterns: []string{unused}}},
		),
	)(
		t,
	)
	f.Model.Questions = 2
	bank := &f.Model.Banks[0]
	bank.Tree = &tree.Tree{Nodes: []tree.Node{{No: ^0, Yes: ^1}}}
	bank.Mean, bank.Variance = slices.Repeat(bank.Mean, 2), slices.Repeat(bank.Variance, 2)
	return f
}

func TestPatternsThatEngineCanRead(t *testing.T) {
	long := strings.Repeat("q", engineTokenBytes)
	for pattern, match := range map[string]string{
		`'a*`: `'a-b+c`, `*"a*`: `b-"a+c`, `*,*`: "a-,+c", `*}*`: "a-}+c", "*-???+*": "a-ก+c",
		"*" + long[2:] + "*": long,
	} {
		f := asking(t, pattern, ",unreadable*")
		if f.leaf(0, match) != 1 || f.leaf(0, "a-b+c=d") != 0 {
			t.Fatalf("%q does not tell the labels apart", pattern)
		}
		checkEngineAgrees(t, f, []string{match, "a-b+c=d"})
		if bytes.Contains(must(EncodeVoice(f.Voice))(t), []byte("Unused")) {
			t.Error("the voice holds a question that no tree asks")
		}
	}
}

func TestPatternsThatEngineWouldMisread(t *testing.T) {
	for _, pattern := range []string{`"a*`, ",a*", `*"'*`, "*\x00*", strings.Repeat("a", engineTokenBytes+1)} {
		_, err := EncodeVoice(asking(t, pattern, "*").Voice)
		if err == nil || !strings.Contains(err.Error(), `question "Asked"`) {
			t.Errorf("%.20q gives the error %v", pattern, err)
		}
	}
}

func TestQuestionNamesStayDistinct(t *testing.T) {
	long := strings.Repeat("x", questionNameBytes)
	var questions []question.Question
	for _, name := range []string{"C-Num<=3", "a b", "a%20b", long, long + "a", long + "b", long + "%%4"} {
		questions = append(questions, question.Question{Name: name, Patterns: []string{"*"}})
	}
	set, seen := must(question.NewSet(questions))(t), map[string]bool{}
	for i := range questions {
		seen[questionName(set, i)] = true
	}
	if len(seen) != len(questions) || !seen["C-Num<=3"] {
		t.Errorf("the names are %v", seen)
	}
}

func TestUnclusteredModelIsRefused(t *testing.T) {
	f := newRandomVoice(t, 1, plainPhones, 0)
	f.Model.Banks[3].Tree = nil
	if _, err := EncodeVoice(f.Voice); err == nil {
		t.Error("EncodeVoice takes a model without trees")
	}
	if Export(t.TempDir(), f.Voice, nil) == nil {
		t.Error("Export takes a model without trees")
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	return string(must(os.ReadFile(filepath.Join(path...)))(t))
}

func floats(t *testing.T, data string) []float32 {
	values := make([]float32, len(data)/4)
	must(binary.Decode([]byte(data), binary.LittleEndian, values))(t)
	return values
}
