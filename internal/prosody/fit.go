package prosody

import (
	"math"
	"slices"
)

// The fit minimises the integral of the squared error in ln F0 over the voiced
// time, plus ridge penalties: penalty · (amplitude - prior)², with penalty in seconds.
const (
	basePenalty     = 0.02
	baseBelowMedian = 0.15 // the prior of ln Fb
	phrasePenalty   = 0.01
	phrasePrior     = 0.2
	tonePenalty     = 0.002

	phraseLead     = 0.25 // seconds from a phrase command's default time to its first syllable
	maxPhraseShift = 0.2  // seconds that it may move either way
	phraseStep     = 0.02

	// The penalties are priors, so they scale with the noise: by 1 at this RMS error
	// in ln F0, and by less as the fit improves.
	referenceError  = 0.025
	minPenaltyScale = 0.02

	maxRounds = 10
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
	median := float64(values[len(values)/2])
	f.base = term{signal: f.weights, prior: median - baseBelowMedian, penalty: basePenalty}
	terms := []*term{&f.base}
	for i, s := range syllables {
		if i == 0 || s.Phrase != syllables[i-1].Phrase {
			p := f.newPhrase(s)
			f.phrases = append(f.phrases, p)
			terms = append(terms, &p.term)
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
	penaltyScale := 1.0
	for range maxRounds {
		copy(f.residual.values, f.target.values)
		for _, t := range terms {
			f.residual.add(-t.amplitude, t.signal)
		}
		meanSquare := f.residual.dot(f.residual) / f.weights.dot(f.weights)
		wanted := min(max(meanSquare/(referenceError*referenceError), minPenaltyScale), 1)
		for _, t := range terms {
			t.penalty *= wanted / penaltyScale
		}
		moved := wanted < 0.9*penaltyScale
		penaltyScale = wanted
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
	f.weights.values = make([]float64, n)
	f.target.values = make([]float64, n)
	f.residual.values = make([]float64, n)
	weight := math.Sqrt(c.FrameSeconds)
	for t, v := range c.LogF0 {
		if Voiced(v) {
			f.weights.values[t] = weight
			f.target.values[t] = weight * float64(v)
		}
	}
	sample := func(response func(float64) float64, seconds float64) []float64 {
		values := make([]float64, c.Frames(seconds)+2)
		for t := range values {
			values[t] = response(float64(t) * c.FrameSeconds)
		}
		return values
	}
	f.gp = sample(phraseResponse, phraseSeconds)
	f.gt = sample(ToneResponse, toneSeconds)
	return f
}

// weightedResponse returns the weighted response to a command at frame at, up to frame until.
// It reuses old's memory.
func (f *fit) weightedResponse(old signal, response []float64, at, until int) signal {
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
	number, time, defaultTime int
}

func (f *fit) newPhrase(first Syllable) *phrase {
	p := &phrase{term: term{sign: 1, prior: phrasePrior, penalty: phrasePenalty}, number: first.Phrase}
	p.defaultTime = first.Start - f.Frames(phraseLead)
	f.placePhrase(p, p.defaultTime)
	return p
}

func (f *fit) placePhrase(p *phrase, time int) {
	p.time = time
	p.signal = f.weightedResponse(p.signal, f.gp, time, time+len(f.gp))
}

// movePhrase gives a phrase command its best time and amplitude, with the others fixed.
func (f *fit) movePhrase(p *phrase) (moved bool) {
	f.residual.add(p.amplitude, p.signal)
	old := p.time
	best := p.time
	bestGain := math.Inf(-1)
	step := max(f.Frames(phraseStep), 1)
	reach := f.Frames(maxPhraseShift) / step * step
	for time := p.defaultTime - reach; time <= p.defaultTime+reach; time += step {
		f.placePhrase(p, time)
		correlation := p.dot(f.residual) + p.penalty*p.prior
		amplitude := clampToSign(correlation/(p.dot(p.signal)+p.penalty), p.sign)
		if gain := amplitude * correlation; gain > bestGain {
			best, bestGain, p.amplitude = time, gain, amplitude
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
				onset, offset := p.frame(p.times[2*k]), p.frame(p.times[2*k+1])
				model.Tones = append(model.Tones, ToneCommand{seconds(onset), seconds(offset), t.amplitude, p.syllable})
			}
		}
	}
	return model
}
