package hsmm

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// A long silence outlasts what any pause's model allows, and its noise may suit some phone
// better than it suits the pause. Either draws words into it. So the search skips its middle
// and, within speech, takes the rest for a pause whatever it sounds like. Lengths are in frames.
const (
	keptSilence = 80 // beside speech, where there may be weak sounds
	minCut      = 40

	scoredSilence    = 20
	minMaskedSilence = 60
	maskedPhone      = -1 // the score of a masked frame in any phone but a pause, whose is 0
	// Where labels lack the pause, its silence must not teach a phone. A weight of 0 could leave a state no data.
	maskedWeight = 1e-3
)

// Cuts are the stretches of an utterance that the search skips, in order.
type Cuts []feature.Interval

// CutSilences returns an utterance without the middles of its long silences.
func CutSilences(u *Utterance) (*Utterance, Cuts) {
	var c Cuts
	short, frames := *u, u.Frames
	for _, silence := range feature.Silences(u.Static, u.Frames) {
		if silence.Start > 0 && silence.End < u.Frames && silence.Frames() >= minMaskedSilence {
			short.masked = append(short.masked, maskOf(u, silence))
		}
		if silence.Start > 0 {
			silence.Start += keptSilence
		}
		if silence.End < u.Frames {
			silence.End -= keptSilence
		}
		if silence.Frames() >= minCut {
			c = append(c, silence)
			frames -= silence.Frames()
		}
	}
	// If too little is left for the phones, what was taken for silence was speech.
	if frames < 2*States*len(u.Tokens) {
		return u, nil
	}
	if c == nil {
		return &short, nil
	}
	for i, mask := range short.masked {
		short.masked[i] = feature.Interval{Start: c.shorten(mask.Start), End: c.shorten(mask.End)}
	}
	short.Frames, short.Static = frames, make(feature.Parameters, len(u.Static))
	for k, values := range u.Static {
		dim, start := len(values)/u.Frames, 0
		short.Static[k] = make([]float32, 0, frames*dim)
		for _, cut := range c {
			short.Static[k] = append(short.Static[k], values[start*dim:cut.Start*dim]...)
			start = cut.End
		}
		short.Static[k] = append(short.Static[k], values[start*dim:]...)
	}
	if u.Timed {
		short.Tokens = c.shortTokens(u.Tokens)
	}
	return &short, c
}

// maskOf spares the edges of a silence, unless they are digital silence, which is unlike any pause that was recorded.
func maskOf(u *Utterance, silence feature.Interval) feature.Interval {
	cepstra := u.Static[feature.MGC]
	gain := func(t int) float32 { return cepstra[t*(len(cepstra)/u.Frames)] }
	mask := feature.Interval{Start: silence.Start + scoredSilence, End: silence.End - scoredSilence}
	for mask.Start > silence.Start && gain(mask.Start-1) == gain(mask.Start) {
		mask.Start--
	}
	for mask.End < silence.End && gain(mask.End) == gain(mask.End-1) {
		mask.End++
	}
	return mask
}

func (c Cuts) shortTokens(tokens []acoustic.Token) []acoustic.Token {
	tokens = slices.Clone(tokens)
	for i := range tokens {
		tokens[i].End = c.shorten(tokens[i].End)
	}
	return tokens
}

// shorten maps a frame boundary of the whole utterance to the cut one.
func (c Cuts) shorten(t int) int {
	short := t
	for _, cut := range c {
		short -= min(max(t-cut.Start, 0), cut.Frames())
	}
	return short
}

// restore maps it back. A cut goes to the state that ends at it or spans it.
func (c Cuts) restore(t int) int {
	for _, cut := range c {
		if t >= cut.Start {
			t += cut.Frames()
		}
	}
	return t
}

// Shorten maps an alignment of the whole utterance to the cut one.
func (c Cuts) Shorten(a Alignment) Alignment { return c.mapped(a, c.shorten) }

// Restore maps it back.
func (c Cuts) Restore(a Alignment) Alignment { return c.mapped(a, c.restore) }

func (c Cuts) mapped(a Alignment, f func(int) int) Alignment {
	if c == nil {
		return a
	}
	a = Alignment{slices.Clone(a.Ends), slices.Clone(a.Earliest), slices.Clone(a.Latest)}
	for _, times := range [][]int32{a.Ends, a.Earliest, a.Latest} {
		for j, t := range times {
			times[j] = int32(f(int(t)))
		}
	}
	return a
}

// mask replaces the scores of masked frames. They are those from start on, less a constant.
func (l *lattice) mask(scores []float32, token, start int, constant float64) {
	score := float32(maskedPhone - constant)
	if l.isPause[token] {
		score = float32(-constant)
	}
	l.eachMasked(start, len(scores), func(t int) { scores[t] = score })
}

// eachMasked calls f on the masked ones among n frames, which it counts from start.
func (l *lattice) eachMasked(start, n int, f func(t int)) {
	for _, mask := range l.masked {
		for t := max(mask.Start-start, 0); t < min(mask.End-start, n); t++ {
			f(t)
		}
	}
}

// scoredFrames counts the frames that are not masked.
func (u *Utterance) scoredFrames() int {
	frames := u.Frames
	for _, mask := range u.masked {
		frames -= mask.Frames()
	}
	return frames
}
