package baumwelch

import (
	"fmt"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// preferenceMargin keeps one slurred token from changing how a voice says a word.
const preferenceMargin = 2

type chooseOutput struct {
	Transcripts [][]store.Hash `json:"transcripts"` // for each part of each batch
	Alignments  []store.Hash   `json:"alignments"`
	Pauses      int            `json:"pauses"`
	Preferred   map[string]int `json:"preferred,omitempty"`
}

var chooseStage = engine.Memo[chooseOutput]{
	Name: "choose", Version: 1, Jobs: rpc.Kinds{protocol.Choose},
	Keeps: func(out chooseOutput) []store.Hash {
		return append(slices.Concat(out.Transcripts...), out.Alignments...)
	},
}

// Choose finds the pauses and pronunciations of aligned speech. Labels leave nothing to choose.
func Choose(r *engine.Run, s dataset.Speech, m Model, name string) dataset.Speech {
	if s.Input.Language != nil {
		r.Stage(engine.Step{Name: name, Kind: "choose", Phase: name, Cost: 2}, func(t *engine.Task) (err error) {
			s, err = ChooseNow(t, s, m)
			return err
		})
	}
	return s
}

// ChooseNow is the body of that stage.
func ChooseNow(t *engine.Task, s dataset.Speech, m Model) (dataset.Speech, error) {
	out, err := chooseStage.Remember(t, append(state(s, m), chooseArgs(s, m)), func() (chooseOutput, error) {
		return choose(t, s, m)
	})
	if err != nil {
		return s, err
	}
	s.SetTranscripts(out.Transcripts)
	s.Alignments, s.Preferred = out.Alignments, out.Preferred
	note := plural.Of(out.Pauses, "pause")
	if len(out.Preferred) > 0 {
		note += fmt.Sprintf(", %s mostly said in another way", plural.Of(len(out.Preferred), "word"))
	}
	t.Report(s.Total().Frames, note)
	return s, nil
}

// chooseArgs lacks only the batch.
func chooseArgs(s dataset.Speech, m Model) protocol.ChooseArgs {
	args, settings := protocol.ChooseArgs{Labelling: s.Labelling, Model: m.Hash}, s.Input.Recipe.Training
	args.MinFrames, args.SkipSilence = int(math.Round(settings.MinPause/s.Labelling.FrameSeconds)), settings.SkipSilence
	return args
}

func choose(t *engine.Task, s dataset.Speech, m Model) (chooseOutput, error) {
	args := chooseArgs(s, m)
	work := dataset.PerBatch(&s, func(batch acoustic.Batch) protocol.ChooseArgs {
		args.Speech = acoustic.Batch{Parts: m.Transformed(batch.Parts), Alignment: batch.Alignment}
		return args
	})
	results, err := engine.CallEach(t, protocol.Choose, work)
	return gatherChoices(results), err
}

func gatherChoices(results []protocol.ChooseResult) chooseOutput {
	out, said := chooseOutput{Preferred: map[string]int{}}, map[string][]int{}
	for _, batch := range results {
		out.Transcripts = append(out.Transcripts, batch.Transcripts)
		out.Alignments = append(out.Alignments, batch.Alignment)
		out.Pauses += batch.Pauses
		for word, counts := range batch.Said {
			said[word] = protocol.AddCounts(said[word], counts)
		}
	}
	for word, counts := range said {
		if most := slices.Index(counts, slices.Max(counts)); counts[most] >= counts[0]+preferenceMargin {
			out.Preferred[word] = most
		}
	}
	return out
}
