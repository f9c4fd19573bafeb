package prosody

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var paperRange = Range{120, 420, Damping}

func TestIdentitiesAndRoundTrip(t *testing.T) {
	for _, damping := range []float64{0.02, Damping, 0.324, 0.6} {
		s, u := Range{120, 420, damping}.scale(), 1-2*damping*damping
		near(t, "A(2)", amplification(2, damping), 1, 1e-12)
		near(t, "F0 at λ = 1", math.Exp(s.logF0(1)), 420, 1e-9)
		near(t, "F0 at λ = 2", math.Exp(s.logF0(2)), 120, 1e-9)
		near(t, "λ above the range", s.lambda(math.Log(500)), 1, 0)
		near(t, "λ below the range", s.lambda(math.Log(50)), 2, 0)
		for lambda := 1.0; lambda <= 2; lambda += 1.0 / 64 {
			a := amplification(lambda, damping)
			near(t, "A(λ)", a, 1/math.Sqrt((1-u*lambda)*(1-u*lambda)+4*damping*damping*u*lambda), 1e-9)
			near(t, "A(2-λ)", amplification(2-lambda, damping), a, 1e-9)
			near(t, "λ after a round trip", s.lambda(s.logF0(lambda)), lambda, 1e-6)
		}
		for hz := 125.0; hz < 420; hz += 25 {
			stepped := 1.0 // as the paper searches
			for s.logF0(stepped) > math.Log(hz) {
				stepped += 0.0001
			}
			near(t, "λ", s.lambda(math.Log(hz)), stepped, 0.0001)
		}
	}
	near(t, "D(0)", remaining(0, 0.1), 1, 0)
	near(t, "D(Δt)", remaining(0.1, 0.1), 0.05, 0.003)
	near(t, "λ of 351 Hz", paperRange.scale().lambda(math.Log(351)), 1.156, 0.001)
}

// melody returns peaks and valleys in turn, and what is heard of them: every third movement has a gap.
func melody(targets int, random *rand.Rand) (Structural, Contour) {
	s, frame := Structural{Range: paperRange}, 20
	gaps := []span{{0, frame}}
	for i := range targets {
		length := 36 + random.IntN(20)
		s.Targets = append(
			s.Targets,
			Target{
				float64(frame) * frameSeconds,
				1.2 + 0.3*float64(i%2) + 0.15*random.Float64(),
				float64(length) * frameSeconds * (1 + random.Float64()),
			},
		)
		switch {
		case i == targets-1:
			gaps = append(gaps, span{frame + 1, frame + length})
		case i%3 == 1:
			gaps = append(gaps, span{frame + 14, frame + 22})
		}
		frame += length
	}
	return s, heard(s.LogF0(frame, frameSeconds), gaps, random)
}

func TestContourMeetsItsTargets(t *testing.T) {
	s, c := melody(9, rand.New(rand.NewPCG(1, 1)))
	logF0 := s.LogF0(len(c.LogF0), frameSeconds)
	for i, target := range s.Targets {
		near(t, "ln F0 at a target", float64(logF0[c.Frames(target.Time)]), s.scale().logF0(target.Lambda), 1e-6)
		if i > 0 {
			m := newMovement(s.Targets[i-1], target)
			near(t, "λ at the end of a movement", m.lambda(target.Time), target.Lambda, 1e-12)
			near(t, "λ at its start", m.lambda(s.Targets[i-1].Time), s.Targets[i-1].Lambda, 1e-12)
		}
	}
	// The paper's worked fall, whose Δλ is 0.12/0.95 to within rounding.
	fall := newMovement(Target{0.32, 1.28, 0.14 / 0.95}, Target{Time: 0.46, Lambda: 1.4})
	near(t, "Δλ", fall.amplitude, 0.12/0.95, 0.0015)
}

func TestKnownTargetsComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var count, extra, timeSquares, pitchSquares float64
	for range 40 {
		want, c := melody(12, random)
		got, s := FitStructural(c, paperRange), paperRange.scale()
		near(t, "the error in cents", c.Misfit(got.LogF0(len(c.LogF0), frameSeconds)).Cents(), 0, 30)
		for _, target := range want.Targets {
			nearest := slices.MinFunc(
				got.Targets,
				func(a, b Target) int { return c.Frames(math.Abs(a.Time-target.Time) - math.Abs(b.Time-target.Time)) },
			)
			late, sharp := nearest.Time-target.Time, (s.logF0(nearest.Lambda)-s.logF0(target.Lambda))/cent
			near(t, "a target's time", nearest.Time, target.Time, 0.06)
			count, timeSquares, pitchSquares = count+1, timeSquares+late*late, pitchSquares+sharp*sharp
		}
		extra += float64(len(got.Targets) - len(want.Targets))
	}
	t.Logf(
		"%.3f s and %.1f cents RMS, with %.0f%% more targets",
		math.Sqrt(timeSquares/count),
		math.Sqrt(pitchSquares/count),
		100*extra/count,
	)
	near(t, "the RMS error in time", math.Sqrt(timeSquares/count), 0, 0.015)
	near(t, "the RMS error in cents", math.Sqrt(pitchSquares/count), 0, 20)
	near(t, "the share of extra targets", extra/count, 0, 0.25)
}

func TestAnyStructuralFitKeepsTheRules(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 200 {
		c := wild(random)
		s := FitStructural(c, paperRange)
		wantFinite(t, s.LogF0(len(c.LogF0), c.FrameSeconds))
		if seconds := float64(len(c.LogF0)) * c.FrameSeconds; float64(len(s.Targets)) > max(8*seconds, 2) {
			t.Fatalf("%d targets in %v s", len(s.Targets), seconds)
		}
		for i, target := range s.Targets {
			if !Voiced(c.LogF0[c.Frames(target.Time)]) || target.Lambda < 1 || target.Lambda > 2 ||
				i > 0 && target.Time <= s.Targets[i-1].Time {
				t.Fatalf("target %d is out of place: %v", i, s.Targets)
			}
		}
	}
}

func BenchmarkFitStructural(b *testing.B) {
	for _, size := range []struct {
		name    string
		targets int
	}{{"sentence", 20}, {"5-minutes", 1300}} {
		_, c := melody(size.targets, rand.New(rand.NewPCG(4, 4)))
		b.Run(size.name, func(b *testing.B) { timeFit(b, c, func() { FitStructural(c, paperRange) }) })
	}
}
