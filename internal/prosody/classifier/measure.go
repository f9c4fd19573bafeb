// Package classifier recognises the tones of syllables by analysis-by-synthesis
// (Potisuk): it synthesises the F0 of candidate sequences of tones with a trained
// Fujisaki model, and keeps those that match the speech best. A small neural
// network, which also hears the spectrum, rescores the candidates.
//
//	contour, spectrum, syllables ─Measure─▶ Utterance ─Speaker.Accumulate─▶ Speaker
//	Utterance, Speaker ─Statistics.Accumulate, Add, Estimate (Passes times)─▶ Model
//	Utterance, Speaker ─Examples.Accumulate, Model.WithNetwork─▶ Model
//	Utterance, Speaker ─Model.Match─▶ Lattice ─▶ Best, Scores
//
// Tones count from 0, as in prosody.Syllable.
package classifier

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// points is the length of a syllable's profile.
const points = 16

// The cues of a syllable other than pitch.
const (
	cueLength       = iota // ln seconds
	cueVoicedLength        // ln seconds
	cueVoicing             // the share of the voiced portion that has F0
	cueTail                // the share of the syllable that follows its voiced portion
	cueEnergy              // the first cosine terms of the energy profile
	cueDropRate     = cueEnergy + energyTerms
	cues            = cueDropRate + 1

	energyTerms = 4
)

const maxGapSeconds = 0.01 // seconds without F0 that do not end a voiced stretch

// The ends of a voiced portion.
const onset, offset = 0, 1

// Utterance is all that the classifier needs to know of some speech.
type Utterance struct {
	syllables []measured
	hasEnergy bool
}

// measured is a syllable before normalisation.
type measured struct {
	tone, phrase int
	voiced       [2]float64      // its voiced portion, in seconds
	logF0        [points]float64 // through that portion
	cues         [cues]float64
	details
}

// Tones returns the tones with which the syllables were given.
func (u Utterance) Tones() []int {
	tones := make([]int, len(u.syllables))
	for i, s := range u.syllables {
		tones[i] = s.tone
	}
	return tones
}

// Measure smooths a contour, and takes the profile of each syllable. The energy is in dB for
// each frame, as Energies makes it of the mel-cepstra; with nil for both, F0 is the only
// evidence. The syllables' own tones serve only for training.
func Measure(c prosody.Contour, energy []float64, melCepstra []float32, syllables []prosody.Syllable) Utterance {
	u := Utterance{make([]measured, len(syllables)), energy != nil}
	frames := len(c.LogF0)
	if frames == 0 {
		c.LogF0 = []float32{feature.Unvoiced}
		energy = []float64{0}
		frames = 1
	}
	logF0, width := interpolated(c.Smoothed().LogF0), len(melCepstra)/frames
	var loudness, peak float64
	for i, s := range syllables {
		start := min(max(s.Start, 0), frames-1)
		end := min(max(s.End, start+1), frames)
		from, to, voiced := voicedPortion(c.LogF0[start:end], c.Frames(maxGapSeconds))
		from, to = start+from, start+to
		m := &u.syllables[i]
		m.tone = s.Tone
		m.phrase = s.Phrase
		m.logF0 = profile(logF0[from:to])
		m.voiced = [2]float64{float64(from) * c.FrameSeconds, float64(to) * c.FrameSeconds}
		m.cues[cueLength] = math.Log(float64(end-start) * c.FrameSeconds)
		m.cues[cueVoicedLength] = math.Log(float64(to-from) * c.FrameSeconds)
		m.cues[cueVoicing] = float64(voiced) / float64(to-from)
		m.cues[cueTail] = float64(end-to) / float64(end-start)
		if u.hasEnergy {
			cosineTerms(m.cues[cueEnergy:cueDropRate], profile(energy[from:to]))
			m.cues[cueDropRate] = -math.Log(float64(dropFrames(energy[from:end])) * c.FrameSeconds)
			loudness += m.cues[cueEnergy] / float64(len(syllables))
			m.measureNucleus(c.LogF0[start:end], logF0[start:end], energy[start:end], c.FrameSeconds)
			m.measureSpectrum(energy[start:end], melCepstra[start*width:end*width])
			peak += floats.Max(energy[start:end]) / float64(len(syllables))
		}
	}
	for i := range u.syllables { // the gain of a recording says nothing
		u.syllables[i].cues[cueEnergy] -= loudness
		floats.AddConst(-peak, u.syllables[i].loudness[:])
	}
	return u
}

// interpolated bridges unvoiced frames by straight lines, and holds the ends.
// With no voiced frame it is all 0.
func interpolated(logF0 []float32) []float64 {
	values, last := make([]float64, len(logF0)), -1
	for t, v := range logF0 {
		if v == feature.Unvoiced {
			continue
		}
		values[t] = float64(v)
		if last < 0 {
			values[0], last = values[t], 0
		}
		if t-last > 1 {
			floats.Span(values[last:t+1], values[last], values[t])
		}
		last = t
	}
	for t := last + 1; last >= 0 && t < len(values); t++ {
		values[t] = values[last]
	}
	return values
}

// voicedPortion runs from the start of the longest voiced stretch to the last
// voiced frame. That leaves out the previous syllable's voicing in this one's
// consonant, and keeps what follows a creak. With no voice it is the second half.
func voicedPortion(logF0 []float32, gap int) (from, to, voiced int) {
	from, to = len(logF0)/2, len(logF0)
	start, longest := 0, 0
	for t, v := range logF0 {
		if v == feature.Unvoiced {
			continue
		}
		if longest == 0 || t-to > gap {
			start = t
		}
		to = t + 1
		if to-start > longest {
			from, longest = start, to-start
		}
	}
	return from, to, countVoiced(logF0[from:to])
}

func countVoiced(logF0 []float32) (n int) {
	for _, v := range logF0 {
		if v != feature.Unvoiced {
			n++
		}
	}
	return n
}

// profile samples values at the middles of equal segments.
func profile(values []float64) (p [points]float64) {
	for k := range p {
		at := max((float64(k)+0.5)*float64(len(values))/points-0.5, 0)
		t := int(at)
		p[k] = values[t] + (at-float64(t))*(values[min(t+1, len(values)-1)]-values[t])
	}
	return p
}

// dropFrames counts the frames in which the amplitude falls from 90% to 10% of its peak, or the syllable ends.
func dropFrames(energy []float64) int {
	const at90, at10 = 0.9, 20 // dB below the peak
	peak := floats.MaxIdx(energy)
	below := func(dB float64) int {
		if t := slices.IndexFunc(energy[peak:], func(e float64) bool { return e < energy[peak]-dB }); t >= 0 {
			return t
		}
		return len(energy) - peak
	}
	return below(at10) - below(at90) + 1
}

var cosines = func() (table [points][points]float64) {
	for j := range table {
		for k := range points {
			table[j][k] = math.Cos(math.Pi*float64(j)*(float64(k)+0.5)/points) / points
		}
	}
	return table
}()

// cosineTerms fills terms with a profile's mean, fall, curvature and so on. A
// profile is smooth, so a few hold all but its noise.
func cosineTerms(terms []float64, p [points]float64) {
	for j := range terms {
		terms[j] = floats.Dot(cosines[j][:], p[:])
	}
}
