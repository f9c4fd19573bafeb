package prosody

import "math"

// Range is a speaker's vocal range, which maps log F0 to λ: from 1 at the top to 2 at the bottom.
type Range struct {
	BottomHz float64 `json:"bottom_hz"`
	TopHz    float64 `json:"top_hz"`
	Damping  float64 `json:"damping"` // ζ, between 0 and 1/√2
}

// Damping is the ζ of Chomphan (2010).
const Damping = 0.156

// amplification is A(λ,ζ) = 1 / sqrt((1-uλ)² + 4ζ²uλ) with u = 1-2ζ², multiplied out.
func amplification(lambda, damping float64) float64 {
	u := 1 - 2*damping*damping
	return 1 / math.Sqrt(1-u*u*lambda*(2-lambda))
}

// scale is a Range ready for use: ln F0 = bottom + slope · (A(λ) - 1), as A(2) is 1.
type scale struct{ bottom, top, slope, damping float64 }

func (r Range) scale() scale {
	bottom, top := math.Log(r.BottomHz), math.Log(r.TopHz)
	return scale{bottom, top, (top - bottom) / (amplification(1, r.Damping) - 1), r.Damping}
}

func (s scale) logF0(lambda float64) float64 {
	return s.bottom + s.slope*(amplification(lambda, s.damping)-1)
}

// lambda inverts logF0, and takes what lies outside the range to its edge.
func (s scale) lambda(logF0 float64) float64 {
	switch {
	case logF0 >= s.top:
		return 1
	case logF0 <= s.bottom:
		return 2
	}
	a, u := 1+(logF0-s.bottom)/s.slope, 1-2*s.damping*s.damping
	return 1 + math.Sqrt(max(1/(a*a)-1+u*u, 0))/u
}

// Structural is a contour as pitch targets, joined by second-order transitions in λ.
type Structural struct {
	Range
	Targets []Target `json:"targets"` // in order of time
}

// Target is a point that the contour passes through.
type Target struct {
	Time   float64 `json:"time_seconds"`
	Lambda float64 `json:"lambda"`
	// Transition is the Δt, in seconds, of the movement to the next target. The last has 0.
	Transition float64 `json:"transition_seconds"`
}

// remaining is D(t; Δt): the share of a transition that is still to come.
func remaining(t, transition float64) float64 {
	x := 4.8 * t / transition
	return (1 + x) * math.Exp(-x)
}

// movement is the curve between two targets. A fall follows its peak and a rise
// leads up to it, both as λ = λp + Δλ · (1 - D(|t - tp|; Δt)).
type movement struct {
	peak      Target
	amplitude float64 // Δλ, such that it meets the other target
}

func newMovement(from, to Target) movement {
	peak, valley := from, to
	if to.Lambda < from.Lambda {
		peak = Target{to.Time, to.Lambda, from.Transition}
		valley = from
	}
	return movement{peak, (valley.Lambda - peak.Lambda) / (1 - remaining(to.Time-from.Time, from.Transition))}
}

func (m movement) lambda(t float64) float64 {
	return m.peak.Lambda + m.amplitude*(1-remaining(math.Abs(t-m.peak.Time), m.peak.Transition))
}

// LogF0 returns the model's contour, which is level before the first target and
// after the last. Every frame is voiced, and lies at the bottom if there are no targets.
func (s Structural) LogF0(frames int, frameSeconds float64) []float32 {
	logF0 := make([]float32, frames)
	scale := s.scale()
	next := 0
	for i := range logF0 {
		t, lambda := float64(i)*frameSeconds, 2.0
		for next < len(s.Targets) && s.Targets[next].Time <= t {
			next++
		}
		if 0 < next && next < len(s.Targets) {
			lambda = newMovement(s.Targets[next-1], s.Targets[next]).lambda(t)
		} else if len(s.Targets) > 0 {
			lambda = s.Targets[max(next-1, 0)].Lambda
		}
		logF0[i] = float32(scale.logF0(lambda))
	}
	return logF0
}
