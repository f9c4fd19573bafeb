package stress

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

var _ codeword.Predictor = (*Model)(nil)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestInterpolation(t *testing.T) {
	const none = feature.Unvoiced
	got, want := interpolate([]float32{none, 4, none, none, 7, 5, none}), []float64{4, 4, 5, 6, 7, 5, 5}
	if !floats.EqualApprox(
		got,
		want,
		1e-12,
	) {
		t.Errorf("got %v, want %v", got, want)
	}
	contour := prosody.Contour{LogF0: []float32{none, none, 5}, FrameSeconds: 0.005}
	for _, s := range Measure(contour, []prosody.Syllable{{End: 2}, {Start: 2, End: 2}, {Start: 7, End: 9}}) {
		if s.voiced() || !numeric.Finite(s.LogSeconds) || floats.Norm(Speaker{}.outputs(&s, 11)[1:], 2) != 0 {
			t.Errorf("a syllable without voice is %v", s)
		}
	}
}

func TestTransformIsTheIntegralOfTheStaircase(t *testing.T) {
	const parts = 3000
	contour := []float64{5, 5.3, 4.9}
	for k, got := range dct(contour) {
		want := 0.0
		for i := range parts {
			want += contour[i*len(contour)/parts] * math.Cos(math.Pi*float64(k)*(float64(i)+0.5)/parts) / parts
		}
		if k > 0 {
			want *= math.Sqrt2
		}
		if math.Abs(float64(got)-want) > 1e-5 {
			t.Errorf("coefficient %d is %v, want %v", k, got, want)
		}
	}
}

// spoken is a synthetic utterance of syllables with two phones, after a pause.
type spoken struct {
	tokens    []acoustic.Token
	ends      []int
	contour   prosody.Contour
	strengths []float64
}

const (
	plainQuestions = 70
	strongQuestion = 66 // of a syllable's last phone
)

// speak alternates a rising and a falling tone. Strength lengthens a syllable a little
// and widens its contour, and half of its variance follows from one answer. Heights vary more.
func speak(random *rand.Rand, logF0 float64) (u spoken) {
	u = spoken{
		tokens:  []acoustic.Token{{Answers: make([]uint64, 2)}},
		ends:    []int{1},
		contour: prosody.Contour{LogF0: []float32{feature.Unvoiced}, FrameSeconds: 0.005},
	}
	for i := range 8 {
		first := acoustic.Token{Tone: uint8(1 + i%2), Opens: true, Answers: []uint64{random.Uint64(), random.Uint64()}}
		last := acoustic.Token{Tone: first.Tone, Answers: []uint64{random.Uint64(), random.Uint64()}}
		strength := (random.NormFloat64() - 1) / math.Sqrt2
		if last.Answers.Yes(strongQuestion) {
			strength += math.Sqrt2
		}
		frames, height := int(40*math.Exp(0.08*strength)), logF0+0.15*random.NormFloat64()
		for t := range frames {
			rise := float64(1-2*(i%2)) * 0.15 * math.Exp(0.3*strength) * (float64(t)/float64(frames) - 0.5)
			u.contour.LogF0 = append(u.contour.LogF0, float32(height+rise+0.005*random.NormFloat64()))
		}
		u.tokens, u.strengths = append(u.tokens, first, last), append(u.strengths, strength)
		u.ends = append(u.ends, len(u.contour.LogF0)-frames/2, len(u.contour.LogF0))
		u.contour.LogF0, u.tokens, u.ends = append(
			u.contour.LogF0,
			slices.Repeat([]float32{feature.Unvoiced}, 8)...), append(
			u.tokens,
			u.tokens[0],
		), append(
			u.ends,
			len(u.contour.LogF0)+8,
		)
	}
	return u
}

func speech(seed uint64, utterances int, logF0 float64) (all []spoken, syllables []Syllable, speaker Speaker) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range utterances {
		u := speak(random, logF0)
		all, syllables = append(all, u), append(syllables, Measure(u.contour, prosody.Syllables(u.tokens, u.ends))...)
	}
	speaker.Accumulate(syllables)
	return all, syllables, speaker
}

// learn knows a third tone, which nobody speaks.
func learn(t testing.TB, projection string, utterances int) *Model {
	const tones = 3
	all, syllables, speaker := speech(1, utterances, 5)
	syllables, err := DecodeSyllables(EncodeSyllables(syllables))
	check(t, err)
	c, err := NewCorpus(projection, tones)
	check(t, err)
	c.Add(syllables, speaker)
	spaces, dimensions := c.Spaces()
	fits := make([]*gplvm.Result, len(spaces))
	for i, points := range spaces {
		if len(points) > 0 {
			fits[i], err = gplvm.Fit(
				t.Context(),
				points,
				gplvm.Options{Dimensions: dimensions, Inducing: min(16, utterances+1), Iterations: 40},
				gplvm.LocalMapper{},
			)
			check(t, err)
		}
	}
	m, measured, predictors := c.Model(fits), [][]acoustic.Token{}, make([]*Predictor, tones)
	for _, u := range all {
		measured = append(measured, m.Measured(u.tokens, u.ends, u.contour, speaker))
	}
	for tone := range predictors {
		predictors[tone], err = DecodePredictor(LearnPredictor(measured, tone, plainQuestions).Encode())
		check(t, err)
	}
	m, err = Decode(m.WithPredictors(plainQuestions, predictors).Encode())
	check(t, err)
	return m
}

func mainAxis(tokens []acoustic.Token) (values []float64) {
	for _, s := range prosody.Syllables(tokens, nil) {
		values = append(values, float64(tokens[s.FirstToken].Stress[0]))
	}
	return values
}

func TestTheMainAxisIsTheStrengthOfANewSpeaker(t *testing.T) {
	for _, projection := range []string{Single, Separated} {
		m := learn(t, projection, 40)
		all, _, speaker := speech(2, 20, 5.6)
		var strengths, heard, predicted []float64
		for _, u := range all {
			strengths = append(strengths, u.strengths...)
			heard = append(heard, mainAxis(m.Measured(u.tokens, u.ends, u.contour, speaker))...)
			predicted = append(predicted, mainAxis(m.Complete(u.tokens))...)
		}
		mean, deviation := stat.MeanStdDev(heard, nil)
		if r := stat.Correlation(strengths, heard, nil); !(r > 0.9) || math.Abs(mean) > 0.2 || math.Abs(deviation-1) > 0.2 {
			t.Errorf("%s: the main axis is %.2f ± %.2f, and correlates with strength by %.2f", projection, mean, deviation, r)
		}
		if r := stat.Correlation(strengths, predicted, nil); !(r > 0.6) {
			t.Errorf("%s: its prediction correlates by %.2f, of a possible 0.71", projection, r)
		}

		pictures := m.Picture()
		for tone, p := range pictures[:2] {
			weak, strong := p.Contours[0], p.Contours[4]
			rise := func(c Contour) float32 { return float32(1-2*tone) * (c.Semitones[contourSamples-1] - c.Semitones[0]) }
			if len(p.Points) != 160 || weak.A > -1.5 || weak.Seconds > 0.18 || strong.Seconds < 0.22 || rise(strong) < 2 ||
				projection == Separated && rise(strong) < 2*rise(weak) {
				t.Errorf("%s: tone %d has %d points, and goes from %v to %v", projection, tone, len(p.Points), weak, strong)
			}
			if p.Explained[0] < 0.3 || p.Explained[0] > 0.65 || p.Explained[1] > 0.1 {
				t.Errorf(
					"%s: text explains %v of tone %d, want half of the strength and none of the height",
					projection,
					p.Explained,
					tone,
				)
			}
		}
		if !reflect.DeepEqual(pictures[2], Picture{}) {
			t.Errorf("%s: the unspoken tone has the picture %v", projection, pictures[2])
		}
	}
}

func TestStagewiseSumsMatchTheResiduals(t *testing.T) {
	random, foldOf, y, columns := rand.New(rand.NewPCG(3, 0)), make([]int, 100), make([]float64, 100), make([]bitset, 9)
	for n := range y {
		foldOf[n], y[n] = n%folds, random.NormFloat64()
	}
	for feature := range columns {
		columns[feature] = bitset{random.Uint64(), random.Uint64() >> 28}
	}
	p := newDesign(columns, foldOf, 2).start(y)
	for range 30 {
		p.step()
	}
	residuals, correlations, heldOut := slices.Clone(y), make([]float64, len(columns)), 0.0
	floats.AddConst(-p.offset, residuals)
	for feature, column := range columns {
		column.each(func(n int) { residuals[n] -= p.weights[feature] })
	}
	for n, r := range residuals {
		for feature, column := range columns {
			if foldOf[n] != 2 && column[n/64]>>(n%64)&1 == 1 {
				correlations[feature] += r
			}
		}
		if foldOf[n] == 2 {
			heldOut += r * r
		}
	}
	if len(p.weights) < 2 || !floats.EqualApprox(p.correlations, correlations, 1e-9) ||
		math.Abs(p.heldOutError()-heldOut) > 1e-9 {
		t.Errorf("the pulls are %v and the error %v, want %v and %v", p.correlations, p.heldOutError(), correlations, heldOut)
	}
}

func TestGivenStressIsKept(t *testing.T) {
	m, nan := learn(t, Separated, 3), float32(math.NaN())
	tokens := []acoustic.Token{{}, {Tone: 1, Opens: true}, {Tone: 1}, {Tone: 2}, {Tone: 3}, {Tone: 200}}
	want := m.Complete(tokens)
	want[1].Stress = []float32{9, want[1].Stress[1], -0.6}
	want[2].Stress, want[4].Stress, want[5].Stress = want[1].Stress, []float32{0, 0, 0}, []float32{-7, 0, 0}
	tokens[2].Stress, tokens[5].Stress = []float32{9, nan, -0.6}, []float32{-7}
	if got := m.Complete(tokens); !reflect.DeepEqual(got, want) || got[0].Stress != nil || tokens[1].Stress != nil {
		t.Errorf("got %v, want %v", got, want)
	}
	if codes := m.Predict(tokens); len(codes) != 4 || codes[0][0] != 7 || codes[0][2] != 3 ||
		!bytes.Equal(codes[3], []uint8{0, 4, 4}) {
		t.Errorf("the codewords are %v", codes)
	}
	if none := (*Model)(nil); none.Fields() != nil || none.Projection() != None || len(m.Fields()) != Dimensions ||
		m.Tones() != 3 ||
		m.Plain() != plainQuestions {
		t.Error("a model misdescribes itself")
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range []*Model{learn(f, Single, 0), learn(f, Single, 1), learn(f, Separated, 1)} {
		f.Add(m.Encode())
		f.Add(m.predictors[0].Encode())
	}
	all, syllables, speaker := speech(4, 1, 5)
	f.Add(EncodeSyllables(syllables[:2]))
	f.Fuzz(func(t *testing.T, data []byte) {
		if syllables, err := DecodeSyllables(data); err == nil && len(EncodeSyllables(syllables)) != len(data) {
			t.Errorf("%d bytes hold %v", len(data), syllables)
		}
		if p, err := DecodePredictor(data); err == nil {
			p.predict(all[0].tokens)
		}
		m, err := Decode(data)
		if err != nil {
			return
		}
		if len(m.Encode()) != len(data) || len(m.Picture()) != m.Tones() {
			t.Error("the model changes in the store")
		}
		u := all[0]
		for _, token := range append(m.Complete(u.tokens), m.Measured(u.tokens[:3], u.ends, u.contour, speaker)...) {
			if !numeric.Finite(token.Stress...) {
				t.Fatalf("a token has the stress %v", token.Stress)
			}
		}
	})
}
