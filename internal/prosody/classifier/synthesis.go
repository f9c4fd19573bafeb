package classifier

import (
	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/prosody"
)

// commandLead is how long before its part of a syllable a tone command acts, in seconds.
const commandLead = 0.05

// responses holds the pitch terms that commands of amplitude 1 give a syllable:
// its own early and late ones, and the late one of the syllable before.
type responses struct{ early, late, before [terms]float64 }

func responsesOf(all []normalised, i int) (r responses) {
	from, to := all[i].voiced[onset], all[i].voiced[offset]
	step := func(at float64) []float64 {
		var p [points]float64
		for k := range p {
			p[k] = prosody.ToneResponse(from + (float64(k)+0.5)/points*(to-from) - at + commandLead)
		}
		pitch := make([]float64, terms)
		cosineTerms(pitch, p)
		return pitch
	}
	start, middle := step(from), step((from+to)/2)
	floats.SubTo(r.early[:], start, middle)
	floats.SubTo(r.late[:], middle, step(to))
	if !all[i].first { // that command holds until this syllable's first
		floats.SubTo(r.before[:], step((all[i-1].voiced[onset]+all[i-1].voiced[offset])/2), start)
	}
	return r
}

// command is a response, and the place of its amplitude among a tone's.
type command struct {
	amplitude int
	response  *[terms]float64
}

// amplitudes counts those of one tone: an early and a late one for each stress,
// and three for each neighbour, which is any tone or a pause.
func amplitudes(tones int) int { return 2*stresses + 3*(tones+1) }

// commands lists what makes a syllable's contour. The neighbour before carries
// over into the early command, and the one after is anticipated in the late.
func (r *responses) commands(stress, before, after int) [5]command {
	const neighbours = 2 * stresses
	return [...]command{
		{2 * stress, &r.early},
		{2*stress + 1, &r.late},
		{neighbours + 3*before, &r.before},
		{neighbours + 3*before + 1, &r.early},
		{neighbours + 3*after + 2, &r.late},
	}
}

// synthesise returns the pitch terms of a tone with the given commands.
func (m *Model) synthesise(tone int, commands [5]command) (pitch [terms]float64) {
	own := m.amplitudes[tone*amplitudes(m.tones):]
	for _, c := range commands {
		floats.AddScaled(pitch[:], own[c.amplitude], c.response[:])
	}
	return pitch
}
