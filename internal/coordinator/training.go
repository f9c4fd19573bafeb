package coordinator

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// training is a model at work on a corpus: the state that one stage hands to the next.
type training struct {
	*run
	data   *dataset
	recipe *Recipe

	model      store.Hash
	blank      bool                       // the model is yet to be estimated
	alignments []store.Hash               // one for each batch
	totals     []protocol.Totals          // of the last pass
	untied     untiedOutput               // of the last untied pass
	cohorts    []int32                    // of each speaker, at the last clustering
	styles     []hsmm.Style               // of the last clustering
	preferred  map[string]int             // pronunciations, at the last choice
	transforms []protocol.TransformResult // of each speaker; passes see speech through them
	maps       [][]int                    // the sizes of the last transforms, even once they are folded
	variance   []model.GlobalVariance
	logGain    float32
	classifier *classifier.Model // of tones
	recogniser store.Hash        // of phones
	counts     store.Hash        // of words, and of the recogniser's confusions
	backend    protocol.Backend
	stress     *stress.Model
	stressed   [][]store.Hash // for each part of each batch, its transcript with the stress that was measured
}

// parts returns some parts of a batch, with their speakers' transforms.
func (t *training) parts(parts []protocol.Part) []protocol.Part {
	if t.transforms == nil {
		return parts
	}
	parts = slices.Clone(parts)
	for i := range parts {
		parts[i].Transform = t.transforms[parts[i].Speaker].Transform
	}
	return parts
}

// batch returns a batch with its alignment, as it was recorded.
func (t *training) batch(i int) protocol.Aligned {
	return protocol.Aligned{Parts: t.data.batches[i], Alignment: t.alignments[i]}
}

// perBatch returns the arguments of a job for each batch.
func perBatch[A any](t *training, args func(speech protocol.Aligned) A) []A {
	work := make([]A, len(t.data.batches))
	for b := range work {
		work[b] = args(t.batch(b))
	}
	return work
}

// state is all that a stage's jobs can see of a training.
type state struct {
	Model      store.Hash
	Batches    store.Hash // of their description
	Alignments []store.Hash
	Transforms []protocol.TransformResult
}

func (t *training) state() state { return state{t.model, t.data.id, t.alignments, t.transforms} }

// total adds up the last pass over all speakers.
func (t *training) total() (total protocol.Totals) {
	for _, speaker := range t.totals {
		total.Add(speaker)
	}
	return total
}
