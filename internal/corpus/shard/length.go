package shard

import (
	"fmt"
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/textfile"
)

const (
	// toleranceSeconds is how far labels may miss the end of their audio, or each other.
	toleranceSeconds = 0.1
	// Audio may last maxSilenceSeconds plus maxPhoneSeconds a phone. Longer audio must be
	// refused before the even split, whose durations would stretch to fit it.
	maxSilenceSeconds, maxPhoneSeconds = 5, 2
)

func inSeconds(time int64) float64 { return float64(time) * label.Unit }

func isPause(l label.Label) bool { return label.IsPause(label.Phone(l.Context)) }

func (l *Labeller) checkLength(labels label.Sequence, frames int) error {
	phones := len(labels.Labels)
	seconds := float64(frames) * l.FrameSeconds
	if labels.Timed {
		last := labels.Labels[phones-1]
		end := inSeconds(last.End)
		cause := likelyCause(end, seconds, l.FrameSeconds)
		switch {
		case math.Abs(end-seconds) <= toleranceSeconds+label.Unit:
			cause = ""
		case cause != "":
		case end > seconds || end < float64(phones)*l.FrameSeconds:
			cause = "check that they belong together, and that times are in units of 100 ns"
		case !isPause(last):
			cause = "check that they belong together and are complete, and end them with a pause if the rest is silence"
		}
		if cause != "" {
			return textfile.Errorf("", last.Line, "the labels end at %s and the audio at %.2f s; %s",
				formatSeconds(end), seconds, cause)
		}
	}
	if need := hsmm.States * phones; frames < need {
		return textfile.Errorf("", 0,
			"%d phones need at least %.2f s, and the audio lasts %.2f s; check that they belong together",
			phones, float64(need)*l.FrameSeconds, seconds)
	}
	if seconds > float64(maxSilenceSeconds+maxPhoneSeconds*phones) {
		return textfile.Errorf("", 0,
			"%d phones cannot fill %.2f s of audio; check that they belong together, or cut long silences", phones, seconds)
	}
	return nil
}

func formatSeconds(seconds float64) string {
	if seconds < 0.01 {
		return fmt.Sprintf("%.7f s", seconds)
	}
	return fmt.Sprintf("%.2f s", seconds)
}

// commonRates are sample rates, the commonest first.
var commonRates = []float64{16000, 48000, 44100, 22050, 24000, 32000, 8000}

// likelyCause names the mistake that would make labels end at one time and their
// audio at another, with its remedy, or returns "".
func likelyCause(end, seconds, frameSeconds float64) string {
	logError := func(factor float64) float64 { return math.Abs(math.Log(end * factor / seconds)) }

	// Time units differ by large factors, so a loose match identifies one.
	cause, minError := "", 0.25
	unit := func(name string, length float64) {
		if factor := length / label.Unit; logError(factor) < minError {
			cause = fmt.Sprintf("the times seem to be in %s; multiply them by %.8g to get units of 100 ns", name, factor)
			minError = logError(factor)
		}
	}
	unit("seconds", 1)
	unit("milliseconds", 1e-3)
	unit("microseconds", 1e-6)
	unit("nanoseconds", 1e-9)
	for _, length := range []float64{frameSeconds, 0.005, 0.01} {
		unit(fmt.Sprintf("frames of %.4g ms", 1000*length), length)
	}
	for _, rate := range commonRates {
		unit(fmt.Sprintf("samples at about %g Hz", rate), 1/rate)
	}
	switch {
	case cause != "":
		return cause
	case logError(2) < 0.06:
		return "the audio is twice as long, so check for a sample rate stated as half the true one, stereo read as mono, " +
			"or features in float64, of twice the dimension or at half the frame shift"
	case logError(0.5) < 0.06:
		return "the audio is half as long, so check for a sample rate stated as twice the true one, mono read as stereo, " +
			"or features of half the dimension or at twice the frame shift"
	}

	// Ratios of sample rates lie close together, so they must match well. Those near 1
	// are ignored for a short excess of audio, which is common after the last label.
	minError = 0.01
	for _, made := range commonRates {
		for _, stated := range commonRates {
			factor := made / stated
			if logError(factor) < minError-1e-9 && made != stated && (factor < 1 || factor > 1.2 || seconds-end > 0.5) {
				cause = fmt.Sprintf("that is as if audio of %g Hz were read at %g Hz, so check the sample rate of the audio, "+
					"and the one that the times were computed with; or else that the two belong together", made, stated)
				minError = logError(factor)
			}
		}
	}
	return cause
}

// phoneEnds returns the time at which each phone ends, in seconds. A short gap
// goes to the phone after it, and a long one to a pause beside it.
func phoneEnds(labels []label.Label) ([]float64, error) {
	ends, now := make([]float64, len(labels)), 0.0
	for i, l := range labels {
		if start := inSeconds(l.Start); start-now > toleranceSeconds+label.Unit && !isPause(l) {
			if i == 0 || !isPause(labels[i-1]) {
				return nil, textfile.Errorf("", l.Line,
					"nothing is labelled from %.2f s to %.2f s; add a pause there, or the phones that are missing", now, start)
			}
			ends[i-1] = start
		}
		ends[i] = inSeconds(l.End)
		now = ends[i]
	}
	return ends, nil
}
