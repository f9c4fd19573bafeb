package baumwelch

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// Pass describes one pass of Baum-Welch.
type Pass struct {
	Name, Phase string
	Since       int  // the passes since the model last changed much
	LabelTimes  bool // keep phones within the times of their labels
	hold        bool // keep the other phones where they are
	advance     int  // or so many frames earlier
	annealing   hsmm.Annealing
	kind        string // for reports; the default is accumulate
}

// Untied names a pass's statistics by context, for clustering.
type Untied struct {
	Residuals []store.Hash      `json:"residuals"`
	Batches   []protocol.Untied `json:"batches"`
}

// Estimate runs a pass, and returns the next model.
func Estimate(r *engine.Run, s dataset.Speech, m Model, p Pass) (dataset.Speech, Model) {
	s, out := p.run(r, s, m, toEstimate)
	return s, Model{Hash: out.Model, Transforms: m.Transforms, Prior: m.Prior}
}

// Reestimate is Estimate for several numbered passes.
func Reestimate(r *engine.Run, s dataset.Speech, m Model, p Pass, passes int) (dataset.Speech, Model) {
	name := p.Name
	for i := range passes {
		p.Name, p.Since = fmt.Sprint(name, " ", i+1), i
		s, m = Estimate(r, s, m, p)
	}
	return s, m
}

// Untie runs a pass that keeps each context's statistics apart.
func Untie(r *engine.Run, s dataset.Speech, m Model, p Pass) (dataset.Speech, Untied) {
	s, out := p.run(r, s, m, toUntie)
	return s, out.Untied
}

// Align runs a pass that only aligns.
func Align(r *engine.Run, s dataset.Speech, m Model, p Pass) dataset.Speech {
	s, _ = p.run(r, s, m, toAlign)
	return s
}

// purpose says what becomes of a pass's statistics.
type purpose int

const (
	toEstimate purpose = iota
	toUntie
	toAlign
)

type passInput struct {
	Search     hsmm.Search
	Estimation hsmm.Estimation
	Purpose    purpose
	Priors     hsmm.Priors
}

type passOutput struct {
	Model       store.Hash           `json:"model,omitzero"` // if the pass made one
	Alignments  []store.Hash         `json:"alignments"`
	Speakers    []protocol.Totals    `json:"speakers"`
	Problems    [][]protocol.Problem `json:"problems"` // for each batch
	Untied      Untied               `json:"untied,omitzero"`
	PruningLoss float64              `json:"pruning_loss,omitempty"`
}

var passStage = engine.Memo[passOutput]{
	Name: "pass", Version: 2,
	Jobs: rpc.Kinds{protocol.Accumulate, protocol.Merge, protocol.Estimate, protocol.EstimateMAP},
	Keeps: func(out passOutput) []store.Hash {
		kept := slices.Concat(engine.Only(out.Model), out.Alignments, out.Untied.Residuals)
		for _, batch := range out.Untied.Batches {
			kept = append(append(kept, batch.Contexts), batch.Tables...)
		}
		return kept
	},
}

// timedReach is how far training looks from an alignment that began at label times, in frames.
const timedReach = 48

func (p Pass) input(settings *recipe.Recipe, m Model, use purpose) passInput {
	in := passInput{Search: settings.Search(p.Since), Estimation: settings.Estimation(), Purpose: use}
	in.Search.LabelTimes, in.Search.Hold, in.Search.Advance = p.LabelTimes, p.hold, p.advance
	in.Estimation.Annealing = p.annealing
	if use != toAlign {
		in.Search.Reach = timedReach
	}
	if !m.Prior.IsZero() {
		in.Priors = settings.MAPPriors()
	}
	return in
}

func (p Pass) run(r *engine.Run, s dataset.Speech, m Model, use purpose) (_ dataset.Speech, out passOutput) {
	in := p.input(&s.Input.Recipe, m, use)
	step := engine.Step{Name: p.Name, Kind: cmp.Or(p.kind, "accumulate"), Phase: p.Phase, Cost: 1}
	if in.Search.Exhaustive || in.Search.Audit {
		step.Cost = 12
	} else if in.Search.Scout && !p.hold || use == toUntie {
		step.Cost = 2.5
	}
	r.Stage(step, func(t *engine.Task) (err error) {
		out, err = passStage.Remember(t, append(state(s, m), in), func() (passOutput, error) {
			return accumulate(t, s.Aligned(), m, in)
		})
		if err != nil {
			return err
		}
		err = out.apply(t, &s)
		if m.blank { // an even split has no likelihood
			t.Report(s.Total().Frames, plural.Of(len(s.Phones), "phone"))
		} else {
			reportLikelihood(t, s.Total(), out.PruningLoss, in.Search.Audit)
		}
		return err
	})
	return s, out
}

// apply gives speech its new alignments, and leaves out what could not be aligned.
func (out passOutput) apply(t *engine.Task, s *dataset.Speech) error {
	s.Alignments, s.Totals = out.Alignments, out.Speakers
	var unaligned []corpus.Skipped
	for batch, problems := range out.Problems {
		for _, problem := range problems {
			u, _ := s.Member(batch, problem.Item)
			reason := "cannot align it: " + problem.Reason
			unaligned = append(unaligned, corpus.Skipped{File: u.Audio, Reason: reason, Recording: true})
		}
	}
	return s.Drop(t, unaligned)
}

// The metrics of a pass, both for a frame.
const (
	LogLikelihood = "loglik"
	PruningLoss   = "pruning_loss"
)

func reportLikelihood(t *engine.Task, total protocol.Totals, loss float64, audited bool) {
	logLikelihood := total.LogLikelihood / float64(total.Frames)
	metrics := map[string]*float64{LogLikelihood: &logLikelihood}
	note := fmt.Sprintf("log likelihood %.4f a frame", logLikelihood)
	if audited {
		loss /= float64(total.Frames)
		metrics[PruningLoss] = &loss
		note += fmt.Sprintf(", %.5f lost to pruning", loss)
	}
	t.Report(total.Frames, note)
	t.ReportMetrics(metrics)
}

func accumulate(t *engine.Task, batches []acoustic.Batch, m Model, in passInput) (out passOutput, err error) {
	results := make([]protocol.AccumulateResult, len(batches))
	t.Expect(len(batches))
	run := func(t *engine.Task, i int) (_ store.Hash, err error) {
		defer t.Advance(1)
		results[i], err = engine.Call(t, protocol.Accumulate, protocol.AccumulateArgs{
			Model: m.Hash, Parts: m.Transformed(batches[i].Parts), Previous: batches[i].Alignment,
			Search: in.Search, Untied: in.Purpose == toUntie, AlignOnly: in.Purpose == toAlign,
		})
		return results[i].Statistics, err
	}
	var sums []store.Hash
	if in.Purpose == toAlign {
		_, err = engine.Times(t, len(batches), run)
	} else {
		sums, err = engine.Reduce(t, protocol.Merge, len(batches), run)
	}
	if err != nil {
		return out, err
	}
	for _, batch := range results {
		out.Alignments = append(out.Alignments, batch.Alignment)
		out.Problems = append(out.Problems, batch.Problems)
		out.PruningLoss += batch.PruningLoss
		for _, totals := range batch.Speakers {
			out.Speakers = protocol.AddTotals(out.Speakers, totals)
		}
		if in.Purpose == toUntie {
			out.Untied = Untied{sums, append(out.Untied.Batches, batch.Untied)}
		}
	}

	update := protocol.EstimateArgs{Model: m.Hash, Statistics: sums, Estimation: in.Estimation}
	switch {
	case len(out.Speakers) == 0: // nothing was aligned, and the caller says why
	case in.Purpose != toEstimate:
	case m.Prior.IsZero():
		out.Model, err = engine.Call(t, protocol.Estimate, update)
	default:
		update.Model = m.Prior
		out.Model, err = engine.Call(t, protocol.EstimateMAP, protocol.MAPArgs{EstimateArgs: update, Priors: in.Priors})
	}
	return out, err
}
