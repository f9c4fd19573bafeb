package output

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Times is an utterance's labels with the times of their states.
type Times struct{ phones, states []label.Label }

// NewTimes joins labels to the frames at which their states end.
func NewTimes(labels label.Sequence, stateEnds []int32, analysis feature.Config) (Times, error) {
	if len(stateEnds) != hsmm.States*len(labels.Labels) {
		return Times{}, errors.New("it changed during the run; run the command again")
	}
	var t Times
	var start int64
	for i, l := range labels.Labels {
		t.phones = append(t.phones, label.Label{Start: start, Context: l.Context})
		for state, frame := range stateEnds[i*hsmm.States:][:hsmm.States] {
			end := int64(math.Round(float64(frame) * analysis.FrameSeconds() / label.Unit))
			t.states = append(t.states, label.Label{Start: start, End: end, Context: fmt.Sprintf("%s[%d]", l.Context, state+2)})
			t.phones[i].End = end
			start = end
		}
	}
	return t, nil
}

// Phones returns an HTS label file with a line for each phone.
func (t Times) Phones() []byte { return label.Format(t.phones) }

// States returns an HTS label file with a line for each state.
func (t Times) States() []byte { return label.Format(t.states) }

// TextGrid returns tiers of words (if there are any), phones and states. Phones lose their contexts.
func (t Times) TextGrid(words []shard.Word) []byte {
	phones, states := label.Tier{Name: "phones"}, label.Tier{Name: "states"}
	for i, l := range t.phones {
		l.Context = label.Phone(l.Context)
		phones.Labels = append(phones.Labels, l)
		for state, s := range t.states[i*hsmm.States:][:hsmm.States] {
			s.Context = fmt.Sprintf("%s[%d]", l.Context, state+2)
			states.Labels = append(states.Labels, s)
		}
	}
	tiers := []label.Tier{{Name: "words"}, phones, states}
	for _, w := range words {
		word := label.Label{Start: t.phones[w.First].Start, End: t.phones[w.End-1].End, Context: w.Text}
		tiers[0].Labels = append(tiers[0].Labels, word)
	}
	if len(words) == 0 {
		tiers = tiers[1:]
	}
	return label.TextGrid(float64(t.phones[len(t.phones)-1].End)*label.Unit, tiers...)
}

// Names gives each (audio, label) pair of a corpus a relative path of its own,
// without an extension: the audio's below the corpus's location, or its bare name
// if it lies elsewhere. No name leaves the folder that it is joined to.
func Names(c *corpus.Corpus, location string) map[[2]string]string {
	if c.Bucket != nil {
		location = c.Bucket.String()
	} else if info, err := os.Stat(location); err == nil && !info.IsDir() {
		location = filepath.Dir(location)
	}
	names, taken := map[[2]string]string{}, map[string]bool{}
	for _, speaker := range c.Speakers {
		for _, u := range speaker.Utterances {
			base, err := filepath.Rel(location, u.Audio)
			if err != nil || !filepath.IsLocal(base) {
				base = filepath.Base(u.Audio)
			}
			names[[2]string{u.Audio, u.Label}] = unique(strings.TrimSuffix(base, filepath.Ext(base)), taken)
		}
	}
	return names
}
