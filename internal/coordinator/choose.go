package coordinator

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// preferenceMargin keeps one slurred token from changing how a voice says a word.
const preferenceMargin = 2

type chooseInput struct {
	State      state
	Labelling  protocol.Labelling
	LeastPause int
}

type chooseOutput struct {
	Transcripts [][]store.Hash `json:"transcripts"` // for each part of each batch
	Alignments  []store.Hash   `json:"alignments"`
	Pauses      int            `json:"pauses"`
	Preferred   map[string]int `json:"preferred,omitempty"`
}

// choosePlan finds the pauses and pronunciations of an aligned corpus. It is
// empty for one with labels, which leave nothing to choose.
func choosePlan(input *Input, name string) []planned {
	if input.Language == nil {
		return nil
	}
	return []planned{{step{name, kindChoose, name, 2}, (*training).choose}}
}

func (t *training) choose(ctx context.Context) (finding, error) {
	in := chooseInput{t.state(), t.data.labelling, int(math.Round(t.recipe.Training.MinPause / t.data.labelling.FrameSeconds))}
	out, err := remember(ctx, t.run, in, func() (chooseOutput, error) {
		results, err := callEach(ctx, t.run, protocol.Choose, perBatch(t, func(speech protocol.Aligned) protocol.ChooseArgs {
			speech.Parts = t.parts(speech.Parts)
			return protocol.ChooseArgs{Labelling: in.Labelling, Model: t.model, Speech: speech, LeastPause: in.LeastPause}
		}))
		return gatherChoices(results), err
	})
	if err != nil {
		return finding{}, err
	}
	t.data.setTranscripts(out.Transcripts)
	t.alignments, t.preferred = out.Alignments, out.Preferred
	note := plural(out.Pauses, "pause")
	if len(out.Preferred) > 0 {
		note += fmt.Sprintf(", %s mostly said in another way", plural(len(out.Preferred), "word"))
	}
	return finding{frames: t.total().Frames, note: note}, nil
}

func gatherChoices(results []protocol.ChooseResult) chooseOutput {
	out, said := chooseOutput{Preferred: map[string]int{}}, map[string][]int{}
	for _, result := range results {
		out.Transcripts, out.Alignments = append(out.Transcripts, result.Transcripts), append(out.Alignments, result.Alignment)
		out.Pauses += result.Pauses
		for word, counts := range result.Said {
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
