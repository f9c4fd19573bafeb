package coordinator

import (
	"context"
	"fmt"

	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/corpus"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/store"
)

type passInput struct {
	Model      store.Hash
	Batches    store.Hash // of their description, which every pass shares
	Alignments []store.Hash
	Search     hsmm.Search
	Estimation hsmm.Estimation
	Untied     bool
}

type passOutput struct {
	Model       store.Hash       `json:"model,omitzero"` // unless the pass is untied
	Alignments  []store.Hash     `json:"alignments"`
	Speakers    []jobs.Totals    `json:"speakers"`
	Problems    [][]jobs.Problem `json:"problems"` // for each batch
	Untied      untiedOutput     `json:"untied,omitzero"`
	PruningLoss float64          `json:"pruning_loss,omitempty"`
}

type untiedOutput struct {
	Residuals []store.Hash  `json:"residuals"`
	Batches   []jobs.Untied `json:"batches"`
}

// pass runs one pass of Baum-Welch. An untied pass leaves the model as it is,
// and keeps its statistics for clustering.
func (t *training) pass(ctx context.Context, search hsmm.Search, untied bool) (finding, error) {
	in := passInput{t.model, t.data.id, t.alignments, search, t.recipe.estimation(), untied}
	out, err := remember(ctx, t.run, in, func() (passOutput, error) { return t.accumulate(ctx, in) })
	if err != nil {
		return finding{}, err
	}
	scored := !t.alignments[0].IsZero() // the even split has no likelihood
	t.alignments, t.totals = out.Alignments, out.Speakers
	if untied {
		t.untied = out.Untied
	} else {
		t.model = out.Model
	}
	for batch, problems := range out.Problems {
		for _, p := range problems {
			t.data.skipped = append(t.data.skipped, corpus.Skipped{File: t.data.members[batch][p.Item].Audio, Reason: "cannot align it: " + p.Reason})
		}
	}
	if err := t.data.checkSkipped(); err != nil {
		return finding{}, err
	}

	total := t.total()
	if !scored {
		return finding{frames: total.Frames, note: plural(len(t.data.phones), "phone")}, nil
	}
	logLik := total.LogLikelihood / float64(total.Frames)
	found := finding{frames: total.Frames, logLik: &logLik, note: fmt.Sprintf("log likelihood %.4f a frame", logLik)}
	if loss := out.PruningLoss / float64(total.Frames); search.Audit {
		found.pruningLoss, found.note = &loss, fmt.Sprintf("%s, %.5f lost to pruning", found.note, loss)
	}
	return found, nil
}

func (t *training) accumulate(ctx context.Context, in passInput) (out passOutput, err error) {
	results := make([]jobs.AccumulateResult, len(t.data.batches))
	stageOf(ctx).Expect(len(results))
	sums, err := reduce(ctx, t.run, jobs.Merge, 0, len(results), func(ctx context.Context, i int) (_ store.Hash, err error) {
		defer stageOf(ctx).Advance(1)
		results[i], err = call(ctx, t.run, jobs.Accumulate, jobs.AccumulateArgs{
			Model: in.Model, Parts: t.data.batches[i], Previous: in.Alignments[i], Search: in.Search, Untied: in.Untied,
		})
		return results[i].Statistics, err
	})
	if err != nil {
		return out, err
	}
	for _, result := range results {
		out.Alignments, out.Problems = append(out.Alignments, result.Alignment), append(out.Problems, result.Problems)
		out.PruningLoss += result.PruningLoss
		for _, totals := range result.Speakers {
			out.Speakers = jobs.AddTotals(out.Speakers, totals)
		}
		if in.Untied {
			out.Untied = untiedOutput{sums, append(out.Untied.Batches, result.Untied)}
		}
	}
	// With nothing aligned there is nothing to estimate, and the caller says why.
	if !in.Untied && len(out.Speakers) > 0 {
		out.Model, err = call(ctx, t.run, jobs.Estimate, jobs.EstimateArgs{Model: in.Model, Statistics: sums, Estimation: in.Estimation})
	}
	return out, err
}

// total adds up the last pass over all speakers.
func (t *training) total() (total jobs.Totals) {
	for _, speaker := range t.totals {
		total.Add(speaker)
	}
	return total
}
