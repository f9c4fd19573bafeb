package prosody

import (
	"math"
	"slices"
)

// The fit minimises the integral of the squared error in ln F0 over the voiced
// time, plus costs that settle what the contour leaves open. A cost is a
// stiffness, in seconds, times the square of a distance from the usual value.
const (
	baseStiffness   = 0.02
	baseBelowMedian = 0.15 // the usual ln Fb
	phraseStiffness = 0.01
	usualPhrase     = 0.2
	toneStiffness   = 0.002

	phraseLead    = 0.25 // seconds from the usual phrase command to its first syllable
	phraseFreedom = 0.2  // seconds that it may move either way
	phraseStep    = 0.02

	// The costs are priors, so they weigh with the noise: fully at this RMS error
	// in ln F0, and less as the fit comes closer.
	usualError    = 0.025
	leastFirmness = 0.02

	rounds = 10 // at most
)

// FitFujisaki fits one phrase command to each phrase, and up to two tone commands
// to each syllable, to the smoothed contour. The syllables are in order of time.
// The commands are tone.System.Commands; a tone that they lack gets either sign.
// Tone commands come in order of time and do not overlap, and those whose best
// amplitude is 0 are left out. With nothing voiced the model is empty.
func FitFujisaki(c Contour, syllables []Syllable, commands []string) Fujisaki {
	c = c.Smoothed()
	values := c.sorted()
	if len(values) == 0 {
		return Fujisaki{}
	}
	f := newFit(c)
	f.base = term{signal: f.weights, usual: float64(values[len(values)/2]) - baseBelowMedian, stiffness: baseStiffness}
	terms := []*term{&f.base}
	for i, s := range syllables {
		if i == 0 || s.Phrase != syllables[i-1].Phrase {
			p := f.newPhrase(s)
			f.phrases, terms = append(f.phrases, p), append(terms, &p.term)
		}
		polarities := ""
		if s.Tone >= 0 && s.Tone < len(commands) {
			polarities = commands[s.Tone]
		}
		if p := f.newPulses(i, s, polarities); p != nil {
			f.pulses = append(f.pulses, p)
			for k := range p.terms {
				terms = append(terms, &p.terms[k])
			}
		}
	}
	fitAmplitudes(terms, f.target)
	firmness := 1.0
	for range rounds {
		copy(f.residual.values, f.target.values)
		for _, t := range terms {
			f.residual.add(-t.amplitude, t.signal)
		}
		wanted := min(max(f.residual.dot(f.residual)/f.weights.dot(f.weights)/(usualError*usualError), leastFirmness), 1)
		for _, t := range terms {
			t.stiffness *= wanted / firmness
		}
		moved := wanted < 0.9*firmness
		firmness = wanted
		for i := range f.pulses {
			moved = f.movePulses(i) || moved
		}
		for _, p := range f.phrases {
			moved = f.movePhrase(p) || moved
		}
		fitAmplitudes(terms, f.target)
		if !moved {
			break
		}
	}
	return f.model()
}

// fit is the state of the search. Its signals are multiplied by the weights, so
// that their products are integrals over the voiced time.
type fit struct {
	Contour
	weights, target, residual signal
	gp, gt                    []float64 // the responses, by frame, until they settle

	base    term
	phrases []*phrase
	pulses  []*pulses
}

func newFit(c Contour) *fit {
	n := len(c.LogF0)
	f := &fit{Contour: c}
	f.weights.values, f.target.values, f.residual.values = make([]float64, n), make([]float64, n), make([]float64, n)
	weight := math.Sqrt(c.FrameSeconds)
	for t, v := range c.LogF0 {
		if voiced(v) {
			f.weights.values[t], f.target.values[t] = weight, weight*float64(v)
		}
	}
	sample := func(response func(float64) float64, seconds float64) []float64 {
		values := make([]float64, c.frames(seconds)+2)
		for t := range values {
			values[t] = response(float64(t) * c.FrameSeconds)
		}
		return values
	}
	f.gp, f.gt = sample(phraseResponse, phraseSeconds), sample(ToneResponse, toneSeconds)
	return f
}

// respond returns the weighted response to a command at one frame, up to another,
// in the memory of an old signal.
func (f *fit) respond(old signal, response []float64, at, until int) signal {
	until = min(max(until, 0), len(f.LogF0))
	start := min(max(at, 0), until)
	values := slices.Grow(old.values[:0], until-start)[:until-start]
	for i, weight := range f.weights.values[start:until] {
		values[i] = weight * response[min(start+i-at, len(response)-1)]
	}
	return signal{start, values}
}

// phrase is a phrase command, with its times in frames.
type phrase struct {
	term
	number, time, usualTime int
}

func (f *fit) newPhrase(first Syllable) *phrase {
	p := &phrase{term: term{sign: 1, usual: usualPhrase, stiffness: phraseStiffness}, number: first.Phrase}
	p.usualTime = first.Start - f.frames(phraseLead)
	f.placePhrase(p, p.usualTime)
	return p
}

func (f *fit) placePhrase(p *phrase, time int) {
	p.time, p.signal = time, f.respond(p.signal, f.gp, time, time+len(f.gp))
}

// movePhrase gives a phrase command its best time and amplitude, with all else as it is.
func (f *fit) movePhrase(p *phrase) (moved bool) {
	f.residual.add(p.amplitude, p.signal)
	old, best, most := p.time, p.time, math.Inf(-1)
	step := max(f.frames(phraseStep), 1)
	reach := f.frames(phraseFreedom) / step * step
	for time := p.usualTime - reach; time <= p.usualTime+reach; time += step {
		f.placePhrase(p, time)
		pull := p.dot(f.residual) + p.stiffness*p.usual
		amplitude := within(pull/(p.dot(p.signal)+p.stiffness), p.sign)
		if gain := amplitude * pull; gain > most {
			best, most, p.amplitude = time, gain, amplitude
		}
	}
	f.placePhrase(p, best)
	f.residual.add(-p.amplitude, p.signal)
	return best != old
}

func (f *fit) model() Fujisaki {
	model := Fujisaki{LogBase: f.base.amplitude}
	seconds := func(frame int) float64 { return float64(frame) * f.FrameSeconds }
	for _, p := range f.phrases {
		model.Phrases = append(model.Phrases, PhraseCommand{seconds(p.time), p.amplitude, p.number})
	}
	for _, p := range f.pulses {
		for k, t := range p.terms {
			if t.amplitude != 0 {
				model.Tones = append(model.Tones, ToneCommand{seconds(p.frame(p.times[2*k])), seconds(p.frame(p.times[2*k+1])), t.amplitude, p.syllable})
			}
		}
	}
	return model
}
