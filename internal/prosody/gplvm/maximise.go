package gplvm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// objective is a function to maximise.
type objective interface {
	// value is -Inf where the function cannot be computed.
	value(x []float64) (float64, error)
	// gradient is that at the x of the last value.
	gradient() ([]float64, error)
}

// scaledLBFGS starts with a step that suits variables in units of their curvature.
type scaledLBFGS struct{ optimize.LBFGS }

func (l *scaledLBFGS) InitDirection(at *optimize.Location, direction []float64) float64 {
	l.LBFGS.InitDirection(at, direction)
	return 0.5
}

const (
	history   = 20 // of L-BFGS, in steps
	maxTrials = 20 // in a line search
)

// maximise improves x by L-BFGS, with each variable scaled by its unit. It calls keepGoing
// with the value after each step, and ends when that is false or the line search fails. It
// drives gonum's method itself, so that all work stays on the calling goroutine.
func maximise(f objective, x, units []float64, keepGoing func(value float64) bool) error {
	method := optimize.LinesearchMethod{
		NextDirectioner: &scaledLBFGS{optimize.LBFGS{Store: history}},
		Linesearcher:    &optimize.Bisection{},
	}
	at := &optimize.Location{X: make([]float64, len(x)), Gradient: make([]float64, len(x))}
	origin, trial := slices.Clone(x), slices.Clone(x)
	evaluate := func(op optimize.Operation) error {
		if op&optimize.FuncEvaluation != 0 {
			for i := range trial {
				trial[i] = origin[i] + units[i]*at.X[i]
			}
			value, err := f.value(trial)
			at.F = -value
			if err != nil || math.IsInf(value, -1) {
				return err
			}
		}
		if op&optimize.GradEvaluation == 0 {
			return nil
		}
		gradient, err := f.gradient()
		for i, slope := range gradient {
			at.Gradient[i] = -units[i] * slope
		}
		return err
	}
	if err := evaluate(optimize.FuncEvaluation | optimize.GradEvaluation); err != nil || math.IsInf(at.F, 1) {
		return err
	}
	op, failure := method.Init(at)
	for trials := 0; failure == nil && trials < maxTrials; op, failure = method.Iterate(at) {
		if op == optimize.MajorIteration {
			copy(x, trial)
			if !keepGoing(-at.F) {
				break
			}
			trials = 0
		} else if err := evaluate(op); err != nil {
			return err
		} else if op == optimize.FuncEvaluation {
			trials++
		}
	}
	return nil
}
