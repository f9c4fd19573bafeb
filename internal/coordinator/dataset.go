package coordinator

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// dataset is a corpus in the store, grouped into the batches of every pass. The
// runs of a sweep share what its slices and maps hold.
type dataset struct {
	input     *Input
	labelling protocol.Labelling
	speakers  []*speakerData // those with usable utterances, in an order that no name decides
	batches   [][]protocol.Part
	id        store.Hash     // of batches
	origin    store.Hash     // the id before any choices
	shards    [][]*shardData // one for each part of each batch
	recorded  []shardData    // all shards, even those in no batch for want of usable labels
	protocol.Coverage
	frames   int
	selected int              // utterances
	skipped  []corpus.Skipped // of those
	doubts   []corpus.Skipped // about files that are not left out for them
}

// datasetInput is all that a dataset follows from, while its files do not change.
type datasetInput struct {
	Speakers      []corpus.Speaker
	Analysis      feature.Config
	Raw           audio.Raw
	F0Low, F0High float64
	Labelling     protocol.Labelling
	BatchFrames   int
}

// prepareDataset analyses and transcribes a corpus.
func prepareDataset(ctx context.Context, r *run, input *Input) (*dataset, error) {
	recipe := &input.Recipe
	labelling, err := putLabelling(ctx, r, input)
	if err != nil {
		return nil, err
	}
	id, err := r.identify(datasetInput{input.Corpus.Speakers, recipe.analysis(), recipe.raw(), recipe.Analysis.F0Low, recipe.Analysis.F0High, labelling, recipe.Jobs.BatchFrames})
	if err != nil {
		return nil, err
	}
	d, err := once(ctx, r, id, func() (d dataset, err error) {
		d.labelling, d.Coverage = labelling, protocol.NewCoverage()
		for _, speaker := range input.Corpus.Speakers {
			d.selected += len(speaker.Utterances)
		}
		stageOf(ctx).Expect(d.selected)
		d.speakers, err = each(ctx, r, input.Corpus.Speakers, func(ctx context.Context, _ int, speaker corpus.Speaker) (*speakerData, error) {
			return prepareSpeaker(ctx, r, recipe, speaker, labelling)
		})
		if err == nil {
			d.arrange(recipe.Jobs.BatchFrames)
		}
		return d, err
	})
	if err != nil {
		return nil, err
	}
	d.input, d.skipped = input, slices.Clone(d.skipped)
	return &d, nil
}

func putLabelling(ctx context.Context, r *run, input *Input) (l protocol.Labelling, err error) {
	l.Tones, l.FrameSeconds = input.tones, input.Recipe.analysis().FrameSeconds()
	if input.Questions == nil { // only the audio is wanted
		return l, nil
	}
	if l.Questions, err = r.put(ctx, input.Questions.Encode); err == nil && input.Language != nil {
		l.Language, err = r.put(ctx, input.Language.Encode)
	}
	if err == nil {
		l.Coder, err = r.putCoder(ctx, input.coder)
	}
	return l, err
}

func (d *dataset) setBatches(batches [][]protocol.Part) {
	description, _ := json.Marshal(batches) // it holds only numbers and hashes
	d.batches, d.id = batches, store.Sum(description)
}

// member returns the utterance at a place in a batch.
func (d *dataset) member(batch, place int) corpus.Utterance {
	u, _ := d.locate(batch, place)
	return u.Utterance
}

// locate is member with the utterance's analysis, and the part that holds it.
func (d *dataset) locate(batch, place int) (analysed, protocol.Part) {
	shards, part := d.shards[batch], 0
	for ; place >= len(shards[part].utterances); part++ {
		place -= len(shards[part].utterances)
	}
	return shards[part].utterances[place], d.batches[batch][part]
}

func (d *dataset) minutes(frames int) float64 { return float64(frames) * d.labelling.FrameSeconds / 60 }

func (d *dataset) describe() string {
	return fmt.Sprintf("%s, %.1f minutes", plural(d.selected-d.leftOut(), "utterance"), d.minutes(d.frames))
}

// blame adds the recordings that a failed job was given to its error.
func (d *dataset) blame(err error) error {
	failed, ok := errors.AsType[*jobError](err)
	if !ok {
		return err
	}
	var files []string
	for _, s := range slices.Concat(d.shards...) {
		if bytes.Contains(failed.Args, []byte(s.Shard.String())) {
			for _, u := range s.utterances {
				files = append(files, u.Audio)
			}
		}
	}
	if len(files) == 0 {
		return err
	}
	return fmt.Errorf("%w\nit was working on %s", err, abridge(files))
}

// Used is an utterance of a voice's corpus.
type Used struct {
	corpus.Utterance
	Speaker string
	Frames  int
	Key     uint64 // follows from its samples alone
}

// used yields the utterances that were not skipped.
func (d *dataset) used(yield func(Used) bool) {
	skipped := map[string]bool{}
	for _, s := range d.skipped {
		skipped[s.File] = true
	}
	for _, speaker := range d.speakers {
		for _, s := range speaker.shards {
			for _, u := range s.utterances {
				if !skipped[u.Audio] && !yield(Used{u.Utterance, speaker.Name, u.Frames, u.Key}) {
					return
				}
			}
		}
	}
}

// setTranscripts takes one for each part of each batch.
func (d *dataset) setTranscripts(transcripts [][]store.Hash) {
	batches := make([][]protocol.Part, len(d.batches))
	for b, parts := range d.batches {
		batches[b] = slices.Clone(parts)
		for i := range parts {
			batches[b][i].Transcript = transcripts[b][i]
		}
	}
	d.setBatches(batches)
}

// sharedWith counts the recordings that other has too.
func (d *dataset) sharedWith(other *dataset) (count int) {
	keys := map[uint64]bool{}
	for _, s := range slices.Concat(other.shards...) {
		for _, u := range s.utterances {
			keys[u.Key] = true
		}
	}
	for _, s := range slices.Concat(d.shards...) {
		for _, u := range s.utterances {
			if keys[u.Key] {
				count++
			}
		}
	}
	return count
}
