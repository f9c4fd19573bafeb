// Package dataset turns a corpus into speakers, shards and batches in the store.
package dataset

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// Dataset is a corpus in the store, grouped into the batches of every pass. It is passed
// by value. Copies share its slices and maps, which are replaced, and never changed.
type Dataset struct {
	Input     *input.Input
	Labelling protocol.Labelling
	Speakers  []*Speaker // those with usable utterances, in an order that no name decides
	Batches   [][]acoustic.BatchPart
	ID        store.Hash // of Batches
	Origin    store.Hash // the ID before any choices
	Shards    [][]*Shard // one for each part of each batch
	Recorded  []Shard    // all shards, even those in no batch for want of usable labels
	protocol.Coverage
	Frames int

	selected int              // utterances
	skipped  []corpus.Skipped // of those
	warnings []corpus.Skipped // about files that are not left out for them
}

// Cost is that of the stage Read.
const Cost = 14

// The files may change, so this is shared only within a walk. Its jobs stay on record.
var featuresStage = engine.Memo[Dataset]{
	Name: "features", Version: 1, Jobs: rpc.Kinds{protocol.Analyse, protocol.Shard, protocol.Transcribe},
}

// Read is the stage that analyses and transcribes a corpus. It ends with the caller's check.
func Read(r *engine.Run, in *input.Input, check func(*engine.Task, Dataset) error) (d Dataset) {
	r.Stage(engine.Step{Name: "features", Kind: "features", Phase: "features", Cost: Cost},
		func(t *engine.Task) (err error) {
			if d, err = prepare(t, in); err != nil {
				return err
			}
			return check(t, d)
		})
	return d
}

func prepare(t *engine.Task, in *input.Input) (Dataset, error) {
	labelling, err := putLabelling(t, in)
	if err != nil {
		return Dataset{Input: in}, err
	}
	r, speakers := &in.Recipe, in.Corpus.Speakers
	inputs := []any{speakers, in.Analysis(), r.Raw(), r.Analysis.F0Low, r.Analysis.F0High, labelling, r.Jobs.BatchFrames}
	d, err := featuresStage.Share(t, inputs, func() (d Dataset, err error) {
		d.Labelling, d.Coverage = labelling, protocol.NewCoverage()
		for _, speaker := range speakers {
			d.selected += len(speaker.Utterances)
		}
		t.Expect(d.selected)
		d.Speakers, err = engine.Each(t, speakers, func(t *engine.Task, _ int, s corpus.Speaker) (*Speaker, error) {
			return prepareSpeaker(t, in, s, labelling)
		})
		if err == nil {
			d.arrange(r.Jobs.BatchFrames)
		}
		return d, err
	})
	d.Input = in
	usable := plural.Of(d.selected-countRecordings(d.skipped), "utterance")
	t.Report(d.Frames, fmt.Sprintf("%s, %.1f minutes", usable, d.Minutes(d.Frames)))
	return d, err
}

func putLabelling(t *engine.Task, in *input.Input) (l protocol.Labelling, err error) {
	l.Tones, l.FrameSeconds = in.Tones, in.Analysis().FrameSeconds()
	if in.Questions == nil { // only the audio is wanted
		return l, nil
	}
	l.Questions, err = t.Put(in.Questions.Encode)
	if err == nil && in.Language != nil {
		l.Language, err = t.Put(in.Language.Encode)
	}
	if err == nil {
		l.Coder, err = PutCoder(t, in.Coder)
	}
	return l, err
}

// PutCoder describes a predictor of codewords to the workers.
func PutCoder(t *engine.Task, coder codeword.Predictor) (stored protocol.Coder, err error) {
	switch coder := coder.(type) {
	case *tonal.Means:
		stored.Means = coder
	case *stress.Model:
		stored.Stress, err = t.Put(coder.Encode)
	}
	return stored, err
}

// SetBatches replaces the batches with others of the same shards.
func (d *Dataset) SetBatches(batches [][]acoustic.BatchPart) {
	description, _ := json.Marshal(batches) // it holds only numbers and hashes
	d.Batches, d.ID = batches, store.Sum(description)
}

// SetTranscripts takes one for each part of each batch.
func (d *Dataset) SetTranscripts(transcripts [][]store.Hash) {
	batches := make([][]acoustic.BatchPart, len(d.Batches))
	for b, parts := range d.Batches {
		batches[b] = slices.Clone(parts)
		for i := range parts {
			batches[b][i].Transcript = transcripts[b][i]
		}
	}
	d.SetBatches(batches)
}

// Member returns the utterance at a place in a batch, and its speaker's number.
func (d *Dataset) Member(batch, place int) (u Utterance, speaker int) {
	shards, part := d.Shards[batch], 0
	for ; place >= len(shards[part].Utterances); part++ {
		place -= len(shards[part].Utterances)
	}
	return shards[part].Utterances[place], d.Batches[batch][part].Speaker
}

// Minutes returns how long some frames last.
func (d *Dataset) Minutes(frames int) float64 { return float64(frames) * d.Labelling.FrameSeconds / 60 }

// ToneQuestions lists the questions whose answers depend on a tone.
func (d *Dataset) ToneQuestions() (questions []int32) {
	answers := d.Coverage.ToneQuestions
	for q := range 64 * len(answers) {
		if answers.Yes(q) {
			questions = append(questions, int32(q))
		}
	}
	return questions
}

// utterances yields all that are in the batches, each with its shard.
func (d *Dataset) utterances(yield func(*Shard, Utterance) bool) {
	for _, s := range slices.Concat(d.Shards...) {
		for _, u := range s.Utterances {
			if !yield(s, u) {
				return
			}
		}
	}
}

// Explain adds the recordings that a failed job was given to its error.
func (d *Dataset) Explain(err error) error {
	failed, ok := errors.AsType[*engine.JobError](err)
	if !ok {
		return err
	}
	var files []string
	for _, s := range slices.Concat(d.Shards...) {
		if bytes.Contains(failed.Args, []byte(s.Shard.String())) {
			for _, u := range s.Utterances {
				files = append(files, u.Audio)
			}
		}
	}
	if len(files) == 0 {
		return err
	}
	return fmt.Errorf("%w\nit was working on %s", err, plural.List(files))
}

// Used yields the utterances that were not skipped.
func (d *Dataset) Used(yield func(result.Used) bool) {
	skipped := map[string]bool{}
	for _, s := range d.skipped {
		skipped[s.File] = true
	}
	for s, u := range d.utterances {
		used := result.Used{Utterance: u.Utterance, Speaker: s.Speaker, Frames: u.Frames, Key: u.Key}
		if !skipped[u.Audio] && !yield(used) {
			return
		}
	}
}

// WarnOfOverlap warns if a test corpus has recordings from which something was trained.
func (d *Dataset) WarnOfOverlap(t *engine.Task, training *Dataset, trained string) {
	keys, shared := map[uint64]bool{}, 0
	for _, u := range training.utterances {
		keys[u.Key] = true
	}
	for _, u := range d.utterances {
		if keys[u.Key] {
			shared++
		}
	}
	if shared > 0 {
		t.Warn("%s of the test corpus also went into the %s, so the scores flatter it",
			plural.Of(shared, "recording"), trained)
	}
}
