package classifier

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func slowLogProbabilities(n *network, input []float64) []float64 {
	logP := slices.Clone(n.output.Row(units - 1))
	for unit := range units - 1 {
		sum := 0.0
		for j, x := range input {
			sum += x * n.hidden.Row(j)[unit]
		}
		floats.AddScaled(logP, max(sum, 0), n.output.Row(unit))
	}
	floats.AddConst(-floats.LogSumExp(logP), logP)
	return logP
}

func TestTheGradientIsTheSlopeOfTheLoss(t *testing.T) {
	random, said := rand.New(rand.NewPCG(1, 1)), []int{0, 2, 1, 2}
	n, gradient, inputs := newNetwork(3), newNetwork(3), dense.New(len(said), inputWidth)
	for _, values := range append(n.arrays(), inputs.Data) {
		for i := range values {
			values[i] = 0.3 * random.NormFloat64()
		}
	}
	n.addGradient(gradient, inputs, said)
	loss := func() (sum float64) {
		for i, tone := range said {
			sum -= slowLogProbabilities(n, inputs.Row(i))[tone] / float64(len(said))
		}
		return sum
	}
	const step = 1e-7
	before := loss()
	for k, weights := range n.arrays() {
		for i := 0; i < len(weights); i += 7 {
			weights[i] += step
			if got, want := gradient.arrays()[k][i], (loss()-before)/step; math.Abs(got-want) > 1e-5 {
				t.Fatalf("weight %d of layer %d has the gradient %v, want %v", i, k, got, want)
			}
			weights[i] -= step
		}
	}
}

// breathyCorpus has hardly any pitch, and a spectrum that depends on the tone.
func breathyCorpus(seed uint64) (all []Utterance, speaker Speaker) {
	const width = 3
	random := rand.New(rand.NewPCG(seed, 1))
	for range 60 {
		s := talker{110, 0.001}.say(random, 12)
		melCepstra := make([]float32, width*len(s.energy))
		for _, own := range s.syllables {
			for t := own.Start; t < own.End; t++ {
				melCepstra[t*width+1] = float32(float64(own.Tone%2) + random.NormFloat64())
				melCepstra[t*width+2] = float32(float64(own.Tone/2) + random.NormFloat64())
			}
		}
		all = append(all, Measure(s.contour, s.energy, melCepstra, s.syllables))
		speaker.Accumulate(all[len(all)-1])
	}
	return all, speaker
}

func TestTheNetworkHearsWhatPitchDoesNotShow(t *testing.T) {
	utterances, speaker := breathyCorpus(1)
	m := train(t, utterances, speaker)
	plain := *m
	plain.network = nil
	utterances, speaker = breathyCorpus(2)
	with, without := errorPercent(m, utterances, speaker), errorPercent(&plain, utterances, speaker)
	if with > 10 || without < 50 {
		t.Errorf("%.1f%% are wrong with the network, and %.1f%% without", with, without)
	}
	utterances[0].hasEnergy = false
	if !reflect.DeepEqual(m.Match(utterances[0], speaker), plain.Match(utterances[0], speaker)) {
		t.Error("the network has a say where F0 is the only evidence")
	}
	roundTrip(t, &plain, (*Model).Encode, Decode)
}

func TestVectorKernelsTrainTheSameNetwork(t *testing.T) {
	var models [][]byte
	utterances, speaker := low.corpus(1, 10, 12)
	testkit.EachLevel(func(level kernel.Level) {
		if level != kernel.Portable {
			models = append(models, train(t, utterances, speaker).Encode())
		}
	})
	if len(slices.CompactFunc(models, bytes.Equal)) > 1 {
		t.Error("the models differ")
	}
}

func TestUnfitExamplesAreRefused(t *testing.T) {
	utterances, speaker := low.corpus(1, 1, 20)
	var examples Examples
	if _, err := New(4).WithNetwork(&examples); err == nil {
		t.Error("a network is made from nothing")
	}
	if examples.Accumulate(Utterance{syllables: utterances[0].syllables}, speaker) == nil {
		t.Error("speech without energy is accepted")
	}
	check(t, examples.Accumulate(utterances[0], speaker))
	if _, err := New(2).WithNetwork(&examples); err == nil {
		t.Error("other tones are accepted")
	}
}
