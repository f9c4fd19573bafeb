package gp

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// moment is a point with its script.
type moment struct {
	script *Script
	phone  int32
	at     float32
}

func momentsOf(s *Script, p points) (all []moment) {
	for i, phone := range p.phones {
		all = append(all, moment{s, phone, p.at[i]})
	}
	return all
}

// positions maps the first phones of the previous, current and next unit to the point's position in them.
func (m moment) positions(tier uint8, untimed bool) map[int32]float64 {
	s := m.script
	opens := func(phone int32) bool { return int(phone) == s.Phones() || s.marks[phone]&(1<<tier) != 0 }
	first, next := m.phone, m.phone+1
	for !opens(first) {
		first--
	}
	for !opens(next) {
		next++
	}
	var passed, valid float64
	for phone := first; phone < next; phone++ {
		length := float64(s.lengths[phone])
		if untimed {
			length = 1
		}
		if phone == m.phone {
			passed = valid + length*float64(m.at)
		}
		valid += length
	}
	p := math.Round(steps*passed/valid) / steps
	positions := map[int32]float64{first: p}
	if s.marks[first]&opensUtterance == 0 {
		previous := first - 1
		for !opens(previous) {
			previous--
		}
		positions[previous] = p + 1
	}
	if int(next) < s.Phones() && s.marks[next]&opensUtterance == 0 {
		positions[next] = p - 1
	}
	return positions
}

// slowKernel follows the comment on kernel, term by term.
func slowKernel(k *kernel, m, n moment, noisyCovariance bool) (sum float64) {
	p := k.unpack(k.values)
	weight := func(p float64) float64 { return math.Sin(math.Pi * clamp(p+0.5, 0, 2) / 2) }
	for _, t := range k.tiers {
		for a, pa := range m.positions(t, k.untimed) {
			for b, pb := range n.positions(t, k.untimed) {
				c := 0.0
				for _, component := range p.tiers[t].components {
					distance := 0.0
					for q, field := range toyFields {
						if field >= 0 && m.script.answersOf(a).Yes(q) != n.script.answersOf(b).Yes(q) {
							distance += component.relevances[field]
						}
					}
					c += *component.weight * math.Exp(-distance)
				}
				toneA, toneB := m.script.tones[a], n.script.tones[b]
				if t == syllableTier && toneA > 0 && toneB > 0 && (k.stress == AllTone || k.stress == SameTone && toneA == toneB) {
					distance := 0.0
					for q, relevance := range p.stress.relevances {
						distance += relevance * math.Pow(float64(m.script.stress[3*int(a)+q]-n.script.stress[3*int(b)+q]), 2)
					}
					c += *p.stress.weight * math.Exp(-distance)
				}
				if noisyCovariance && a == b {
					c += *p.tiers[t].unitNoise
				}
				gap := (pa - pb) / *p.tiers[t].width
				sum += weight(pa) * weight(pb) * math.Exp(-gap*gap) * c
			}
		}
	}
	if noisyCovariance && m == n {
		sum += p.noise[map[bool]int{true: 1}[m.script.pause(m.phone)]]
	}
	return sum
}

func eachKernel(t *testing.T, f func(p Problem, k *kernel)) {
	for target, stress := range [Targets]string{NoStress, SameTone, AllTone} {
		p := toyProblem(t, toySpeech(1, 2, 0.1), Target(target), 1000, LearnOptions{Stress: stress, Inducing: 8})
		if len(p.Prior.kernel.tiers) != tiers || p.Prior.kernel.fields != 4 {
			t.Fatalf("the toy has tiers %v and %d fields, want all tiers and 4", p.Prior.kernel.tiers, p.Prior.kernel.fields)
		}
		scramble(p.Prior.kernel, uint64(target))
		f(p, p.Prior.kernel)
	}
}

func TestKernelMatchesItsDefinition(t *testing.T) {
	eachKernel(t, func(p Problem, k *kernel) {
		s, moments := k.sample(p.Script, p.Examples.points), momentsOf(p.Script, p.Examples.points)
		noisyCovariance, _ := k.noisyCovariance(s)
		covariance := k.covariance(s, k.sample(p.Script, p.Prior.inducing))
		for m, one := range moments {
			for n, other := range moments[:m+1] {
				if got, want := noisyCovariance.Row(m)[n], slowKernel(k, one, other, true); math.Abs(got-want) > 1e-12 {
					t.Fatalf("%q: observations %d and %d covary by %v, want %v", k.stress, m, n, got, want)
				}
			}
			for n, other := range momentsOf(p.Script, p.Prior.inducing) {
				if got, want := covariance.Row(m)[n], slowKernel(k, one, other, false); math.Abs(got-want) > 1e-12 {
					t.Fatalf("%q: point %d and inducing point %d covary by %v, want %v", k.stress, m, n, got, want)
				}
			}
		}
	})
}

// thinned returns about 40 of the examples, utterance after utterance.
func thinned(p Problem) (*sample, dense.Matrix) {
	var chosen []int
	for i := 0; i < p.Examples.Points(); i += 1 + p.Examples.Points()/40 {
		chosen = append(chosen, i)
	}
	return p.Examples.sample(p.Prior.kernel, p.Script, chosen)
}

func TestLeaveOneOutScoreMatchesItsDefinition(t *testing.T) {
	eachKernel(t, func(p Problem, k *kernel) {
		s, y := thinned(p)
		moments, runs, want := momentsOf(p.Script, s.points), s.utterances(), 0.0
		if len(runs) != 2 {
			t.Fatalf("the utterances are %v", runs)
		}
		outputs := func(u span) *mat.Dense { return mat.NewDense(u.to-u.from, y.Cols, y.Data[u.from*y.Cols:u.to*y.Cols]) }
		for i, u := range runs {
			known := moments[runs[1-i].from:runs[1-i].to]
			var alpha, miss mat.Dense
			if err := alpha.Solve(slowCovariance(k, known, known, true), outputs(runs[1-i])); err != nil {
				t.Fatal(err)
			}
			miss.Mul(slowCovariance(k, moments[u.from:u.to], known, false), &alpha)
			miss.Sub(&miss, outputs(u))
			want -= math.Pow(miss.Norm(2), 2)
		}
		if got, _, _ := k.leaveOneOutScore(s, y); math.Abs(got-want) > 1e-8 {
			t.Errorf("%q: the foresight is %v, want %v", k.stress, got, want)
		}
	})
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	eachKernel(t, func(p Problem, k *kernel) {
		const h = 1e-5
		s, y := thinned(p)
		_, gradient, _ := k.leaveOneOutScore(s, y)
		for i, value := range slices.Clone(k.values) {
			at := func(step float64) float64 {
				k.values[i] = value * math.Exp(step)
				k.prepare()
				value, _, _ := k.leaveOneOutScore(s, y)
				return value
			}
			if want := (at(h) - at(-h)) / (2 * h); math.Abs(gradient[i]-want) > 1e-6*(1+math.Abs(want)) {
				t.Errorf("%q: the gradient of value %d is %v, want %v", k.stress, i, gradient[i], want)
			}
			k.values[i] = value
		}
	})
}

func TestFieldsAreFoundFromPatterns(t *testing.T) {
	var questions []question.Question
	for i, pattern := range []string{
		"*-aa+*", "*-b+*", "*+aa=*", "*/Ct:1/*", "*/Lt:1/*", "*/Ct:x/*", "*@?_*", "*@12_*", "*-zh+*", "*/Lt:2/*",
	} {
		questions = append(
			questions,
			question.Question{Name: map[bool]string{true: "Seg_Fw==1", false: pattern}[i == 6], Patterns: []string{pattern}},
		)
	}
	set := must(question.NewSet(questions))
	if got, want := FindFields(set, []int32{9}), []int{0, 0, 1, 2, 3, 2, 4, 4, 0, -1}; !slices.Equal(got, want) {
		t.Errorf("the fields are %v, want %v", got, want)
	}
	if got := FindOpeners(set); got != (Openers{6, -1}) {
		t.Errorf("the openers are %v", got)
	}
}
