package phones

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

// Unalignable is the misfit of a transcript that no path fits. All others are less.
const Unalignable = 100.0

const maxMisfit = Unalignable - 1

const (
	transcriptBeam   = 60.0 // nats
	transcriptWindow = 2048 // nodes, or about 20 s of speech; it keeps the time of a search linear
)

// transcript returns the network of some phones, without weights. A pause may stand before or
// after any, whatever the labels say, as speakers pause where nobody marks it.
func (m *Model) transcript(said []string) *network {
	n := newNetwork(1, transcriptBeam, transcriptWindow)
	add := func(phone int, after ...int32) int32 {
		first, last := n.chain(
			ownDensity(phone, head), ownDensity(phone, head+1), ownDensity(phone, tail-1), ownDensity(phone, tail))
		for _, before := range after {
			n.join(before, first, 0)
		}
		if phone == 0 {
			n.join(last, first, 0)
		}
		return last
	}
	ends := []int32{n.start(), add(0, n.start())}
	for _, name := range said {
		spoken := add(m.index(name), ends...)
		ends = []int32{spoken, add(0, spoken)}
	}
	n.finals = ends
	return n
}

// judge scores transcripts with the phones' own means, unit covariances and a unigram.
// In a small corpus, the whole model would have learnt the wrong ones by heart.
type judge struct {
	model     *Model
	gaussians gaussians
	loop      *network
}

// judgeScale is to the judge what acousticScale is to recognition.
const judgeScale = 0.2

func newJudge(m *Model) judge {
	plain := &Model{front: m.front, phones: m.phones, means: m.means, tokens: m.tokens}
	return judge{plain, unitGaussians(plain, judgeScale), plain.phoneLoop()}
}

// misfit is the acoustic score by which forced alignment trails free recognition, per step of speech.
// It counts the steps of whichever path has more, and no pauses, which would dilute it.
func (j judge) misfit(points []float32, phones []string, frames int) float64 {
	m, transcript := j.model, j.model.transcript(phones)
	free, forced := newSearch(j.loop), newSearch(transcript)
	j.gaussians.eachStep(points, func(s scores) {
		free.step(s)
		forced.step(s)
	})
	if forced.best().score == impossible { // the beam may lose every path through a wrong transcript
		transcript.beam = math.Inf(1)
		forced = newSearch(transcript)
		j.gaussians.eachStep(points, forced.step)
	}
	heard, said := free.best(), forced.best()
	if said.score == impossible {
		return Unalignable
	}
	const priorSteps = 30.0 // keep one odd sound in a short utterance from counting as much
	speech := max(spoken(m.phonesOf(heard.traceback, frames)), spoken(m.phonesOf(said.traceback, frames)))
	loss := max(heard.score-heard.weights-said.score, 0)
	return min(loss/(float64(speech)/float64(m.front.step)+priorSteps), maxMisfit)
}

func spoken(phones []Phone) (frames int) {
	for _, p := range phones {
		if p.Name != Silence {
			frames += p.End - p.Start
		}
	}
	return frames
}

// Threshold returns the misfit above which an utterance of a corpus is suspect: an
// outlier by the modified z-score of Iglewicz and Hoaglin. That holds while well
// under half of the transcripts are wrong. Unalignable is always above it.
func Threshold(misfits []float64) float64 {
	const (
		deviations   = 4
		toNormal     = 1.4826 // from a median absolute deviation
		minThreshold = 0.5    // correct transcripts reach this, however well the rest fits
	)
	values := slices.DeleteFunc(slices.Clone(misfits), func(misfit float64) bool { return !(misfit < Unalignable) })
	if len(values) == 0 {
		return minThreshold
	}
	centre := numeric.Median(values)
	for i, misfit := range values {
		values[i] = math.Abs(misfit - centre)
	}
	return min(max(centre+deviations*toNormal*numeric.Median(values), minThreshold), maxMisfit)
}
