package feature

// Interval is the frames from Start to End-1.
type Interval struct{ Start, End int }

// Frames returns its length.
func (i Interval) Frames() int { return i.End - i.Start }

// A frame is speech down to these levels, in nats below the mean gain of the voiced frames.
// Unvoiced ones must be loud, since noise has a high gain for its power.
const (
	voicedRange   = 3
	unvoicedRange = 0.5
	minSpeechRun  = 8 // frames; a click is shorter
)

// Silences is a voice activity detector: it returns the stretches that hold nothing but silence,
// faint noise or weak unvoiced sounds. An utterance without voice gives it no level, and has none.
func Silences(p Parameters, frames int) (silences []Interval) {
	if len(p) <= LF0 || len(p[LF0]) != frames || frames == 0 {
		return nil
	}
	dim := len(p[MGC]) / frames
	var sum float64
	voiced := 0
	for t, lf0 := range p[LF0] {
		if lf0 != Unvoiced {
			sum += float64(p[MGC][t*dim])
			voiced++
		}
	}
	if voiced < minSpeechRun {
		return nil
	}
	level, start, run := float32(sum/float64(voiced)), 0, 0
	for t, lf0 := range p[LF0] {
		run++
		if below := level - p[MGC][t*dim]; below > voicedRange || below > unvoicedRange && lf0 == Unvoiced {
			run = 0
		}
		if run >= minSpeechRun {
			if onset := t + 1 - run; onset > start {
				silences = append(silences, Interval{start, onset})
			}
			start = t + 1
		}
	}
	if 0 < start && start < frames {
		silences = append(silences, Interval{start, frames})
	}
	return silences
}
