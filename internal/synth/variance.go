package synth

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

const (
	leastFrames    = 10    // fewer say nothing of an utterance's variance
	leastVariance  = 1e-10 // below this a value is constant
	leastDeviation = 0.05  // of a global variance, as a share of its mean

	// The shares of the natural variance that c0 and the other coefficients aim at.
	// Each is widened by itself, and in a vowel all push the level up together: with
	// the whole variance, speech is 3 dB too loud and hts_engine clips it.
	gainShare, shapeShare = 0.6, 0.8
)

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
func (s *VarianceStatistics) Accumulate(streams []feature.Stream, u *acoustic.Utterance, phoneEnds []int) {
	one := VarianceStatistics{make([]VarianceSums, len(streams))}
	for i, stream := range streams {
		if !stream.Passive {
			one.Streams[i] = varianceOf(u.Static[i], stream.Dim, u.Tokens, phoneEnds)
		}
	}
	s.Add(one)
}

func varianceOf(static []float32, dim int, tokens []acoustic.Token, phoneEnds []int) VarianceSums {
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
	if count < leastFrames {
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
func (s *VarianceStatistics) Estimate() []model.GlobalVariance {
	var global []model.GlobalVariance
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

func (s VarianceSums) estimate() (g model.GlobalVariance) {
	for d, sum := range s.Sum {
		mean := sum / float64(s.Utterances)
		if mean < leastVariance {
			return model.GlobalVariance{}
		}
		variance := max(s.Squares[d]/float64(s.Utterances)-mean*mean, leastDeviation*leastDeviation*mean*mean)
		g.Mean, g.Variance = append(g.Mean, float32(mean)), append(g.Variance, float32(variance))
	}
	return g
}
