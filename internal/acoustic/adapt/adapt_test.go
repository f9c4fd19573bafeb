package adapt

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/question"
)

const (
	dim    = 3
	phones = 8
)

var (
	search     = hsmm.Search{Margin: 4, Scout: true}
	estimation = hsmm.Estimation{VarianceFloor: 0.001, WeightFloor: 0.05}
	oneClass   = Options{MinShare: 1}
)

// speaker is a made-up voice: the image of a common one under known maps.
type speaker struct {
	spectrum         *mat.Dense // [A b]
	f0Scale, f0Shift float64
	tempo            int // times as many frames a state
}

var plain = speaker{identity(dim), 1, 0, 1}

func randomSpeaker(r *rand.Rand) speaker {
	s := speaker{identity(dim), 0.8 + 0.4*r.Float64(), 0.3 * r.NormFloat64(), 1}
	s.spectrum.Apply(func(_, _ int, v float64) float64 { return v + 0.12*r.NormFloat64() }, s.spectrum)
	return s
}

// speak says the same for the same seed, whoever the speaker is.
func (s speaker) speak(seed uint64, utterances int) (all []*hsmm.Utterance) {
	r := rand.New(rand.NewPCG(seed, 1))
	for range utterances {
		u := &hsmm.Utterance{Utterance: acoustic.Utterance{Static: make([][]float32, 2), Timed: true}}
		for range 12 {
			phone := r.IntN(phones)
			for state := range hsmm.States {
				target := rand.New(rand.NewPCG(uint64(phone), uint64(state)))
				mean := [dim + 1]float64{
					2 * target.NormFloat64(),
					2 * target.NormFloat64(),
					2 * target.NormFloat64(),
					0.5 * target.NormFloat64(),
				}
				for range s.tempo * (3 + target.IntN(5) + r.IntN(3)) {
					x := mat.NewVecDense(
						dim+1,
						[]float64{mean[0] + 0.3*r.NormFloat64(), mean[1] + 0.3*r.NormFloat64(), mean[2] + 0.3*r.NormFloat64(), 1},
					)
					for d := range dim {
						u.Static[0] = append(u.Static[0], float32(mat.Dot(s.spectrum.RowView(d), x)))
					}
					pitch := float32(s.f0Scale*(mean[dim]+0.2*r.NormFloat64()) + s.f0Shift)
					if phone == 0 {
						pitch = -1e10
					}
					u.Static[1], u.Frames = append(u.Static[1], pitch), u.Frames+1
				}
			}
			u.Tokens = append(u.Tokens, acoustic.Token{Phone: "a", Answers: question.Answers{1 << phone}, End: u.Frames})
		}
		all = append(all, u)
	}
	return all
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func feed(a *hsmm.Accumulator, utterances []*hsmm.Utterance, t *hsmm.Transform) (logLikelihood float64) {
	for _, u := range utterances {
		u.Transform = t
		_, value, err := a.Add(u, hsmm.Alignment{})
		logLikelihood += must(value, err)
	}
	return logLikelihood
}

func likelihood(m *hsmm.Model, utterances []*hsmm.Utterance, t *hsmm.Transform) float64 {
	return feed(hsmm.NewAccumulator(hsmm.NewScorer(m), search, 99), utterances, t)
}

// train returns a model with a leaf for each phone.
func train(utterances []*hsmm.Utterance) *hsmm.Model {
	chain := &tree.Tree{}
	for phone := range tree.Child(phones - 1) {
		chain.Nodes = append(chain.Nodes, tree.Node{Question: int32(phone), No: phone + 1, Yes: ^(phones - 1 - phone)})
	}
	chain.Nodes[phones-2].No = ^0
	m := hsmm.NewMonophones(
		[]feature.Stream{{Name: "mgc", Dim: dim}, {Name: "lf0", Dim: 1, MultiSpace: true}},
		[]string{"a"},
	)
	m = m.WithTrees(slices.Repeat([]*tree.Tree{chain}, len(m.Banks)), phones)
	for range 6 {
		a := hsmm.NewAccumulator(hsmm.NewScorer(m), hsmm.Search{LabelTimes: true}, 99)
		feed(a, utterances, nil)
		m = must(hsmm.Estimate(m, a.Statistics(), estimation))
	}
	return m
}

func estimate(m *hsmm.Model, utterances []*hsmm.Utterance, o Options, rounds int) (t *hsmm.Transform) {
	for range rounds {
		aligner, through := m, t
		if t != nil && t.OfMeans {
			aligner, through = must(Fold(m, t)), nil
		}
		a, data := hsmm.NewAdaptationAccumulator(hsmm.NewScorer(aligner), search, 0)
		feed(a, utterances, through)
		t = must(Estimate(m, data, o))
	}
	return t
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g within %.2g", what, got, want, tolerance)
	}
}

func TestKnownTransformsAreRecovered(t *testing.T) {
	m := train(plain.speak(1, 20))
	own := estimate(m, plain.speak(1, 20), oneClass, 4)
	for seed := range uint64(3) {
		s := randomSpeaker(rand.New(rand.NewPCG(seed, 2)))
		for _, ofMeans := range []bool{false, true} {
			o := oneClass
			o.OfMeans = ofMeans
			found := estimate(m, s.speak(1, 20), o, 4)
			got := must(modelToSpeaker(found.Streams[0].Maps[0], 0, dim, ofMeans))
			if !mat.EqualApprox(got.Slice(0, dim, 0, dim+1), s.spectrum, 0.02) {
				t.Errorf("of means %v: got\n%.3f\nwant\n%.3f", ofMeans, mat.Formatted(got), mat.Formatted(s.spectrum))
			}
			// Deltas are correlated, so even the model's own speaker gains by a slight rotation.
			for block := 1; block < hsmm.Windows && !ofMeans; block++ {
				var want mat.Dense
				want.Mul(
					linearPart(s.spectrum),
					must(modelToSpeaker(own.Streams[0].Maps[0], block, dim, false)).Slice(0, dim, 0, dim+1),
				)
				got := must(modelToSpeaker(found.Streams[0].Maps[0], block, dim, false))
				if !mat.EqualApprox(got.Slice(0, dim, 0, dim+1), &want, 0.02) {
					t.Errorf("block %d: got\n%.3f\nwant\n%.3f", block, mat.Formatted(got), mat.Formatted(&want))
				}
			}
			f0 := must(modelToSpeaker(found.Streams[1].Maps[0], 0, 1, ofMeans))
			near(t, "the scale of F0", f0.At(0, 0), s.f0Scale, 0.01)
			near(t, "the shift of F0", f0.At(0, 1), s.f0Shift, 0.01)
		}
	}
}

func TestTempoIsRecoveredAndFolded(t *testing.T) {
	m, slow := train(plain.speak(1, 30)), plain
	slow.tempo = 2
	adapted := must(Fold(m, estimate(m, slow.speak(2, 30), oneClass, 6)))
	total := func(m *hsmm.Model) (sum float64) {
		for _, mean := range m.Banks[m.DurationBank()].Mean {
			sum += float64(mean)
		}
		return sum
	}
	near(t, "the ratio of durations", total(adapted)/total(m), 2, 0.04)
}

// With diagonal maps folding is exact, so it is the slow twin of scoring through
// a transform, Jacobians and all.
func TestLikelihoodIncludesTheJacobians(t *testing.T) {
	m, speech := train(plain.speak(1, 10)), plain.speak(3, 2)
	transform, r := estimate(m, speech, Options{Frames: 200, VoicedFrames: 100, Tokens: 5}, 1), rand.New(rand.NewPCG(3, 3))
	for k, g := range m.Groups() {
		if len(transform.Streams[k].Maps) < 2 {
			t.Errorf("stream %d has one class", k)
		}
		for _, affine := range transform.Streams[k].Maps {
			clear(affine.Rows)
			clear(affine.LogDet)
			for i := range g.Blocks * g.Dim {
				scale := 0.8 + 0.3*r.Float32()
				affine.Rows[i*(g.Dim+1)+i%g.Dim], affine.Rows[i*(g.Dim+1)+g.Dim] = scale, 0.1*r.Float32()
				affine.LogDet[i/g.Dim] += math.Log(float64(scale))
			}
		}
	}
	stored := must(hsmm.DecodeTransform(transform.Encode()))
	near(t, "the log likelihood", likelihood(m, speech, stored), likelihood(must(Fold(m, stored)), speech, nil), 0.01)
}

func TestLikelihoodRisesOverRoundsOfAdaptiveTraining(t *testing.T) {
	var speech [][]*hsmm.Utterance
	for seed := range uint64(3) {
		speech = append(speech, randomSpeaker(rand.New(rand.NewPCG(seed, 4))).speak(seed, 8))
	}
	m, transforms := train(slices.Concat(speech...)), make([]*hsmm.Transform, len(speech))
	var curve []float64
	for range 4 {
		a, total := hsmm.NewAccumulator(hsmm.NewScorer(m), search, 99), 0.0
		for i := range speech {
			total += feed(a, speech[i], transforms[i])
		}
		curve, m = append(curve, total), must(hsmm.Estimate(m, a.Statistics(), estimation))
		for i := range speech {
			a, data := hsmm.NewAdaptationAccumulator(hsmm.NewScorer(m), search, 0)
			feed(a, speech[i], transforms[i])
			transforms[i] = must(Estimate(m, data, oneClass))
		}
	}
	if !slices.IsSorted(curve) || curve[3] < curve[0]+1000 {
		t.Errorf("log likelihoods: %v", curve)
	}
}

func TestAverageSpeakerHasTheSpeakersRangeOfPitch(t *testing.T) {
	low, high := plain, plain
	low.f0Shift, high.f0Shift = -1, 1
	speech := [][]*hsmm.Utterance{low.speak(1, 12), high.speak(1, 12)}
	m, want := train(slices.Concat(speech...)), train(plain.speak(1, 12))
	transforms := []*hsmm.Transform{estimate(m, speech[0], oneClass, 2), estimate(m, speech[1], oneClass, 2)}
	a := hsmm.NewAccumulator(hsmm.NewScorer(m), search, 99)
	for i := range speech {
		feed(a, speech[i], transforms[i])
	}
	m = must(hsmm.Estimate(m, a.Statistics(), estimation))
	miss := func(got *hsmm.Model) (worst float64) {
		for bank := hsmm.States; bank < 2*hsmm.States; bank++ {
			for i := 0; i < len(want.Banks[bank].Mean); i += hsmm.Windows {
				if want.Banks[bank].Voiced[i] > 0.5 {
					worst = max(worst, math.Abs(float64(got.Banks[bank].Mean[i]-want.Banks[bank].Mean[i])))
				}
			}
		}
		return worst
	}
	if before, after := miss(m), miss(must(Average(m, transforms))); before < 0.3 || after > before/10 {
		t.Errorf("log F0 is out by up to %v after adaptive training, and %v in the average", before, after)
	}
}

func offDiagonal(affine hsmm.Map) bool { return affine.Rows[1] != 0 }

func TestLittleDataBacksOff(t *testing.T) {
	m, s := train(plain.speak(1, 10)), randomSpeaker(rand.New(rand.NewPCG(5, 5)))
	first := func(tokens int) hsmm.Map {
		u := s.speak(5, 1)[0]
		u.Tokens, u.Frames = u.Tokens[:tokens], u.Tokens[tokens-1].End
		u.Static = [][]float32{u.Static[0][:dim*u.Frames], u.Static[1][:u.Frames]}
		return estimate(m, []*hsmm.Utterance{u}, oneClass, 1).Streams[0].Maps[0]
	}
	if full := first(12); !offDiagonal(full) {
		t.Errorf("twelve phones give %v", full.Rows)
	}
	if diagonal := first(3); offDiagonal(diagonal) || diagonal.Rows[0] == 1 {
		t.Errorf("three phones give %v", diagonal.Rows)
	}
	if shift := first(1); offDiagonal(shift) || shift.Rows[0] != 1 || shift.Rows[dim] == 0 {
		t.Errorf("one phone gives %v", shift.Rows)
	}
	if none := estimate(m, nil, oneClass, 1).Streams[0].Maps[0]; offDiagonal(none) || none.Rows[0] != 1 ||
		none.Rows[dim] != 0 {
		t.Errorf("nothing gives %v", none.Rows)
	}
}

func TestDegenerateSpeechNeverGivesASingularMap(t *testing.T) {
	m := train(plain.speak(1, 10))
	flat, squashed := plain, plain
	flat.spectrum, flat.f0Scale = mat.NewDense(dim, dim+1, nil), 0
	squashed.spectrum = mat.NewDense(dim, dim+1, []float64{1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0})
	for _, s := range []speaker{flat, squashed} {
		for _, o := range []Options{oneClass, {OfMeans: true}, {Prior: 100}} {
			transform := estimate(m, s.speak(6, 4), o, 2)
			for k, g := range m.Groups() {
				for _, affine := range transform.Streams[k].Maps {
					near(
						t,
						fmt.Sprintf("the log determinant of stream %d", k),
						slices.Max(affine.LogDet),
						0,
						float64(g.Dim)*math.Log(maxStretch),
					)
					near(
						t,
						fmt.Sprintf("the log determinant of stream %d", k),
						slices.Min(affine.LogDet),
						0,
						float64(g.Dim)*math.Log(maxStretch),
					)
				}
			}
			must(Fold(m, transform))
		}
	}
}

func TestPriorHoldsClassesNearTheirParent(t *testing.T) {
	m, speech := train(plain.speak(1, 10)), randomSpeaker(rand.New(rand.NewPCG(7, 7))).speak(7, 3)
	spread := func(prior float64) float64 {
		maps := estimate(m, speech, Options{Frames: 150, Prior: prior}, 1).Streams[0].Maps
		a, b := maps[0].Rows, maps[len(maps)-1].Rows
		return math.Abs(float64(a[0]-b[0])) + math.Abs(float64(a[1]-b[1])) + math.Abs(float64(a[2]-b[2]))
	}
	if loose, tight := spread(0), spread(1e6); !(tight < loose/3) {
		t.Errorf("classes differ by %v without a prior, and %v with one", loose, tight)
	}
}

func TestASmallClassKeepsItsParentsMatrix(t *testing.T) {
	m, s := train(plain.speak(1, 10)), randomSpeaker(rand.New(rand.NewPCG(5, 5)))
	speech := s.speak(5, 6)
	whole := likelihood(m, speech, estimate(m, speech, oneClass, 2))
	for _, frames := range []float64{20, 70} { // enough for a shift, and for a diagonal
		fine := estimate(m, speech, Options{Frames: frames, VoicedFrames: 1e9, Tokens: 1e9}, 2)
		maps := fine.Streams[0].Maps
		if len(maps) < 10 || slices.ContainsFunc(maps, func(a hsmm.Map) bool { return !offDiagonal(a) }) {
			t.Errorf("classes of %v frames have the maps %v", frames, maps)
		}
		if got := likelihood(m, speech, fine); got < whole {
			t.Errorf("classes of %v frames give the likelihood %v, and one class %v", frames, got, whole)
		}
	}
}
