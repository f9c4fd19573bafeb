package gp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// The toy language's answers: three for the phone, two for the tone, one that opens
// a word, and far from those, in another word, four that mean nothing.
const (
	toyQuestions = 70
	wordQuestion = 5
)

var (
	toyFields = slices.Concat(
		[]int{0, 0, 0, 1, 1, 2},
		slices.Repeat([]int{-1}, 56),
		[]int{3, 3, 3, 3},
		[]int{-1, -1, -1, -1},
	)
	toyStreams = []feature.Stream{{Name: "mgc", Dim: 2}, {Name: "lf0", Dim: 1, MultiSpace: true}}
)

type spoken struct {
	acoustic.Utterance
	ends, lengths []int
}

// toySpeech has syllables of an unvoiced phone and a vowel. The vowel decides the
// spectrum and the length. The tone decides whether F0 rises, and stress how far.
func toySpeech(seed uint64, utterances int, noise float64) (all []spoken) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range utterances {
		s := spoken{Utterance: acoustic.Utterance{Static: make([][]float32, 2)}}
		say := func(token acoustic.Token, length int, colour float64, pitch func(at float64) float64) {
			for t := range length {
				s.Static[0] = append(
					s.Static[0],
					float32(colour+noise*random.NormFloat64()),
					float32(-colour/2+noise*random.NormFloat64()),
				)
				if s.Static[1] = append(s.Static[1], feature.Unvoiced); pitch != nil {
					s.Static[1][s.Frames+t] = float32(pitch((float64(t)+0.5)/float64(length)) + noise/10*random.NormFloat64())
				}
			}
			s.Frames += length
			s.Tokens, s.ends, s.lengths = append(s.Tokens, token), append(s.ends, s.Frames), append(s.lengths, length)
		}
		pause := func() { say(acoustic.Token{Phone: "sil", Answers: []uint64{0, 0}}, 7, -2, nil) }
		pause()
		for syllable := range 3 + random.IntN(3) {
			tone, vowel := random.IntN(2), random.IntN(2)
			stress := []float32{float32(random.NormFloat64()), float32(random.NormFloat64()), 0}
			token := func(name string, phone int) acoustic.Token {
				idle := uint64(random.IntN(16))
				return acoustic.Token{
					Phone: name, Tone: uint8(tone + 1), Opens: phone == 0, Stress: stress,
					Answers: []uint64{1<<phone | 8<<tone | uint64(1-syllable%2)<<wordQuestion | idle<<62, idle >> 2},
				}
			}
			say(token("s", 0), 6, 0, nil)
			say(token("v", 1+vowel), 8+8*vowel, 1+float64(vowel), func(at float64) float64 {
				return 5 + float64(2*tone-1)*at*0.2*(1+0.4*float64(stress[0]))
			})
		}
		pause()
		all = append(all, s)
	}
	return all
}

func toyProblem(t testing.TB, speech []spoken, target Target, blockPoints int, o LearnOptions) Problem {
	script, collector := must(NewScript(toyQuestions, Openers{-1, wordQuestion})), must(NewCollector(target, 2))
	for _, s := range speech {
		script.Add(s.Tokens, s.ends)
		collector.Add(&s.Utterance, s.ends)
	}
	o.Fields = toyFields
	examples := must(collector.Examples(script, toyFields, blockPoints))
	return Problem{script, examples, must(Learn(t.Context(), script, examples, o))}
}

// solve maps over two halves of the blocks.
func solve(t testing.TB, p Problem) *Process {
	half, end := p.Examples.Blocks()/2, p.Examples.Blocks()
	var sums Sums
	for _, part := range []Sums{must(p.Accumulate(t.Context(), 0, half)), must(p.Accumulate(t.Context(), half, end))} {
		if err := sums.Add(must(DecodeSums(part.Encode()))); err != nil {
			t.Fatal(err)
		}
	}
	shared := must(sums.Estimate())
	return must(
		NewProcess(
			p.Examples,
			p.Prior,
			append(must(p.BlockWeights(t.Context(), shared, 0, half)), must(p.BlockWeights(t.Context(), shared, half, end))...),
		),
	)
}

func toyModel(t testing.TB, speech []spoken, o LearnOptions) *Model {
	m := &Model{}
	for target := range Targets {
		p := toyProblem(t, speech, target, 150, o)
		m.Script, m.Processes[target] = p.Script, solve(t, p)
	}
	return m
}

func scramble(k *kernel, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 1))
	for i := range k.values {
		k.values[i] *= math.Exp(random.NormFloat64() / 2)
	}
	k.prepare()
}
