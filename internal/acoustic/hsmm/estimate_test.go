package hsmm

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
)

func randomCorpus(seed uint64, utterances int) (*Model, []*Utterance) {
	r := rand.New(rand.NewPCG(seed, 8))
	m, corpus := randomModel(r, 2), make([]*Utterance, utterances)
	for i := range corpus {
		corpus[i] = speak(r, m, 8, func(mean float32) int { return typical(mean) + r.IntN(2) })
		corpus[i].Speaker = 2 * i / utterances
	}
	return m, corpus
}

func estimate(t testing.TB, m *Model, s *Statistics, e Estimation) *Model {
	t.Helper()
	next, err := Estimate(m, s, e)
	if err != nil {
		t.Fatal(err)
	}
	return next
}

func trainFromNothing(t *testing.T, corpus []*Utterance, passes int, e Estimation) (m *Model, curve []float64) {
	m = NewMonophones(tinyStreams, []string{"a", "b", "c"})
	var alignments []Alignment
	for range passes + 1 {
		s, next, logLikelihoods := pass(t, m, Search{Margin: 32}, corpus, alignments)
		m, alignments, curve = estimate(t, m, s, e), next, append(curve, floats.Sum(logLikelihoods))
	}
	return m, curve[1:]
}

func TestLikelihoodRisesFromAFlatStart(t *testing.T) {
	_, corpus := randomCorpus(1, 20)
	if _, curve := trainFromNothing(t, corpus, 6, htsEstimation); !slices.IsSorted(curve) || curve[0] == curve[5] {
		t.Errorf("log likelihoods: %v", curve)
	}
}

func TestDigitalSilenceWithoutVoicingGivesAFiniteModel(t *testing.T) {
	_, corpus := randomCorpus(2, 4)
	for _, u := range corpus {
		u.Static = [][]float32{slices.Repeat([]float32{-9.2, 0}, u.Frames), slices.Repeat([]float32{-1e10}, u.Frames)}
	}
	m, curve := trainFromNothing(t, corpus, 2, htsEstimation)
	if math.IsNaN(curve[1]) || math.IsInf(curve[1], 0) || m.Banks[States].Voiced[0] != 0.05 {
		t.Errorf("log likelihoods %v, voiced weight %v", curve, m.Banks[States].Voiced[0])
	}
}

// In float32 sums, the variance of c0 is a third off at 6 million frames, and negative at 12.
func TestVarianceHoldsOverSeventeenHours(t *testing.T) {
	const frames, repeats = 6000, 2048
	u := &Utterance{
		Utterance: acoustic.Utterance{
			Frames: frames,
			Timed:  true,
			Tokens: []acoustic.Token{{Phone: "a", End: frames}},
			Static: [][]float32{
				slices.Repeat([]float32{6.75, 0, 7.25, 0}, frames/2), slices.Repeat([]float32{5}, frames),
			},
		},
	}
	m := NewMonophones(tinyStreams, []string{"a"})
	a := NewAccumulator(NewScorer(m), Search{}, 1)
	for range repeats {
		if _, _, err := a.Add(u, Alignment{}); err != nil {
			t.Fatal(err)
		}
	}
	for _, bank := range estimate(t, m, a.Statistics(), htsEstimation).Banks[:States] {
		if bank.Mean[0] != 7 || bank.Variance[0] != 0.0625 || bank.Occupancy[0] != frames*repeats/States {
			t.Errorf("%v frames have the mean %v and the variance %v", bank.Occupancy[0], bank.Mean[0], bank.Variance[0])
		}
	}
}

func TestRarePhoneBacksOffToAllPhones(t *testing.T) {
	m, corpus := randomCorpus(3, 6)
	seen := 0
	for _, u := range corpus {
		for i := range u.Tokens {
			if u.Tokens[i].Phone == "c" {
				if seen++; seen > 2 {
					u.Tokens[i].Phone = "a"
				}
			}
		}
	}
	s, _, _ := pass(t, m, Search{Margin: 32}, corpus, nil)
	bank := estimate(t, m, s, Estimation{VarianceFloor: 0.01, WeightFloor: 0.05, MinPhoneTokens: 3}).Banks[2]
	_, pooled, _ := bank.moments(s.banks[2].total(), 0)
	if bank.Mean[2*bank.Size()] != float32(pooled) || bank.Mean[0] == float32(pooled) {
		t.Errorf("means: a %v, c %v, all phones %v", bank.Mean[0], bank.Mean[2*bank.Size()], pooled)
	}
}

func TestAnnealedMonophonesShareVariancesAndStates(t *testing.T) {
	m, corpus := randomCorpus(3, 6)
	s, _, _ := pass(t, m, Search{Margin: 32}, corpus, nil)
	e := htsEstimation
	e.Annealing = Annealing{Temperature: 3, TieStates: true}
	tied := estimate(t, m, s, e)
	all := make([]float64, s.banks[0].width)
	for state := range States {
		floats.Add(all, s.banks[state].total())
	}
	_, _, variance := tied.Banks[0].moments(all, 0)
	first, last := tied.Banks[0], tied.Banks[States-1]
	if !slices.Equal(first.Mean, last.Mean) || first.Mean[0] == first.Mean[first.Size()] {
		t.Errorf("the first states have the means %v, and the last %v", first.Mean, last.Mean)
	}
	for phone := range m.Phones {
		if got := float64(last.Variance[phone*last.Size()]); math.Abs(got-3*variance) > 1e-5*got {
			t.Errorf("phone %d has the variance %v, and all speech %v", phone, got, variance)
		}
	}
	if lengths := tied.Banks[m.DurationBank()].Mean[:States]; slices.Min(lengths) != slices.Max(lengths) {
		t.Errorf("a phone's states last %v frames", lengths)
	}

	e.Annealing.Classes = []PhoneClass{{Phones: []string{"a", "b", "unheard"}, Voiced: 0.3}, {Phones: []string{"c"}}}
	classed := estimate(t, m, s, e)
	distance := func(m *Model) float64 { return math.Abs(float64(m.Banks[0].Mean[0] - m.Banks[0].Mean[first.Size()])) }
	if distance(classed) > distance(tied)*3/4 {
		t.Errorf("two phones lie %v apart in one class, and %v without it", distance(classed), distance(tied))
	}
	if w := classed.Banks[States].Voiced; w[0] != 0.3 || w[2*Windows-1] != 0.3 || w[2*Windows] < 0.5 {
		t.Errorf("the voiced weights are %v", w)
	}

	e.Annealing.TieStates = false
	if apart := estimate(t, m, s, e); slices.Equal(apart.Banks[0].Mean, apart.Banks[States-1].Mean) {
		t.Error("the states stay tied")
	}
}

func TestNaNNeverReachesAModel(t *testing.T) {
	m, corpus := randomCorpus(4, 2)
	s, _, _ := pass(t, m, Search{Margin: 32}, corpus, nil)
	s.banks[1].values[0] = math.NaN()
	if _, err := Estimate(m, s, htsEstimation); err == nil {
		t.Error("a model was estimated")
	}
}

func TestStoredPartsAddUpToTheWhole(t *testing.T) {
	m, corpus := randomCorpus(5, 9)
	whole, _, _ := pass(t, m, Search{Margin: 32}, corpus, nil)
	var sum Statistics
	if err := sum.Add(whole); err != nil {
		t.Fatal(err)
	}
	sum.Reset()
	for part := range slices.Chunk(corpus, 2) {
		s, _, _ := pass(t, m, Search{Margin: 32}, part, nil)
		stored, err := DecodeStatistics(s.Encode())
		if err != nil {
			t.Fatal(err)
		}
		if err := sum.Add(stored); err != nil {
			t.Fatal(err)
		}
	}
	sameSums(t, &sum, whole, 1e-12)
}

func untiedPass(t *testing.T, m *Model, corpus []*Utterance) Untied {
	a := NewUntiedAccumulator(NewScorer(m), Search{Margin: 32}, 10)
	for _, u := range corpus {
		ends := evenEnds(u)
		if _, _, err := a.Add(u, Alignment{Earliest: ends, Latest: ends}); err != nil {
			t.Fatal(err)
		}
	}
	return a.Untied()
}

// phoneTree has the monophones for leaves, in their order.
var phoneTree = &tree.Tree{Nodes: []tree.Node{{Question: 2, No: 1, Yes: ^2}, {Question: 1, No: ^0, Yes: ^1}}}

func TestUntiedStatisticsTieBackToTheTiedOnes(t *testing.T) {
	m, corpus := randomCorpus(6, 10)
	want, _, _ := pass(t, m, Search{Margin: 32}, corpus, nil)
	untied := untiedPass(t, m, corpus)
	if rows := len(untied.Contexts.Speakers); rows != 2*3*2 {
		t.Errorf("%d rows for 2 speakers, 3 phones and 2 contexts", rows)
	}
	var tables []tree.Table
	for _, moments := range untied.Moments {
		tables = append(tables, tree.Table{Contexts: untied.Contexts, Moments: moments})
	}
	tied := m.WithTrees(slices.Repeat([]*tree.Tree{phoneTree}, len(m.Banks)), 4)
	got, err := Tie(tied, tables)
	if err != nil {
		t.Fatal(err)
	}
	a, b := estimate(t, tied, got, htsEstimation), estimate(t, m, want, htsEstimation)
	for i := range a.Banks {
		for k := range a.Banks[i].Mean {
			near(t, "mean", float64(a.Banks[i].Mean[k]), float64(b.Banks[i].Mean[k]), 1e-5)
			near(t, "variance", float64(a.Banks[i].Variance[k]/b.Banks[i].Variance[k]), 1, 1e-5)
		}
	}
}

func TestOffsetsFindASpeakersShift(t *testing.T) {
	_, corpus := randomCorpus(7, 80)
	for _, u := range corpus[40:] {
		for i := range u.Static[1] {
			u.Static[1][i] += 0.7
		}
	}
	m, _ := trainFromNothing(t, corpus, 2, htsEstimation)
	problems, err := Problems(m, untiedPass(t, m, corpus).Residuals, Clustering{Cohort: []int32{0, 0}, Normalise: true})
	if err != nil {
		t.Fatal(err)
	}
	offsets := problems[States+2].Offsets
	near(t, "the difference in log F0", offsets[1][0]-offsets[0][0], 0.7, 0.15)
}

func FuzzDecode(f *testing.F) {
	m, corpus := randomCorpus(8, 1)
	s, alignments, _ := pass(f, m, Search{Margin: 32}, corpus, nil)
	tied := estimate(f, m.WithTrees(slices.Repeat([]*tree.Tree{phoneTree}, len(m.Banks)), 4), s, htsEstimation)
	for _, model := range []*Model{m, tied, NewMonophones(m.Streams, m.Phones)} {
		if again, err := DecodeModel(model.Encode()); err != nil || !bytes.Equal(again.Encode(), model.Encode()) {
			f.Fatalf("a model does not survive storage: %v", err)
		}
		f.Add(model.Encode())
	}
	f.Add(s.Encode())
	f.Add(EncodeAlignments(alignments))
	f.Add(triangularTransform(rand.New(rand.NewPCG(1, 2)), m).Encode())
	f.Fuzz(func(_ *testing.T, data []byte) {
		if transform, err := DecodeTransform(data); err == nil {
			u := *corpus[0]
			u.Transform = transform
			_, _, _ = NewAccumulator(NewScorer(m), Search{Margin: 4}, 1).Add(&u, alignments[0])
		}
		if model, err := DecodeModel(data); err == nil {
			_, _, _ = NewAccumulator(NewScorer(model), Search{Margin: 4}, 1).Add(corpus[0], alignments[0])
		}
		if stored, err := DecodeStatistics(data); err == nil {
			_, _ = Estimate(m, stored, htsEstimation)
		}
		if stored, err := DecodeAlignments(data); err == nil && len(stored) > 0 {
			_, _, _ = NewAccumulator(NewScorer(m), Search{Margin: 4}, 1).Add(corpus[0], stored[0])
		}
	})
}
