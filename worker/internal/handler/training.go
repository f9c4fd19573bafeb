package handler

import (
	"sync"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

// cachedModel keeps a model in one form for all kinds of job, so that a worker
// fetches and prepares it once.
func cachedModel(t *task.Task, hash store.Hash) (*hsmm.Scorer, error) {
	return rpc.Cached(t, hash, func(data []byte) (*hsmm.Scorer, error) {
		m, err := hsmm.DecodeModel(data)
		if err != nil {
			return nil, err
		}
		return hsmm.NewScorer(m), nil
	})
}

func accumulate(t *task.Task, args protocol.AccumulateArgs) (result protocol.AccumulateResult, err error) {
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return result, err
	}
	s, err := readSpeech(t, acoustic.Batch{Parts: args.Parts, Alignment: args.Previous})
	if err != nil {
		return result, err
	}
	newAccumulator := hsmm.NewAccumulator
	if args.Untied {
		newAccumulator = hsmm.NewUntiedAccumulator
	}
	accumulator := newAccumulator(scorer, args.Search, s.tokens)
	err = s.each(t, func(i int, u *acoustic.Utterance, previous hsmm.Alignment) {
		next, logLikelihood, err := accumulator.Add(s.transformed(i), previous)
		s.alignments[i] = next
		if err != nil {
			result.Problems = append(result.Problems, protocol.Problem{Item: i, Reason: err.Error()})
			return
		}
		result.Speakers = protocol.AddTotals(result.Speakers, protocol.Totals{
			Speaker: u.Speaker, Utterances: 1, Frames: u.Frames, LogLikelihood: logLikelihood,
		})
	})
	if err != nil {
		return result, err
	}

	result.PruningLoss = accumulator.PruningLoss()
	if args.Untied {
		if result.Untied, err = putUntied(t, accumulator.Untied()); err != nil {
			return result, err
		}
	}
	if !args.AlignOnly {
		if result.Statistics, err = t.Put(accumulator.Statistics().Encode()); err != nil {
			return result, err
		}
	}
	result.Alignment, err = t.Put(hsmm.EncodeAlignments(s.alignments))
	return result, err
}

func doubt(t *task.Task, args protocol.DoubtArgs) (problems []protocol.Problem, err error) {
	s, err := readAlignedSpeech(t, args.Speech)
	if err != nil {
		return nil, err
	}
	err = s.each(t, func(i int, u *acoustic.Utterance, a hsmm.Alignment) {
		if reason := hsmm.Doubt(u, a, args.FrameSeconds); reason != "" {
			problems = append(problems, protocol.Problem{Item: i, Reason: reason})
		}
	})
	return problems, err
}

func putUntied(t *task.Task, untied hsmm.Untied) (stored protocol.Untied, err error) {
	for _, speaker := range untied.Contexts.Speakers {
		if n := len(stored.Rows); n == 0 || stored.Rows[n-1].Speaker != int(speaker) {
			stored.Rows = append(stored.Rows, protocol.Rows{Speaker: int(speaker)})
		}
		stored.Rows[len(stored.Rows)-1].Count++
	}
	stored.Tables = make([]store.Hash, len(untied.Moments))
	for i, moments := range untied.Moments {
		if stored.Tables[i], err = t.Put(tree.Table{Moments: moments}.Encode()); err != nil {
			return stored, err
		}
	}
	stored.Contexts, err = t.Put(untied.Contexts.Encode())
	return stored, err
}

// idleSums spares each job allocating a sum, which is as large as a model.
var idleSums = sync.Pool{New: func() any { return new(hsmm.Statistics) }}

// withSum adds statistics in order, and passes their sum to use. It lives only during that call.
func withSum[R any](t *task.Task, parts []store.Hash, use func(*hsmm.Statistics) (R, error)) (none R, _ error) {
	sum := idleSums.Get().(*hsmm.Statistics)
	defer idleSums.Put(sum)
	sum.Reset()
	if err := rpc.ReadEach(t, parts, hsmm.DecodeStatistics, sum.Add); err != nil {
		return none, err
	}
	return use(sum)
}

func estimate(t *task.Task, args protocol.EstimateArgs) (*hsmm.Model, error) {
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return nil, err
	}
	return withSum(t, args.Statistics, func(sum *hsmm.Statistics) (*hsmm.Model, error) {
		return hsmm.Estimate(scorer.Model(), sum, args.Estimation)
	})
}

func tie(t *task.Task, args protocol.TieArgs) (*hsmm.Statistics, error) {
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return nil, err
	}
	tables := make([]tree.Table, len(args.Tables))
	for i, moments := range args.Tables {
		if tables[i], err = readTable(t, protocol.Table{Moments: moments, Contexts: args.Contexts}); err != nil {
			return nil, err
		}
	}
	return hsmm.Tie(scorer.Model(), tables)
}

func mergeStatistics(t *task.Task, parts []store.Hash) (store.Hash, error) {
	return withSum(t, parts, func(sum *hsmm.Statistics) (store.Hash, error) { return t.Put(sum.Encode()) })
}
