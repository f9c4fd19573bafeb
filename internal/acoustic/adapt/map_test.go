package adapt

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/question"
)

func statisticsOf(m *hsmm.Model, speech []*hsmm.Utterance) *hsmm.Statistics {
	a := hsmm.NewAccumulator(hsmm.NewScorer(m), hsmm.Search{LabelTimes: true}, 99)
	feed(a, speech, nil)
	return a.Statistics()
}

func TestMAPPoolsTheMomentsOfPriorAndData(t *testing.T) {
	m := train(plain.speak(1, 10))
	statistics := statisticsOf(m, randomSpeaker(rand.New(rand.NewPCG(8, 8))).speak(8, 6))
	prior, free := m.Banks[0], must(hsmm.Estimate(m, statistics, estimation)).Banks[0]
	moved := must(hsmm.EstimateMAP(m, statistics, hsmm.Priors{Gaussians: 50}, estimation)).Banks[0]
	square := func(b hsmm.Bank, i int) float64 { return float64(b.Variance[i]) + math.Pow(float64(b.Mean[i]), 2) }
	for i, mean := range moved.Mean {
		n := float64(free.Occupancy[i/free.Size()])
		near(t, "a mean", float64(mean), (50*float64(prior.Mean[i])+n*float64(free.Mean[i]))/(50+n), 1e-5)
		near(t, "a mean square", square(moved, i), (50*square(prior, i)+n*square(free, i))/(50+n), 1e-4)
	}
}

// The speaker whispers, sits 1 higher in c0, and never says the phone 3.
func TestVoicingHasItsOwnPriorAndUnseenLeavesFollow(t *testing.T) {
	m, speech := train(plain.speak(1, 10)), plain.speak(2, 40)
	unseen := question.Answers{1 << 3}
	speech = slices.DeleteFunc(speech, func(u *hsmm.Utterance) bool {
		return slices.ContainsFunc(u.Tokens, func(token acoustic.Token) bool { return slices.Equal(token.Answers, unseen) })
	})
	for _, u := range speech {
		for f := range u.Frames {
			u.Static[feature.MGC][f*dim]++
			u.Static[feature.LF0][f] = feature.Unvoiced
		}
	}
	statistics, chain := statisticsOf(m, speech), m.Banks[0].Tree
	describe := func(p hsmm.Priors, answers question.Answers) (shift, voiced float64) {
		moved, leaf := must(hsmm.EstimateMAP(m, statistics, p, estimation)), chain.Leaf(answers)
		at := leaf * m.Banks[2].Size()
		return float64(moved.Banks[2].Mean[at] - m.Banks[2].Mean[at]), float64(moved.Banks[7].Voiced[leaf*hsmm.Windows])
	}
	shift, voiced := describe(hsmm.Priors{Gaussians: 1e6, Voicing: 1}, question.Answers{1 << 4})
	near(t, "a seen leaf's shift", shift, 0, 0.01)
	near(t, "its voicing", voiced, estimation.WeightFloor, 0.01)
	shift, voiced = describe(hsmm.Priors{Gaussians: 1, Voicing: 1}, unseen)
	near(t, "without structure, an unseen leaf's shift", shift, 0, 0)
	near(t, "its voicing", voiced, 1-estimation.WeightFloor, 1e-6)
	shift, voiced = describe(hsmm.Priors{Gaussians: 1, Voicing: 1, Structural: 10}, unseen)
	near(t, "with structure, its shift", shift, 1, 0.1)
	near(t, "its voicing", voiced, 0.1, 0.1)
}

func TestASplitModelSpeaksAsBefore(t *testing.T) {
	m := train(plain.speak(1, 10))
	trees := make([]*tree.Tree, len(m.Banks))
	for i := range trees {
		// Grow the chain's last Yes leaf, number 1, into two; those after it move up.
		nodes := slices.Clone(m.Banks[i].Tree.Nodes)
		for n := range nodes {
			nodes[n].Yes--
		}
		nodes[len(nodes)-1].Yes = tree.Child(len(nodes))
		trees[i] = &tree.Tree{Nodes: append(nodes, tree.Node{Question: phones - 1, No: ^1, Yes: ^2})}
	}
	split := must(hsmm.DecodeModel(m.Split(trees).Encode()))
	var tokens []acoustic.Token
	for answers := range uint64(1 << phones) {
		tokens = append(tokens, acoustic.Token{Answers: question.Answers{answers}})
	}
	say := func(m *hsmm.Model) []float32 {
		return slices.Concat(m.Generate(tokens, m.Durations(tokens), acoustic.Generation{})...)
	}
	if split.Leaves(0) != phones+1 || !slices.Equal(say(split), say(m)) {
		t.Errorf("with %d leaves it speaks otherwise", split.Leaves(0))
	}
}
