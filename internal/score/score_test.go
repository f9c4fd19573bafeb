package score

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

// flatVoice says zeros at 100 Hz, for two frames a state.
func flatVoice() *model.Voice {
	analysis := fixture.Analysis()
	analysis.Order = 2
	m := hsmm.NewMonophones(analysis.Streams(), []string{"a", "pau"})
	for i := range m.Banks {
		b := &m.Banks[i]
		b.Tree, b.Mean, b.Variance = &tree.Tree{}, make([]float32, b.Size()), slices.Repeat([]float32{1}, b.Size())
		if b.Layout.MultiSpace {
			b.Mean[0], b.Voiced = float32(math.Log(100)), []float32{1, 1, 1}
		}
	}
	m.Banks[m.DurationBank()].Mean = []float32{2, 2, 2, 2, 2}
	return &model.Voice{Analysis: analysis, Model: m}
}

// accumulate scores the flat voice.
func accumulate(s *Sums, u *acoustic.Utterance, phoneEnds []int, tones []Tone) {
	v := flatVoice()
	s.Accumulate(v, u, phoneEnds, Generate(v, u.Tokens, phoneEnds), tones, new(Offset))
}

func TestScoresOfKnownErrors(t *testing.T) {
	// The pause is wrong in every way, and must not count. The vowel is 6 frames
	// too long, an octave high, and unvoiced in its last quarter.
	octave := float32(math.Log(200))
	u := &acoustic.Utterance{Frames: 23, Tokens: []acoustic.Token{{Phone: "pau"}, {Phone: "a"}}, Static: [][]float32{
		slices.Concat(slices.Repeat([]float32{9, 9, 9}, 7), slices.Repeat([]float32{5, 0.3, 0.4}, 16)),
		slices.Concat(
			slices.Repeat([]float32{9}, 7),
			slices.Repeat([]float32{octave}, 12),
			slices.Repeat([]float32{feature.Unvoiced}, 4),
		),
	}}
	var one, two Sums
	accumulate(&one, u, []int{7, 23}, nil)
	two.Add(one)
	two.Add(one)
	got := two.Estimate()
	for name, pair := range map[string][2]float64{
		"MCD": {*got.MCD, 10 / math.Ln10 * math.Sqrt2 * 0.5}, "F0": {*got.F0RMSE, 1200},
		"voicing": {*got.VoicingError, 25}, "duration": {*got.DurationRMSE, 30}, "utterances": {float64(got.Utterances), 2},
	} {
		if !(math.Abs(pair[0]-pair[1]) < 0.01) {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestNothingVoicedHasNoF0Score(t *testing.T) {
	var s Sums
	accumulate(
		&s,
		&acoustic.Utterance{
			Frames: 5,
			Tokens: []acoustic.Token{{Phone: "a"}},
			Static: [][]float32{make([]float32, 15), slices.Repeat([]float32{feature.Unvoiced}, 5)},
		},
		[]int{5},
		nil,
	)
	if got := s.Estimate(); got.F0RMSE != nil || *got.VoicingError != 100 {
		t.Errorf("got %+v", got)
	}
}

func TestSyllablesAndTones(t *testing.T) {
	// Every phone is predicted to last 10 frames. The first syllable's errors cancel,
	// and the second is 20 frames too long, and rises a semitone every 3 frames.
	tokens := []acoustic.Token{
		{Phone: "a", Tone: 1, Opens: true},
		{Phone: "a", Tone: 1},
		{Phone: "a", Tone: 2, Opens: true},
		{Phone: "pau"},
	}
	logF0 := slices.Repeat([]float32{float32(math.Log(100))}, 60)
	for frame := range 30 {
		logF0[20+frame] += float32(frame/3) * math.Ln2 / 12
	}
	var s Sums
	var centred [2]Tone
	tones := make([]Tone, 2)
	accumulate(
		&s,
		&acoustic.Utterance{Frames: 60, Tokens: tokens, Static: [][]float32{make([]float32, 180), logF0}},
		[]int{6, 20, 50, 60},
		tones,
	)
	for i := range tones {
		centred[i].Add(tones[i], math.Log(200))
	}
	level, rising := centred[0].Sums.Estimate(), centred[1].Sums.Estimate()
	got := slices.Concat(
		[]float64{*s.Estimate().SyllableRMSE, *level.SyllableRMSE, *rising.SyllableRMSE, *level.F0RMSE, *rising.F0RMSE},
		centred[1].Natural.Semitones(),
		centred[1].Generated.Semitones()[9:],
	)
	want := []float64{100 / math.Sqrt2, 0, 100, 0, 100 * math.Sqrt(28.5), -12, -11, -10, -9, -8, -7, -6, -5, -4, -3, -12}
	if !floats.EqualApprox(got, want, 1e-3) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBootstrapCoversTheTruthAndPairs(t *testing.T) {
	const trials, utterances = 200, 40
	random, mcd, covered := rand.New(rand.NewPCG(3, 4)), Measures()[0], 0
	unit := mcd.Of((&Sums{Frames: 1, Distortion: 1}).Estimate())
	for range trials {
		var voice, worse []Sums
		for range utterances {
			distortion := 10 + random.NormFloat64()
			voice, worse = append(
				voice,
				Sums{Frames: 1, Distortion: distortion},
			), append(
				worse,
				Sums{Frames: 1, Distortion: distortion + 0.01},
			)
		}
		own := Resample(voice, 200)
		if low, high := own.Interval(mcd, nil); low < 10*unit && 10*unit < high {
			covered++
		}
		if low, high := Resample(worse, 200).Interval(mcd, own); math.Abs(low-0.01*unit) > 1e-9 ||
			math.Abs(high-0.01*unit) > 1e-9 {
			t.Fatalf("a steady difference has the interval %v to %v", low, high)
		}
		if low, _ := own.Interval(Measures()[1], nil); !math.IsNaN(low) {
			t.Fatalf("F0 was not measured, and has an interval from %v", low)
		}
	}
	if covered < trials*88/100 || covered > trials*99/100 {
		t.Errorf("%d of %d intervals hold the true score", covered, trials)
	}
}
