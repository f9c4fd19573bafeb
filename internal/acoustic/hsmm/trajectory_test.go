package hsmm

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// randomTrajectory has one dimension, with pauses and unvoiced gaps.
func randomTrajectory(random *rand.Rand, states int) *trajectory {
	var stays []stay
	var frames []timedFrame
	now := 0
	for range states {
		s := stay{frames: 1 + random.IntN(4)}
		for window := range Windows {
			s.mean = append(s.mean, float32(random.NormFloat64())/float32(1+9*window))
			s.variance = append(s.variance, (0.05+random.Float32())/float32(1+9*window))
		}
		speech := float64(min(random.IntN(6), 1))
		now += random.IntN(4) / 3
		for range s.frames {
			frames, now = append(frames, timedFrame{now, speech}), now+1
		}
		stays = append(stays, s)
	}
	p := newTrajectory(stays, frames)
	p.setUp(0, 1)
	p.solve()
	return p
}

// denseSystem returns Σ^-½·W and Σ^-½·μ.
func denseSystem(p *trajectory) (*mat.Dense, *mat.VecDense) {
	n, t := len(p.frames), 0
	w, mean := mat.NewDense(3*n, n, nil), mat.NewVecDense(3*n, nil)
	has := func(time int) bool {
		return slices.ContainsFunc(p.frames, func(f timedFrame) bool { return f.time == time })
	}
	for _, s := range p.stays {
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
		if err := want.SolveVec(denseSystem(p)); err != nil {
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
		w, mean := denseSystem(p)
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
