// Package recognition holds the stages that train a recogniser, and decode speech with it.
package recognition

import (
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

const (
	// recogniserFrames, 87 minutes, is about as much speech as a phone recogniser learns from.
	recogniserFrames = 1 << 20
	// Its confusions are counted in so many frames, from at most so many batches.
	confusionFrames, confusionBatches = 1 << 15, 16
)

// Decoder names what recognition has learnt.
type Decoder struct {
	Recogniser store.Hash // of phones
	Counts     store.Hash // of words, and of the recogniser's confusions; zero without a language
}

// AddTo gives a voice the decoder.
func (d Decoder) AddTo(t *engine.Task, v *model.Voice) (err error) {
	v.Recogniser, err = engine.Get(t, d.Recogniser, phones.Decode)
	if err == nil && !d.Counts.IsZero() {
		v.Counts, err = engine.Get(t, d.Counts, decode.ReadCounts)
	}
	return err
}

var (
	recogniserStage = engine.Memo[store.Hash]{
		Name: "phone recogniser", Version: 1, Keeps: engine.Only,
		Jobs: rpc.Kinds{protocol.AccumulatePhones, protocol.MergePhones, protocol.EstimatePhones},
	}
	countStage = engine.Memo[store.Hash]{
		Name: "word bigram", Version: 1, Keeps: engine.Only,
		Jobs: rpc.Kinds{protocol.CountWords, protocol.MergeCounts, protocol.TrimCounts},
	}
)

func step(name string, cost float64) engine.Step {
	return engine.Step{Name: name, Kind: "decoder", Phase: "decoder", Cost: cost}
}

// Train learns from aligned speech. With a voice that exists, it goes on from what that has learnt.
func Train(r *engine.Run, s dataset.Speech) (d Decoder) {
	d.Recogniser = trainRecogniser(r, s, "phone recogniser")
	if s.Input.Language != nil {
		r.Stage(step("word bigram", 0.3), func(t *engine.Task) (err error) {
			s.ReportUtterances(t)
			d.Counts, err = countWords(t, s, d.Recogniser)
			return err
		})
	}
	return d
}

func trainRecogniser(r *engine.Run, s dataset.Speech, name string) (trained store.Hash) {
	r.Stage(step(name, 1), func(t *engine.Task) error {
		start, passes := phones.New(slices.Collect(maps.Keys(s.Phones)), s.Input.Analysis()), phones.Passes
		if base := s.Input.Base; base != nil && base.Recogniser != nil {
			start, passes = base.Recogniser, 1
		}
		first, err := t.Put(start.Encode)
		if err != nil {
			return err
		}
		batches := protocol.Pick(s.Aligned(), s.Subset(recogniserFrames))
		t.Report(s.Frames*len(batches)/len(s.Batches), plural.Of(len(start.Phones()), "phone"))
		trained, err = recogniserStage.Remember(t, []any{first, batches, passes}, func() (store.Hash, error) {
			return reestimate(t, first, batches, passes)
		})
		return err
	})
	return trained
}

func reestimate(t *engine.Task, recogniser store.Hash, batches []acoustic.Batch, passes int) (store.Hash, error) {
	t.Expect(passes * len(batches))
	for range passes {
		work := make([]protocol.AccumulatePhonesArgs, len(batches))
		for i, batch := range batches {
			work[i] = protocol.AccumulatePhonesArgs{Recogniser: recogniser, Speech: batch}
		}
		sums, err := engine.Sum(t, protocol.AccumulatePhones, protocol.MergePhones, work)
		if err == nil {
			args := protocol.EstimatePhonesArgs{Recogniser: recogniser, Statistics: sums}
			recogniser, err = engine.Call(t, protocol.EstimatePhones, args)
		}
		if err != nil {
			return store.Hash{}, err
		}
	}
	return recogniser, nil
}

func countWords(t *engine.Task, s dataset.Speech, recogniser store.Hash) (none store.Hash, _ error) {
	var earlier []store.Hash
	if base := s.Input.Base; base != nil && base.Counts != nil {
		hash, err := t.Put(base.Counts.Encode)
		if err != nil {
			return none, err
		}
		earlier = append(earlier, hash)
	}
	work := dataset.PerBatch(&s, func(batch acoustic.Batch) protocol.CountWordsArgs {
		return protocol.CountWordsArgs{Speech: batch, Language: s.Labelling.Language}
	})
	heard := dataset.Spread(min(confusionBatches, len(work)), len(work))
	for _, b := range heard {
		work[b].Recogniser, work[b].Frames = recogniser, confusionFrames/len(heard)
	}
	return countStage.Remember(t, []any{work, earlier}, func() (store.Hash, error) {
		t.Expect(len(work))
		sums, err := engine.Sum(t, protocol.CountWords, protocol.MergeCounts, work)
		if err != nil {
			return none, err
		}
		return engine.Call(t, protocol.TrimCounts, append(sums, earlier...))
	})
}
