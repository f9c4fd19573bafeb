package synth

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// randomTrajectory has one dimension, with pauses and unvoiced gaps.
func randomTrajectory(random *rand.Rand, states int) *trajectory {
	var segments []segment
	var frames []frame
	now := 0
	for range states {
		s := segment{frames: 1 + random.IntN(4)}
		for window := range hsmm.Windows {
			s.mean = append(s.mean, float32(random.NormFloat64())/float32(1+9*window))
			s.variance = append(s.variance, (0.05+random.Float32())/float32(1+9*window))
		}
		speech := float64(min(random.IntN(6), 1))
		now += random.IntN(4) / 3
		for range s.frames {
			frames, now = append(frames, frame{now, speech}), now+1
		}
		segments = append(segments, s)
	}
	p := newTrajectory(segments, frames)
	p.pose(0, 1)
	p.solve()
	return p
}

// dense returns Σ^-½·W and Σ^-½·μ.
func dense(p *trajectory) (*mat.Dense, *mat.VecDense) {
	n, t := len(p.frames), 0
	w, mean := mat.NewDense(3*n, n, nil), mat.NewVecDense(3*n, nil)
	has := func(time int) bool {
		return slices.ContainsFunc(p.frames, func(f frame) bool { return f.time == time })
	}
	for _, s := range p.segments {
		for range s.frames {
			for window, taps := range [][]float64{{1}, {-0.5, 0, 0.5}, {1, -2, 1}} {
				if window > 0 && (!has(p.frames[t].time-1) || !has(p.frames[t].time+1)) {
					continue
				}
				deviation := math.Sqrt(float64(s.variance[window]))
				mean.SetVec(3*t+window, float64(s.mean[window])/deviation)
				for k, tap := range taps {
					w.Set(3*t+window, t+k-len(taps)/2, tap/deviation)
				}
			}
			t++
		}
	}
	return w, mean
}

func valuesOf(p *trajectory) *mat.VecDense {
	return mat.NewVecDense(len(p.frames), slices.Clone(p.values[pad:][:len(p.frames)]))
}

func TestSolveMatchesDenseLeastSquares(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	for trial := range 100 {
		p := randomTrajectory(random, 1+trial/4)
		var want mat.VecDense
		if err := want.SolveVec(dense(p)); err != nil {
			t.Fatal(err)
		}
		if got := valuesOf(p); !mat.EqualApprox(got, &want, 1e-9) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestWidenClimbsTheDenseObjective(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 0))
	for range 20 {
		p := randomTrajectory(random, 40)
		w, mean := dense(p)
		before := p.measure(p.values)
		target := 2 * before.spread
		variance := target * target / 25
		objective := func(c *mat.VecDense) float64 {
			var residual mat.VecDense
			residual.MulVec(w, c)
			residual.SubVec(&residual, mean)
			var speech []float64
			for i, f := range p.frames {
				if f.speech == 1 {
					speech = append(speech, c.AtVec(i))
				}
			}
			miss := stat.PopVariance(speech, nil) - target
			return -mat.Dot(&residual, &residual)/float64(6*c.Len()) - miss*miss/(2*variance)
		}
		scaled := valuesOf(p)
		for i, f := range p.frames {
			if f.speech == 1 {
				scaled.SetVec(i, before.centre+math.Sqrt2*(scaled.AtVec(i)-before.centre))
			}
		}
		p.widen(target, variance)
		if got, start := objective(valuesOf(p)), objective(scaled); !(got > start) {
			t.Errorf("the objective went from %g to %g", start, got)
		}
	}
}

func TestGlobalVarianceIsReached(t *testing.T) {
	v := slt(t, true)
	tokens := tokensOf(v, unseen(t)[0].labels)
	durations := Durations(v, tokens)
	ends, now := make([]int, len(tokens)), 0
	for j, length := range durations {
		now += length
		ends[j/hsmm.States] = now
	}
	plain, wide := Generate(v, tokens, durations, false), Generate(v, tokens, durations, true)
	var s VarianceStatistics
	s.Accumulate(v.Model.Streams, &acoustic.Utterance{Static: wide, Tokens: tokens}, ends)
	for stream, g := range v.GlobalVariance {
		for d, want := range g.Mean {
			if got := s.Streams[stream].Sum[d]; math.Abs(got/float64(want)-1) > 0.1 {
				t.Errorf("value %d of stream %d has the variance %g, want %g", d, stream, got, want)
			}
		}
	}
	if slices.Equal(plain[0], wide[0]) || !slices.Equal(plain[2], wide[2]) {
		t.Error("global variance must change the spectrum, and not the aperiodicity")
	}
}

func TestPausesAloneAreNotWidened(t *testing.T) {
	v := slt(t, false)
	tokens := tokensOf(v, label.Sequence{Labels: unseen(t)[0].labels.Labels[:1]})
	durations := Durations(v, tokens)
	if tokens[0].Phone != "pau" || !reflect.DeepEqual(Generate(v, tokens, durations, true), Generate(v, tokens, durations, false)) {
		t.Error("a pause changed")
	}
}

func TestVarianceStatistics(t *testing.T) {
	streams := []feature.Stream{{Dim: 2}, {Dim: 1, MultiSpace: true}, {Dim: 1, Passive: true}}
	// Four loud frames of pause, then 24 that swing by ±size; half of those have the pitch.
	count := func(phone string, size, pitch float32) (s VarianceStatistics) {
		s.Accumulate(streams, &acoustic.Utterance{Tokens: []acoustic.Token{{Phone: "sil"}, {Phone: phone}}, Static: [][]float32{
			append(slices.Repeat([]float32{99}, 8), slices.Repeat([]float32{size, 7, -size, 5}, 12)...),
			append([]float32{9, 9, 9, 9}, slices.Repeat([]float32{pitch + size, feature.Unvoiced, pitch - size, feature.Unvoiced}, 6)...),
			slices.Repeat([]float32{0, 1}, 14),
		}}, []int{4, 30})
		return s
	}
	gaussian := func(values ...float32) acoustic.GlobalVariance {
		return acoustic.GlobalVariance{Mean: values[:len(values)/2], Variance: values[len(values)/2:]}
	}
	for name, c := range map[string]struct {
		parts []VarianceStatistics
		want  []acoustic.GlobalVariance
	}{
		"nothing":  {},
		"pauses":   {parts: []VarianceStatistics{count("pau", 1, 5)}},
		"constant": {parts: []VarianceStatistics{count("a", 0, 5)}},
		"unvoiced": {[]VarianceStatistics{count("a", 2, feature.Unvoiced)}, []acoustic.GlobalVariance{gaussian(4*gainShare, shapeShare, 0.04, 0.0025), {}, {}}},
		"two":      {[]VarianceStatistics{count("a", 1, 5), {}, count("pau", 8, 5), count("a", 3, 4)}, []acoustic.GlobalVariance{gaussian(5*gainShare, shapeShare, 16, 0.0025), gaussian(5, 16), {}}},
	} {
		var sum VarianceStatistics
		for _, part := range c.parts {
			var sent VarianceStatistics
			if err := json.Unmarshal(must(json.Marshal(part))(t), &sent); err != nil {
				t.Fatal(err)
			}
			sum.Add(sent)
		}
		if got := sum.Estimate(); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
