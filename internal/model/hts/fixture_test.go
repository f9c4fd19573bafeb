package hts

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
)

var (
	plainPhones = []string{"a", "e", "k", "n", "pau", "s"}
	// oddPhones hold the bytes that mean something to some parser.
	oddPhones = []string{"ก", "aː", `r\`, `"a`, "'e", "7", "a,b", "{", "}", "%", "(", ".", "h#", "~", ";"}
)

// randomVoice draws a voice, and speech that suits it, from a seed.
type randomVoice struct {
	*model.Voice
	random *rand.Rand
	phones []string
}

// newRandomVoice makes trees of 1 to 2^depth leaves.
func newRandomVoice(t *testing.T, seed uint64, phones []string, depth int) randomVoice {
	return newRandomVoiceWithBands(t, seed, phones, depth, 0)
}

// newRandomVoiceWithBands adds that many bands of aperiodicity.
func newRandomVoiceWithBands(t *testing.T, seed uint64, phones []string, depth, bands int) randomVoice {
	f := randomVoice{&model.Voice{Analysis: fixture.Analysis()}, rand.New(rand.NewPCG(seed, 0)), phones}
	f.Analysis.Order, f.Analysis.Bands = 3, bands
	questions := []question.Question{{Name: "Never-asked", Patterns: []string{"*/Z:*"}}}
	for i, phone := range phones {
		other := phones[(i+1)%len(phones)]
		questions = append(questions,
			question.Question{Name: "L==" + phone, Patterns: []string{"?^" + phone + "-*", "?^" + other + "-*"}},
			question.Question{Name: "C is " + phone, Patterns: []string{"*-" + phone + "+*", "*-" + other + "+*"}},
			question.Question{Name: fmt.Sprintf("%02000d", i), Patterns: []string{"*+" + phone + "/*", "*+" + other + "/*"}},
			question.Question{Name: fmt.Sprint("N<=", i), Patterns: []string{fmt.Sprintf("*/N:%d*", i%10), "*/N:?"}})
	}
	f.Questions = must(question.NewSet(questions))(t)

	m := hsmm.NewMonophones(f.Analysis.Streams(), slices.Sorted(slices.Values(phones)))
	trees := make([]*tree.Tree, len(m.Banks))
	for i := range trees {
		trees[i] = &tree.Tree{}
		f.grow(trees[i], new(int), depth)
	}
	f.Model = m.WithTrees(trees, len(questions))
	for i := range f.Model.Banks {
		bank := &f.Model.Banks[i]
		n := bank.Size() * bank.Tree.Leaves()
		bank.Mean, bank.Variance = f.uniform(n, -0.3, 0.3), f.uniform(n, 0.02, 0.1)
		bank.Floor, bank.Occupancy = make([]float64, bank.Size()), make([]float32, bank.Tree.Leaves())
		for d := range bank.Floor {
			bank.Floor[d] = float64(d+1) / 1024
		}
		if bank.Layout.MultiSpace {
			bank.Voiced = f.uniform(n, 0.05, 0.95)
			for leaf := range bank.Tree.Leaves() {
				bank.Mean[leaf*hsmm.Windows] += 5
			}
		} else if i == f.Model.DurationBank() {
			bank.Mean, bank.Variance = f.uniform(n, 1, 6), f.uniform(n, 0.5, 4)
		}
	}
	return f
}

func (f randomVoice) grow(t *tree.Tree, leaves *int, depth int) tree.Child {
	if depth == 0 || f.random.IntN(6) == 0 {
		*leaves++
		return ^tree.Child(*leaves - 1)
	}
	i := len(t.Nodes)
	t.Nodes = append(t.Nodes, tree.Node{Question: 1 + f.random.Int32N(int32(f.Questions.Len()-1))})
	no := f.grow(t, leaves, depth-1)
	yes := f.grow(t, leaves, depth-1)
	t.Nodes[i].No, t.Nodes[i].Yes = no, yes
	return tree.Child(i)
}

func (f randomVoice) uniform(n int, low, high float32) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = low + (high-low)*f.random.Float32()
	}
	return values
}

func (f randomVoice) contexts(n int) []string {
	phone := func() string { return f.phones[f.random.IntN(len(f.phones))] }
	contexts := make([]string, n)
	for i := range contexts {
		contexts[i] = fmt.Sprintf("x^%s-%s+%s/N:%d", phone(), phone(), phone(), f.random.IntN(100))
	}
	return contexts
}

func (f randomVoice) answers(context string) question.Answers {
	answers := make(question.Answers, f.Questions.Words())
	f.Questions.Answer(context, answers)
	return answers
}

func (f randomVoice) leaf(bank int, context string) int {
	return f.Model.Banks[bank].Tree.Leaf(f.answers(context))
}

// utterance gives each phone 15 frames of noise, with runs of voiced frames.
func (f randomVoice) utterance(speaker, name string, timed bool, contexts []string) Utterance {
	const phoneFrames, phoneTicks = 15, 15 * 50000
	u := Utterance{Speaker: speaker, Name: name, Labels: label.Sequence{Timed: timed}}
	for i, context := range contexts {
		l := label.Label{Context: context, Line: i + 1}
		if timed {
			l.Start, l.End = int64(i)*phoneTicks, int64(i+1)*phoneTicks
		}
		u.Labels.Labels = append(u.Labels.Labels, l)
	}
	frames := phoneFrames * len(contexts)
	logF0 := f.uniform(frames, 4.9, 5.1)
	for t := range logF0 {
		if t%17 > 10 {
			logF0[t] = feature.Unvoiced
		}
	}
	u.Features = shard.Recording{
		Frames: frames,
		Static: [][]float32{f.uniform(frames*(f.Analysis.Order+1), -0.3, 0.3), logF0},
	}
	if f.Analysis.Bands > 0 {
		u.Features.Static = append(u.Features.Static, f.uniform(frames*f.Analysis.Bands, -1, 0))
	}
	return u
}

func each(utterances ...Utterance) iter.Seq2[Utterance, error] {
	return func(yield func(Utterance, error) bool) {
		for _, u := range utterances {
			if !yield(u, nil) {
				return
			}
		}
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, dir string, command *exec.Cmd) string {
	t.Helper()
	command.Dir = dir
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, output)
	}
	return string(output)
}
