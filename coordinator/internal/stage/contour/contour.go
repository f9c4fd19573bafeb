// Package contour holds the stage that fits models of F0 to recordings.
package contour

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// Fit fits the model with a name to each utterance, passes each fit to use, and sums them up.
func Fit(r *engine.Run, s dataset.Speech, name string, use func(result.Fitted) error) (summary *result.Prosody) {
	r.Stage(engine.Step{Name: name + " fit", Kind: "prosody", Phase: "fit", Cost: 4}, func(t *engine.Task) error {
		shards, err := fitShards(t, s, name)
		if err != nil {
			return err
		}
		if summary, err = summarise(t, s, name, shards, use); err != nil {
			return err
		}
		t.Report(s.Frames, fmt.Sprintf("%.1f cents", *summary.Cents))
		return nil
	})
	return summary
}

var (
	fujisakiStage = engine.Map[protocol.FitFujisakiArgs, store.Hash]{
		Name: "fujisaki", Version: 1, Job: protocol.FitFujisaki, Keeps: engine.Only,
	}
	structuralStage = engine.Map[protocol.FitStructuralArgs, store.Hash]{
		Name: "structural", Version: 1, Job: protocol.FitStructural, Keeps: engine.Only,
	}
)

// fittedShard is a shard with its stored fits.
type fittedShard struct {
	shard       *dataset.Shard
	speaker     *dataset.Speaker
	fits        store.Hash
	byRecording bool // and otherwise by utterance
}

func fitShards(t *engine.Task, s dataset.Speech, name string) (shards []fittedShard, err error) {
	var fujisaki []protocol.FitFujisakiArgs
	var structural []protocol.FitStructuralArgs
	seconds := s.Labelling.FrameSeconds
	for b, parts := range s.Batches {
		first := 0
		for i, part := range parts {
			speaker := s.Speakers[part.Speaker]
			shards = append(shards, fittedShard{shard: s.Shards[b][i], speaker: speaker, byRecording: name == result.Structural})
			batch := acoustic.Batch{Parts: parts[i : i+1], Alignment: s.Alignments[b], First: first}
			fujisaki = append(fujisaki, protocol.FitFujisakiArgs{Speech: batch, Tones: s.Input.Tones, FrameSeconds: seconds})
			within := prosody.Range{BottomHz: speaker.Pitch.Low, TopHz: speaker.Pitch.High, Damping: prosody.Damping}
			structural = append(structural, protocol.FitStructuralArgs{Shard: part.Shard, Range: within, FrameSeconds: seconds})
			first += len(s.Shards[b][i].Utterances)
		}
	}
	var fits []store.Hash
	if name == result.Structural {
		fits, err = structuralStage.Remember(t, structural...)
	} else {
		fits, err = fujisakiStage.Remember(t, fujisaki...)
	}
	for i, hash := range fits {
		shards[i].fits = hash
	}
	return shards, err
}

// read returns the fits of the shard's utterances, in their order.
func (f fittedShard) read(t *engine.Task) ([]result.Fitted, error) {
	fits, err := engine.Get(t, f.fits, protocol.DecodeContourFits)
	if err != nil {
		return nil, err
	}
	all := make([]result.Fitted, len(f.shard.Utterances))
	for i, u := range f.shard.Utterances {
		place := i
		if f.byRecording {
			place = u.Recording
		}
		if place >= len(fits) {
			return nil, errors.New("the store holds fits of other speech")
		}
		all[i] = result.Fitted{
			Utterance: u.Utterance, Speaker: f.speaker.Name, ContourFit: fits[place],
			Gender: cmp.Or(u.Attributes["gender"], f.speaker.Attributes["gender"]),
			Style:  cmp.Or(u.Attributes["style"], f.speaker.Attributes["style"]),
		}
	}
	return all, nil
}

// summarise reads the fits a shard at a time, so that they need not fit in memory.
func summarise(
	t *engine.Task, s dataset.Speech, name string, shards []fittedShard, use func(result.Fitted) error,
) (*result.Prosody, error) {
	var rows []fitRow
	for j, own := range shards {
		all, err := own.read(t)
		if err != nil {
			return nil, err
		}
		for i, f := range all {
			if f.Fujisaki == nil && f.Structural == nil {
				continue // it could not be aligned, and is among the skipped
			}
			if err := use(f); err != nil {
				return nil, err
			}
			rows = append(rows, newFitRow(f, j, i, own.shard.Utterances[i].Frames))
		}
	}
	p := summariseFits(name, rows, s.Labelling.FrameSeconds)
	if p.Cents == nil {
		return nil, input.Badf("no frame of the corpus is voiced, so there is no F0 to fit; " +
			"check the recordings, and analysis.f0_low_hz and f0_high_hz")
	}
	p.Skipped = s.Skipped()

	worst, typical := sampleFits(rows)
	for i, row := range slices.Concat(typical, worst) {
		own := shards[row.shard]
		all, err := own.read(t)
		if err != nil {
			return nil, err
		}
		features, err := engine.Get(t, own.shard.Shard, shard.Decode)
		if err != nil {
			return nil, err
		}
		logF0 := features.Recordings[own.shard.Utterances[row.place].Recording].Static[feature.LF0]
		natural := prosody.Contour{LogF0: slices.Clone(logF0), FrameSeconds: s.Labelling.FrameSeconds}
		p.Samples = append(p.Samples, result.FitSample{Fitted: all[row.place], Natural: natural, Worst: i >= len(typical)})
	}
	return p, nil
}
