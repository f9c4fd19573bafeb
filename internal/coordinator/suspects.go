package coordinator

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/store"
)

// suspectsPlan leaves out the utterances of an aligned corpus whose transcripts do
// not fit, if the recipe asks for it. Where all fit, it changes nothing.
func suspectsPlan(input *Input, base *model.Voice) []planned {
	if !input.Recipe.Corpus.SkipSuspects {
		return nil
	}
	var found suspectsOutput
	plan := []planned{
		recogniserPlan("first phone recogniser", base),
		{step{"suspects", kindDecoder, "decoder", 5}, func(t *training, ctx context.Context) (_ finding, err error) {
			if found, err = t.findSuspects(ctx); err == nil {
				err = t.leaveOut(ctx, found)
			}
			return finding{frames: t.data.frames, note: fmt.Sprintf("%s with a score above %.2f", plural(found.count(), "utterance"), found.Threshold)}, err
		}},
	}
	if input.Language == nil || base != nil {
		return plan
	}
	// The suspects have had a say in which pronunciations the voice prefers.
	return append(plan, planned{step{"choices without suspects", kindChoose, "decoder", 2}, func(t *training, ctx context.Context) (finding, error) {
		if found.count() == 0 {
			return finding{note: "as before"}, nil
		}
		return t.choose(ctx)
	}})
}

type suspectsInput struct {
	Work  []protocol.RecogniseArgs
	State state
}

type suspectsOutput struct {
	Threshold float64      `json:"threshold"`
	Batches   [][]mismatch `json:"batches"`
}

// mismatch is an utterance at a place in a batch.
type mismatch struct {
	Place int     `json:"place"`
	Score float64 `json:"score"`
	Heard string  `json:"heard"`
}

func (s suspectsOutput) count() int { return len(slices.Concat(s.Batches...)) }

func (t *training) findSuspects(ctx context.Context) (suspectsOutput, error) {
	in := suspectsInput{State: t.state()}
	for _, parts := range t.data.batches {
		in.Work = append(in.Work, protocol.RecogniseArgs{Parts: parts, Analysis: t.recipe.analysis(), Recogniser: t.recogniser, Sentences: 1})
	}
	return remember(ctx, t.run, in, func() (out suspectsOutput, err error) {
		stageOf(ctx).Expect(len(in.Work))
		results := make([]protocol.RecogniseResult, len(in.Work))
		stillIn, err := each(ctx, t.run, in.Work, func(ctx context.Context, b int, args protocol.RecogniseArgs) (own []mismatch, err error) {
			defer stageOf(ctx).Advance(1)
			if results[b], err = call(ctx, t.run, protocol.Recognise, args); err != nil {
				return nil, err
			}
			alignments, err := get(ctx, t.run, t.alignments[b], hsmm.DecodeAlignments)
			for place, a := range alignments {
				if !a.Failed() {
					own = append(own, mismatch{Place: place, Score: results[b].Misfits[place]})
				}
			}
			return own, err
		})
		if err != nil {
			return out, err
		}
		var scores []float64
		for _, m := range slices.Concat(stillIn...) {
			scores = append(scores, m.Score)
		}
		out.Threshold = phones.Threshold(scores)
		out.Batches, err = each(ctx, t.run, stillIn, func(ctx context.Context, b int, own []mismatch) ([]mismatch, error) {
			if own = slices.DeleteFunc(own, func(m mismatch) bool { return m.Score <= out.Threshold }); len(own) == 0 {
				return nil, nil
			}
			heard, err := get(ctx, t.run, results[b].Results, decode.ReadResults)
			for i := 0; i < len(own) && err == nil; i++ {
				own[i].Heard = heardIn(heard[own[i].Place])
			}
			return own, err
		})
		return out, err
	})
}

// leaveOut takes the suspects' alignments away, so that no later job sees them.
func (t *training) leaveOut(ctx context.Context, found suspectsOutput) (err error) {
	t.totals = slices.Clone(t.totals) // the runs of a sweep share them
	var dropped []corpus.Skipped
	for b, suspects := range found.Batches {
		for _, m := range suspects {
			u, part := t.data.locate(b, m.Place)
			reason := fmt.Sprintf("its transcript is suspect, with a score of %.2f where %.2f is allowed; the phones heard were %q; correct it, or turn off corpus.skip_suspects",
				m.Score, found.Threshold, shorten(m.Heard))
			dropped = append(dropped, corpus.Skipped{File: u.Audio, Reason: reason, Suspect: true, Recording: true})
			own := &t.totals[slices.IndexFunc(t.totals, func(totals protocol.Totals) bool { return totals.Speaker == part.Speaker })]
			own.Utterances, own.Frames = own.Utterances-1, own.Frames-u.Frames
		}
	}
	t.totals = slices.DeleteFunc(t.totals, func(totals protocol.Totals) bool { return totals.Utterances == 0 })
	if err := t.drop(dropped); err != nil {
		return err
	}
	t.alignments, err = each(ctx, t.run, t.alignments, func(ctx context.Context, b int, old store.Hash) (store.Hash, error) {
		if len(found.Batches[b]) == 0 {
			return old, nil
		}
		alignments, err := get(ctx, t.run, old, hsmm.DecodeAlignments)
		if err != nil {
			return old, err
		}
		for _, m := range found.Batches[b] {
			alignments[m.Place] = hsmm.Alignment{}
		}
		return t.put(ctx, func() []byte { return hsmm.EncodeAlignments(alignments) })
	})
	return err
}

// heardIn returns the best sentence, or the phones where there is none.
func heardIn(r decode.Result) string {
	if len(r.Sentences) > 0 {
		return strings.Join(r.Sentences[0].Words, " ")
	}
	return strings.Join(phones.Names(r.Phones), " ")
}
