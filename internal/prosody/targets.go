package prosody

import (
	"math"
	"slices"
)

const maxTargetsPerSecond = 8 // at most, from the first voiced frame to the last

// minTargetGain is the integral of squared error in ln F0 that a target must save,
// in seconds: that of 25 cents over 0.1 s.
const minTargetGain = 2e-5

// stretches are the values of Δt that are tried, over the time between the targets:
// from a quick step to nearly a parabola. The paper's own comes first, and wins ties.
var stretches = []float64{1 / 0.95, 1.5, 2.2, 3.5, 8, 0.7, 0.45, 0.3}

// FitStructural puts a target at each extremum of the median-filtered contour, and on
// both sides of its gaps and jumps. It then greedily drops the least useful, until each
// saves minTargetGain and there are at most eight a second, or only two are left.
// It follows octave errors; Smoothed corrects those first.
func FitStructural(c Contour, r Range) Structural {
	f := targetFit{c.medianFiltered(), r.scale()}
	frames := f.extrema()
	if len(frames) == 0 {
		return Structural{Range: r}
	}
	maxTargets := int(maxTargetsPerSecond * float64(frames[len(frames)-1]-frames[0]) * c.FrameSeconds)

	// links[i] leads from target i to the next, and bypasses[i] to the one after.
	var links, bypasses []link
	for i := range len(frames) - 1 {
		links = append(links, f.link(frames[i], frames[i+1]))
		if i+2 < len(frames) {
			bypasses = append(bypasses, f.link(frames[i], frames[i+2]))
		}
	}
	for len(bypasses) > 0 {
		at, minLoss := 0, math.Inf(1)
		for i, bypass := range bypasses {
			if loss := bypass.cost - links[i].cost - links[i+1].cost; loss < minLoss {
				at, minLoss = i, loss
			}
		}
		if minLoss > minTargetGain && len(frames) <= maxTargets {
			break
		}
		frames = slices.Delete(frames, at+1, at+2)
		links = slices.Replace(links, at, at+2, bypasses[at])
		bypasses = slices.Delete(bypasses, at, at+1)
		for i := max(at-1, 0); i <= at && i < len(bypasses); i++ {
			bypasses[i] = f.link(frames[i], frames[i+2])
		}
	}

	model := Structural{r, make([]Target, len(frames))}
	for i, frame := range frames {
		model.Targets[i] = f.target(frame)
		if i < len(links) {
			model.Targets[i].Transition = links[i].transition
		}
	}
	return model
}

// extrema returns the frames at which a voiced run starts, turns or ends. On a plateau it takes the middle.
func (c Contour) extrema() (frames []int) {
	for _, run := range c.runs(octaveTolerance) {
		frames = append(frames, run.start)
		level, direction := run.start, float32(0) // where the last step led, and which way
		for t := run.start + 1; t < run.end; t++ {
			if step := c.LogF0[t] - c.LogF0[t-1]; step != 0 {
				if step*direction < 0 {
					frames = append(frames, (level+t-1)/2)
				}
				level, direction = t, step
			}
		}
		if run.length() > 1 {
			frames = append(frames, run.end-1)
		}
	}
	return frames
}

type targetFit struct {
	Contour
	scale
}

func (f targetFit) target(frame int) Target {
	return Target{Time: float64(frame) * f.FrameSeconds, Lambda: f.lambda(float64(f.LogF0[frame]))}
}

// link is the best transition between two targets, and the integral of its squared error.
type link struct{ transition, cost float64 }

func (f targetFit) link(start, end int) link {
	from := f.target(start)
	to := f.target(end)
	best := link{cost: math.Inf(1)}
	for _, stretch := range stretches {
		from.Transition = stretch * (to.Time - from.Time)
		m, cost := newMovement(from, to), 0.0
		for t := start + 1; t <= end && cost < best.cost; t++ {
			if v := f.LogF0[t]; Voiced(v) {
				difference := float64(v) - f.logF0(m.lambda(float64(t)*f.FrameSeconds))
				cost += difference * difference * f.FrameSeconds
			}
		}
		if cost < best.cost {
			best = link{from.Transition, cost}
		}
	}
	return best
}
