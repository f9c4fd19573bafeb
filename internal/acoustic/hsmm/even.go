package hsmm

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// evenEnds splits each phone evenly among its states. Without label times the
// phones share the speech evenly too.
func evenEnds(u *Utterance) []int32 {
	phoneEnds := PhoneEnds(&u.Utterance, Alignment{})
	if !u.Timed {
		phoneEnds = make([]int, len(u.Tokens))
		guessPhoneEnds(u, phoneEnds)
	}
	return splitPhones(u, phoneEnds)
}

// splitPhones returns the ends of the states of phones that end at about the given frames.
func splitPhones(u *Utterance, phoneEnds []int) []int32 {
	phoneEnds[len(phoneEnds)-1] = u.Frames

	ends, start := make([]int32, 0, States*len(u.Tokens)), 0
	for i, end := range phoneEnds {
		// Every state needs a frame, whatever the labels say.
		end = min(max(end, start+States), u.Frames-States*(len(u.Tokens)-1-i))
		for state := range States {
			ends = append(ends, int32(start+(end-start)*(state+1)/States))
		}
		start = end
	}
	return ends
}

// guessPhoneEnds gives the silence around the speech to the outer pauses, and counts that within it for
// nothing. A plain even split would teach phones to model silence.
func guessPhoneEnds(u *Utterance, ends []int) {
	first, last := 0, len(u.Tokens)
	for first < last && label.IsPause(u.Tokens[first].Phone) {
		first++
	}
	for first < last && label.IsPause(u.Tokens[last-1].Phone) {
		last--
	}
	onset, offset := speechSpan(u)
	if first == 0 {
		onset = 0
	}
	if last == len(u.Tokens) {
		offset = u.Frames
	}
	share := func(ends []int, from, to int) {
		for i := range ends {
			ends[i] = from + (to-from)*(i+1)/len(ends)
		}
	}
	var pauses Cuts // within the speech
	speechEnd := offset
	for _, pause := range feature.Silences(u.Static, u.Frames) {
		if onset < pause.Start && pause.End < offset && pause.Frames() >= minMaskedSilence {
			pauses, speechEnd = append(pauses, pause), speechEnd-pause.Frames()
		}
	}
	if first == last || speechEnd-onset < States*(last-first) {
		share(ends, 0, u.Frames)
		return
	}
	share(ends[:first], 0, onset)
	share(ends[first:last], onset, speechEnd)
	for i := first; i < last; i++ {
		ends[i] = pauses.restore(ends[i])
	}
	share(ends[last:], offset, u.Frames)
}

// speechSpan returns the frames from the first loud stretch to the last.
func speechSpan(u *Utterance) (onset, offset int) {
	const minRun = 10 // frames; a click is shorter
	energy := feature.LogGains(u.Static, u.Frames)
	sorted := slices.Sorted(slices.Values(energy))
	// Digital silence lies far below any noise floor, so the range is capped at about 50 dB.
	loud := sorted[u.Frames*95/100]
	threshold := loud - 0.55*min(loud-sorted[u.Frames*5/100], 6)

	onset, offset = -1, u.Frames
	run := 0
	for t, e := range energy {
		run++
		if e < threshold {
			run = 0
		}
		if run >= minRun {
			offset = t + 1
			if onset < 0 {
				onset = offset - run
			}
		}
	}
	return max(onset, 0), offset
}
