package acoustic

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

const (
	// FlatShare is the share of the global variance below which a trajectory has no shape worth magnifying.
	FlatShare = 1e-4

	minFrames    = 10    // fewer say nothing of an utterance's variance
	minVariance  = 1e-10 // below this a value is constant
	minDeviation = 0.05  // of a global variance, as a share of its mean

	// The shares of the natural variance that c0 and the other coefficients aim at.
	// Each is widened by itself, and in a vowel all push the level up together: with
	// the whole variance, speech is 3 dB too loud and hts_engine clips it.
	gainShare, shapeShare = 0.6, 0.8
)

// GlobalVariance is a Gaussian over utterances, of how much each static value of
// a stream varies within one. Both slices are empty for a stream without it.
type GlobalVariance struct {
	Mean     []float32 `json:"mean,omitempty"`
	Variance []float32 `json:"variance,omitempty"`
}

// Suits reports whether g is empty, or usable for the stream.
func (g GlobalVariance) Suits(stream feature.Stream) bool {
	unusable := func(x float32) bool { return !(0 < x && x <= math.MaxFloat32) }
	return len(g.Mean) == len(g.Variance) && (len(g.Mean) == 0 || len(g.Mean) == stream.Dim) &&
		!slices.ContainsFunc(slices.Concat(g.Mean, g.Variance), unusable)
}

// VarianceStatistics are the additive statistics of global variance. The zero
// value is empty.
type VarianceStatistics struct {
	Streams []VarianceSums `json:"streams,omitempty"`
}

// VarianceSums holds, for each static value of a stream, the sums over utterances
// of its variance and of that variance's square.
type VarianceSums struct {
	Utterances int       `json:"utterances,omitempty"`
	Sum        []float64 `json:"sum,omitempty"`
	Squares    []float64 `json:"squares,omitempty"`
}

// Accumulate counts an utterance whose token i ends before frame phoneEnds[i].
// Pauses, unvoiced frames and passive streams are left out.
func (s *VarianceStatistics) Accumulate(streams []feature.Stream, u *Utterance, phoneEnds []int) {
	one := VarianceStatistics{make([]VarianceSums, len(streams))}
	for i, stream := range streams {
		if !stream.Passive {
			one.Streams[i] = varianceOf(u.Static[i], stream.Dim, u.Tokens, phoneEnds)
		}
	}
	s.Add(one)
}

func varianceOf(static []float32, dim int, tokens []Token, phoneEnds []int) VarianceSums {
	sum, squares := make([]float64, dim), make([]float64, dim)
	count, t := 0.0, 0
	for i, end := range phoneEnds {
		pause := label.IsPause(tokens[i].Phone)
		for ; t < min(end, len(static)/dim); t++ {
			if pause || static[t*dim] == feature.Unvoiced {
				continue
			}
			count++
			for d, x := range static[t*dim:][:dim] {
				sum[d] += float64(x)
				squares[d] += float64(x) * float64(x)
			}
		}
	}
	if count < minFrames {
		return VarianceSums{}
	}
	for d := range sum {
		variance := max(0, squares[d]-sum[d]*sum[d]/count) / count
		sum[d], squares[d] = variance, variance*variance
	}
	return VarianceSums{1, sum, squares}
}

// Add adds other, which was gathered on the same streams, to s. The order of
// additions decides the last bits.
func (s *VarianceStatistics) Add(other VarianceStatistics) {
	s.Streams = lengthen(s.Streams, len(other.Streams))
	for i, from := range other.Streams {
		to := &s.Streams[i]
		*to = VarianceSums{to.Utterances + from.Utterances, plus(to.Sum, from.Sum), plus(to.Squares, from.Squares)}
	}
}

func plus(to, from []float64) []float64 {
	to = lengthen(to, len(from))
	for d, x := range from {
		to[d] += x
	}
	return to
}

func lengthen[T any](s []T, n int) []T { return append(s, make([]T, max(0, n-len(s)))...) }

// Estimate returns the global variance of each stream, or nil if none has one. A
// stream has none if nothing of it was counted, or if a value never varied.
// The first stream, the mel-cepstrum, gets lower means than were measured.
func (s *VarianceStatistics) Estimate() []GlobalVariance {
	var global []GlobalVariance
	for i, sums := range s.Streams {
		if g := sums.estimate(); g.Mean != nil {
			if i == 0 {
				g.Mean[0] *= gainShare
				for d := range g.Mean[1:] {
					g.Mean[1+d] *= shapeShare
				}
			}
			global = lengthen(global, len(s.Streams))
			global[i] = g
		}
	}
	return global
}

func (s VarianceSums) estimate() (g GlobalVariance) {
	for d, sum := range s.Sum {
		mean := sum / float64(s.Utterances)
		if mean < minVariance {
			return GlobalVariance{}
		}
		variance := max(s.Squares[d]/float64(s.Utterances)-mean*mean, minDeviation*minDeviation*mean*mean)
		g.Mean = append(g.Mean, float32(mean))
		g.Variance = append(g.Variance, float32(variance))
	}
	return g
}
