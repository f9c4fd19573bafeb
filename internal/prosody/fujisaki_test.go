package prosody

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

var polarities = []string{"00", "--", "+-", "0+", "-+", "++"}

// sentence returns the commands of some phrases of six syllables, and what is
// heard of them: no pause is voiced, nor the first 40 ms of half the syllables.
func sentence(phrases int, random *rand.Rand) (f Fujisaki, syllables []Syllable, c Contour) {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	f.LogBase = math.Log(between(90, 220))
	var gaps []span
	frame := 0
	for phrase := range phrases {
		gaps, frame = append(gaps, span{frame, frame + 80}), frame+80
		f.Phrases = append(
			f.Phrases,
			PhraseCommand{float64(frame)*frameSeconds - between(0.15, 0.35), between(0.1, 0.5), phrase},
		)
		for range 6 {
			s := Syllable{Start: frame, End: frame + 56 + random.IntN(20), Tone: random.IntN(len(polarities)), Phrase: phrase}
			start, length := float64(s.Start)*frameSeconds-0.04, float64(s.End-s.Start)*frameSeconds
			for half, polarity := range []byte(polarities[s.Tone]) {
				if from := start + float64(half)*length/2; polarity != '0' {
					f.Tones = append(
						f.Tones,
						ToneCommand{
							from + between(0, 0.02),
							from + length/2 - between(0, 0.02),
							signOf(polarity) * between(0.15, 0.4),
							len(syllables),
						},
					)
				}
			}
			gaps, syllables, frame = append(gaps, span{s.Start, s.Start + 8*random.IntN(2)}), append(syllables, s), s.End
		}
	}
	return f, syllables, heard(f.LogF0(frame, frameSeconds), gaps, random)
}

func TestKnownCommandsComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	type errors struct{ squares, count float64 }
	sums := map[string]errors{}
	add := func(what string, got, want float64) {
		sums[what] = errors{sums[what].squares + (got-want)*(got-want), sums[what].count + 1}
	}
	for range 40 {
		want, syllables, c := sentence(2, random)
		got := FitFujisaki(c, syllables, polarities)
		near(t, "the error in cents", c.Misfit(got.LogF0(len(c.LogF0), frameSeconds)).Cents(), 0, 30)
		if len(got.Phrases) != len(want.Phrases) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
		add("ln Fb", got.LogBase, want.LogBase)
		for i, p := range got.Phrases {
			add("Ap", p.Amplitude, want.Phrases[i].Amplitude)
			add("T0", p.Time, want.Phrases[i].Time)
		}
		for _, c := range want.Tones {
			// Two commands of one sign can share their work in many ways, so each is compared at its middle.
			middle, found := (c.Onset+c.Offset)/2, ToneCommand{}
			i := slices.IndexFunc(got.Tones, func(c ToneCommand) bool { return c.Onset <= middle && middle < c.Offset })
			if i >= 0 {
				found = got.Tones[i]
			}
			if add("At", found.Amplitude, c.Amplitude); found.Amplitude*c.Amplitude <= 0 {
				t.Fatalf("the command %+v came back as %+v", c, found)
			}
			if pair := polarities[syllables[c.Syllable].Tone]; pair[0] != pair[1] {
				add("T1 and T2", found.Onset, c.Onset)
				add("T1 and T2", found.Offset, c.Offset)
			}
		}
	}
	for what, tolerance := range map[string]float64{
		"ln Fb": 0.02, "Ap": 0.06, "T0": 0.065, "At": 0.04, "T1 and T2": 0.012,
	} {
		rms := math.Sqrt(sums[what].squares / sums[what].count)
		t.Logf("%s: %.3f RMS", what, rms)
		near(t, "the RMS error of "+what, rms, 0, tolerance)
	}
}

func TestAnyFujisakiFitKeepsTheRules(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 400 {
		c, commands := wild(random), polarities[:random.IntN(2)*len(polarities)]
		var syllables []Syllable
		for frame, phrase := 0, 0; frame < len(c.LogF0)+20; phrase += random.IntN(4) / 3 {
			s := Syllable{
				Start:  frame,
				End:    frame + random.IntN(1<<random.IntN(9)),
				Tone:   random.IntN(len(polarities)),
				Phrase: phrase,
			}
			syllables, frame = append(syllables, s), s.End+random.IntN(2)
		}
		f := FitFujisaki(c, syllables, commands)
		wantFinite(t, f.LogF0(len(c.LogF0), c.FrameSeconds))
		if !reflect.DeepEqual(f, FitFujisaki(c, syllables, commands)) {
			t.Fatal("two fits differ")
		}
		if slices.ContainsFunc(f.Phrases, func(p PhraseCommand) bool { return p.Amplitude < 0 }) {
			t.Fatalf("a phrase command is negative: %v", f.Phrases)
		}
		signs := make([]string, len(syllables))
		for i, command := range f.Tones {
			if command.Offset <= command.Onset || i > 0 && command.Onset < f.Tones[i-1].Offset {
				t.Fatalf("command %d is out of order: %v", i, f.Tones)
			}
			signs[command.Syllable] += map[bool]string{true: "+", false: "-"}[command.Amplitude > 0]
		}
		for i, got := range signs {
			pair := polarities[syllables[i].Tone]
			if len(got) > 2 || len(commands) > 0 && !slices.Contains([]string{"", pair[:1], pair[1:], pair}, got) {
				t.Fatalf("a syllable with the polarities %s has commands %s", pair, got)
			}
		}
	}
}

func TestUnknownPolaritiesFitAsWell(t *testing.T) {
	_, syllables, c := sentence(2, rand.New(rand.NewPCG(3, 3)))
	cents := func(commands []string) float64 {
		return c.Misfit(FitFujisaki(c, syllables, commands).LogF0(len(c.LogF0), frameSeconds)).Cents()
	}
	near(t, "the error with either sign", cents(nil), 0, 30)
	if wrong := cents([]string{"00", "++", "-+", "0-", "+-", "--"}); wrong < 60 {
		t.Errorf("the opposite polarities fit within %.0f cents", wrong)
	}
}

func TestContourFollowsTheEquation(t *testing.T) {
	f, _, c := sentence(4, rand.New(rand.NewPCG(4, 4)))
	f.Phrases[0].Time = -0.3
	gt := func(t float64) float64 { t = max(t, 0); return min(1-(1+20*t)*math.Exp(-20*t), 0.9) }
	for i, got := range f.LogF0(len(c.LogF0), frameSeconds) {
		at, want := float64(i)*frameSeconds, f.LogBase
		for _, p := range f.Phrases {
			since := max(at-p.Time, 0)
			want += p.Amplitude * 9 * since * math.Exp(-3*since)
		}
		for _, c := range f.Tones {
			want += c.Amplitude * (gt(at-c.Onset) - gt(at-c.Offset))
		}
		near(t, "ln F0", float64(got), want, 1e-5)
	}
}

// amplitudesByTrial solves the dense system with every set of amplitudes held at 0,
// and keeps the best that has the right signs.
func amplitudesByTrial(t *testing.T, terms []*term, target []float64) (best []float64) {
	n, rows, least := len(terms), len(target), math.Inf(1)
	for held := range 1 << n {
		a, b := mat.NewDense(rows+n, n, nil), mat.NewVecDense(rows+n, append(slices.Clone(target), make([]float64, n)...))
		cost := 0.0
		for j, term := range terms {
			if a.Set(rows+j, j, math.Sqrt(term.penalty)); held>>j&1 == 1 {
				cost += term.penalty * term.prior * term.prior
				continue
			}
			b.SetVec(rows+j, math.Sqrt(term.penalty)*term.prior)
			for i, v := range term.values {
				a.Set(term.start+i, j, v)
			}
		}
		var x, miss mat.VecDense
		if err := x.SolveVec(a, b); err != nil {
			t.Fatal(err)
		}
		miss.MulVec(a, &x)
		miss.SubVec(&miss, b)
		cost += mat.Dot(&miss, &miss)
		for j, term := range terms {
			if term.sign*x.AtVec(j) < -1e-12 {
				cost = math.Inf(1)
			}
		}
		if cost < least {
			least, best = cost, x.RawVector().Data
		}
	}
	return best
}

func TestAmplitudesMatchTrial(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	noise := func(n int) (values []float64) {
		for range n {
			values = append(values, 1+random.NormFloat64())
		}
		return values
	}
	for range 100 {
		target, terms := noise(20), make([]*term, 6)
		for i := range terms {
			start := random.IntN(len(target))
			terms[i] = &term{
				signal:  signal{start, noise(random.IntN(len(target) - start + 1))},
				sign:    float64(random.IntN(3) - 1),
				prior:   random.NormFloat64(),
				penalty: 0.01 + random.Float64(),
			}
		}
		fitAmplitudes(terms, signal{0, target})
		for i, want := range amplitudesByTrial(t, terms, target) {
			near(t, "an amplitude", terms[i].amplitude, want, 1e-8)
		}
	}
}

func TestGainMatchesTheFullSolution(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	_, syllables, c := sentence(1, random)
	f := newFit(c)
	f.target.add(-float64(c.sorted()[100]), f.weights)
	for _, s := range syllables {
		for _, pair := range slices.Concat(polarities[1:], []string{""}) {
			p := f.newPulses(0, s, pair)
			var correlations []float64
			for _, step := range p.steps {
				correlations = append(correlations, step.dot(f.target))
			}
			var terms []*term
			for k := range p.terms {
				terms = append(terms, &p.terms[k])
			}
			fitAmplitudes(terms, f.target)
			gain, amplitudes := p.gain(&p.times, correlations)
			for k, term := range terms {
				near(t, "an amplitude", amplitudes[k], term.amplitude, 1e-9)
				gain -= term.amplitude * term.dot(f.target)
			}
			near(t, "the gain's error", gain, 0, 1e-9)
		}
	}
}

func BenchmarkFitFujisaki(b *testing.B) {
	for _, size := range []struct {
		name    string
		phrases int
	}{{"sentence", 2}, {"1000-syllables", 167}} {
		_, syllables, c := sentence(size.phrases, rand.New(rand.NewPCG(7, 7)))
		b.Run(size.name, func(b *testing.B) { timeFit(b, c, func() { FitFujisaki(c, syllables, polarities) }) })
	}
}
