package classifier

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

const frameSeconds = 0.005

// polarities are those of the early and late commands of four tones.
var polarities = [][2]float64{{1, 1}, {-1, 1}, {-1, -1}, {1, -1}}

// talker makes synthetic contours with the Fujisaki model.
type talker struct{ hertz, amplitude float64 }

type sentence struct {
	contour   prosody.Contour
	energy    []float64
	syllables []prosody.Syllable
}

func (s sentence) measure() Utterance { return Measure(s.contour, s.energy, nil, s.syllables) }

// say gives each syllable an unvoiced consonant and a vowel, and pauses after every fifth.
func (k talker) say(random *rand.Rand, syllables int) (s sentence) {
	const consonant, pause = 12, 60 // frames
	model, at := prosody.Fujisaki{LogBase: math.Log(k.hertz), Phrases: []prosody.PhraseCommand{{Amplitude: 0.2}}}, pause
	for i := range syllables {
		own := prosody.Syllable{
			Start:  at,
			End:    at + consonant + 25 + random.IntN(30),
			Tone:   random.IntN(len(polarities)),
			Phrase: i / 5,
		}
		from, half := float64(at+consonant)*frameSeconds-0.05, float64(own.End-at-consonant)*frameSeconds/2
		for j, sign := range polarities[own.Tone] {
			onset := from + float64(j)*half
			model.Tones = append(
				model.Tones,
				prosody.ToneCommand{
					Onset:     onset,
					Offset:    onset + half,
					Amplitude: sign * k.amplitude * (0.8 + 0.4*random.Float64()),
				},
			)
		}
		if s.syllables, at = append(s.syllables, own), own.End; i%5 == 4 {
			at += pause
		}
	}
	frames := at + pause
	logF0 := model.LogF0(frames, frameSeconds)
	s.contour, s.energy = prosody.Contour{
		LogF0:        make([]float32, frames),
		FrameSeconds: frameSeconds,
	}, make(
		[]float64,
		frames,
	)
	for t := range frames {
		s.contour.LogF0[t] = feature.Unvoiced
	}
	for _, own := range s.syllables {
		for t := own.Start; t < own.End; t++ {
			s.energy[t] = 45 + 15*math.Sin(math.Pi*float64(t-own.Start)/float64(own.End-own.Start)) + 0.5*random.NormFloat64()
			if t >= own.Start+consonant {
				s.contour.LogF0[t] = logF0[t] + float32(0.015*random.NormFloat64())
			}
		}
	}
	return s
}

func (k talker) corpus(seed uint64, utterances, syllables int) (all []Utterance, speaker Speaker) {
	random := rand.New(rand.NewPCG(seed, 1))
	for range utterances {
		u := k.say(random, syllables).measure()
		all = append(all, u)
		speaker.Accumulate(u)
	}
	return all, speaker
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func gather(t testing.TB, m *Model, utterances []Utterance, speaker Speaker) *Statistics {
	s := NewStatistics(m.Tones())
	for _, u := range utterances {
		check(t, s.Accumulate(m, u, speaker))
	}
	return s
}

// train has one tone more than the talkers use.
func train(t testing.TB, utterances []Utterance, speaker Speaker) (m *Model) {
	m = New(len(polarities) + 1)
	for range Passes {
		var err error
		m, err = gather(t, m, utterances, speaker).Estimate()
		check(t, err)
	}
	var examples Examples
	for _, u := range utterances {
		check(t, examples.Accumulate(u, speaker))
	}
	return fixture.Must(m.WithNetwork(&examples))(t)
}

var low, high = talker{110, 0.2}, talker{260, 0.3}

func trained(t testing.TB) *Model {
	utterances, speaker := low.corpus(1, 80, 12)
	return train(t, utterances, speaker)
}

func errorPercent(m *Model, utterances []Utterance, speaker Speaker) float64 {
	confusion, wrong, all := NewConfusion(m.Tones()), 0, 0
	for _, u := range utterances {
		wrong, all = wrong+confusion.Accumulate(u.Tones(), m.Match(u, speaker).Best(1)[0].Tones), all+len(u.syllables)
	}
	return 100 * float64(wrong) / float64(all)
}
