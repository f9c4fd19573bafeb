package phones

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

// Unalignable is the misfit of a transcript that no path fits. All others are less.
const Unalignable = 100.0

const maxMisfit = Unalignable - 1

// transcript returns the network of some phones. A pause may stand before or after
// any, whatever the labels say, as speakers pause where nobody marks it.
func (r *Recogniser) transcript(said []string) *network {
	n := &network{}
	join := func(from, phone int) link {
		before := n.nodes[from].phone
		l, found := r.linkOf[pairOf(before, phone)]
		if !found {
			weight := float32(r.backOff[before] + r.unigram[phone] + phoneBonus)
			l = link{0, int32(before*states + tail), int32(phone*states + head), weight}
		}
		l.from = int32(from)
		return l
	}
	addPause := func() {
		i := len(n.nodes)
		n.nodes = append(n.nodes, node{})
		if i > 0 {
			n.links = append(n.links, join(i-1, 0))
		}
		n.links = append(n.links, join(i, 0))
		n.nodes[i].endLinks = len(n.links)
	}
	addPause()
	for _, name := range said {
		phone, i := r.model.index(name), len(n.nodes)
		if i == 1 {
			n.addNode(phone, join(0, phone))
		} else {
			n.addNode(phone, join(i-1, phone), join(i-2, phone))
		}
		addPause()
	}
	for i := range min(2, len(n.nodes)) {
		last := len(n.nodes) - 1 - i
		n.entries = append(n.entries, gate{i, r.unigram[n.nodes[i].phone] + phoneBonus})
		n.exits = append(n.exits, gate{last, r.backOff[n.nodes[last].phone]})
	}
	return n
}

// misfit is the score by which forced alignment trails free recognition, per step of speech.
// It counts the steps of whichever path has more, and no pauses, which would dilute it.
func misfit(loss float64, heard, said []Phone, step int) float64 {
	const priorSteps = 30.0 // keep one odd sound in a short utterance from counting as much
	steps := float64(max(spoken(heard), spoken(said))) / float64(step)
	return min(max(loss, 0)/(steps+priorSteps), maxMisfit)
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
		deviations   = 3.5
		toNormal     = 1.4826 // from a median absolute deviation
		minThreshold = 0.4    // correct transcripts reach this, however well the rest fits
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
