package coordinator

import (
	"context"
	"fmt"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// passUse says what becomes of a pass's statistics.
type passUse int

const (
	toEstimate    passUse = iota // they make the next model
	forClustering                // they are untied, and kept
	toAlign                      // they are not needed
	toAdapt                      // they move the model by MAP, and the speaker's transform is folded in
)

type passInput struct {
	State      state
	Search     hsmm.Search
	Estimation hsmm.Estimation
	Use        passUse
	Prior      float64 `json:",omitempty"`
}

type passOutput struct {
	Model       store.Hash           `json:"model,omitzero"` // if the pass made one
	Alignments  []store.Hash         `json:"alignments"`
	Speakers    []protocol.Totals    `json:"speakers"`
	Problems    [][]protocol.Problem `json:"problems"` // for each batch
	Untied      untiedOutput         `json:"untied,omitzero"`
	PruningLoss float64              `json:"pruning_loss,omitempty"`
}

type untiedOutput struct {
	Residuals []store.Hash      `json:"residuals"`
	Batches   []protocol.Untied `json:"batches"`
}

// pass runs one pass of Baum-Welch.
func (t *training) pass(ctx context.Context, search hsmm.Search, use passUse) (finding, error) {
	in := passInput{State: t.state(), Search: search, Estimation: t.recipe.estimation(), Use: use}
	if use == toAdapt {
		in.Prior = t.recipe.Adapt.MAPPrior
	}
	out, err := remember(ctx, t.run, in, func() (passOutput, error) { return t.accumulate(ctx, in) })
	if err != nil {
		return finding{}, err
	}
	t.alignments, t.totals, t.untied = out.Alignments, out.Speakers, out.Untied
	if !out.Model.IsZero() {
		t.model = out.Model
	}
	if use == toAdapt {
		t.transforms = nil
	}
	var unaligned []corpus.Skipped
	for batch, problems := range out.Problems {
		for _, p := range problems {
			unaligned = append(unaligned, corpus.Skipped{File: t.data.member(batch, p.Item).Audio, Reason: "cannot align it: " + p.Reason, Recording: true})
		}
	}
	if err := t.drop(unaligned); err != nil {
		return finding{}, err
	}

	total := t.total()
	if t.blank { // an even split has no likelihood
		t.blank = false
		return finding{frames: total.Frames, note: plural(len(t.data.Phones), "phone")}, nil
	}
	logLik := total.LogLikelihood / float64(total.Frames)
	found := finding{frames: total.Frames, logLik: &logLik, note: fmt.Sprintf("log likelihood %.4f a frame", logLik)}
	if loss := out.PruningLoss / float64(total.Frames); search.Audit {
		found.pruningLoss, found.note = &loss, fmt.Sprintf("%s, %.5f lost to pruning", found.note, loss)
	}
	return found, nil
}

func (t *training) accumulate(ctx context.Context, in passInput) (out passOutput, err error) {
	results := make([]protocol.AccumulateResult, len(t.data.batches))
	stageOf(ctx).Expect(len(results))
	run := func(ctx context.Context, i int) (_ store.Hash, err error) {
		defer stageOf(ctx).Advance(1)
		results[i], err = call(ctx, t.run, protocol.Accumulate, protocol.AccumulateArgs{
			Model: t.model, Parts: t.parts(t.data.batches[i]), Previous: t.alignments[i],
			Search: in.Search, Untied: in.Use == forClustering, AlignOnly: in.Use == toAlign,
		})
		return results[i].Statistics, err
	}
	var sums []store.Hash
	if in.Use == toAlign {
		_, err = each(ctx, t.run, t.alignments, func(ctx context.Context, i int, _ store.Hash) (store.Hash, error) { return run(ctx, i) })
	} else {
		sums, err = reduce(ctx, t.run, protocol.Merge, len(results), run)
	}
	if err != nil {
		return out, err
	}
	for _, result := range results {
		out.Alignments, out.Problems = append(out.Alignments, result.Alignment), append(out.Problems, result.Problems)
		out.PruningLoss += result.PruningLoss
		for _, totals := range result.Speakers {
			out.Speakers = protocol.AddTotals(out.Speakers, totals)
		}
		if in.Use == forClustering {
			out.Untied = untiedOutput{sums, append(out.Untied.Batches, result.Untied)}
		}
	}

	update := protocol.EstimateArgs{Model: t.model, Statistics: sums, Estimation: in.Estimation}
	switch {
	case len(out.Speakers) == 0: // nothing was aligned, and the caller says why
	case in.Use == toEstimate:
		out.Model, err = call(ctx, t.run, protocol.Estimate, update)
	case in.Use == toAdapt:
		out.Model, err = call(ctx, t.run, protocol.Fold, protocol.FoldArgs{EstimateArgs: update, Transform: t.transforms[0].Transform, Prior: in.Prior})
	}
	return out, err
}

// timedReach is how far training looks from an alignment that began at label times, in frames.
const timedReach = 48

// passPlan is one pass, after that many others since the model last changed much.
func passPlan(recipe *Recipe, s step, use passUse, since int) planned {
	search := recipe.search(since)
	search.LabelTimes = s.kind == kindInitialise
	if use == toEstimate || use == forClustering {
		search.Reach = timedReach
	}
	switch s.cost = 1; {
	case search.Exhaustive || search.Audit:
		s.cost = 12
	case search.Scout || use == forClustering:
		s.cost = 2.5
	}
	return planned{s, func(t *training, ctx context.Context) (finding, error) { return t.pass(ctx, search, use) }}
}
