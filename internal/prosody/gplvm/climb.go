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
	history    = 20 // of L-BFGS, in steps
	mostTrials = 20 // in a line search
)

// climb moves x uphill by L-BFGS, with each variable measured in its unit. It shows goOn
// the value after each step, and ends when told to or when it finds no step up. It
// drives gonum's method itself, so that all work stays on the calling goroutine.
func climb(f objective, x, units []float64, goOn func(value float64) bool) error {
	method := optimize.LinesearchMethod{NextDirectioner: &scaledLBFGS{optimize.LBFGS{Store: history}}, Linesearcher: &optimize.Bisection{}}
	at := &optimize.Location{X: make([]float64, len(x)), Gradient: make([]float64, len(x))}
	origin, trial := slices.Clone(x), slices.Clone(x)
	evaluate := func(op optimize.Operation) error {
		if op&optimize.FuncEvaluation != 0 {
			for i := range trial {
				trial[i] = origin[i] + units[i]*at.X[i]
			}
			value, err := f.value(trial)
			if at.F = -value; err != nil || math.IsInf(value, -1) {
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
	op, stuck := method.Init(at)
	for trials := 0; stuck == nil && trials < mostTrials; op, stuck = method.Iterate(at) {
		if op == optimize.MajorIteration {
			if copy(x, trial); !goOn(-at.F) {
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
