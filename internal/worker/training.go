package worker

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

func init() {
	handle(protocol.Accumulate, accumulate)
	handle(protocol.Merge, merge(sumStatistics))
	handle(protocol.Estimate, estimate)
	handle(protocol.Tie, tie)
}

// shareModel keeps a model in one form for all kinds of job, so that a worker
// fetches and prepares it once.
func shareModel(t *task, hash store.Hash) (*hsmm.Scorer, error) {
	return share(t, hash, func(data []byte) (*hsmm.Scorer, error) {
		m, err := hsmm.DecodeModel(data)
		if err != nil {
			return nil, err
		}
		return hsmm.NewScorer(m), nil
	})
}

func accumulate(t *task, args protocol.AccumulateArgs) (result protocol.AccumulateResult, err error) {
	scorer, err := shareModel(t, args.Model)
	if err != nil {
		return result, err
	}
	s, err := readSpeech(t, protocol.Aligned{Parts: args.Parts, Alignment: args.Previous})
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
		if s.alignments[i] = next; err != nil {
			result.Problems = append(result.Problems, protocol.Problem{Item: i, Reason: err.Error()})
			return
		}
		result.Speakers = protocol.AddTotals(result.Speakers, protocol.Totals{Speaker: u.Speaker, Utterances: 1, Frames: u.Frames, LogLikelihood: logLikelihood})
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
		if result.Statistics, err = t.put(accumulator.Statistics().Encode()); err != nil {
			return result, err
		}
	}
	result.Alignment, err = t.put(hsmm.EncodeAlignments(s.alignments))
	return result, err
}

func putUntied(t *task, untied hsmm.Untied) (stored protocol.Untied, err error) {
	for _, speaker := range untied.Contexts.Speakers {
		if n := len(stored.Rows); n == 0 || stored.Rows[n-1].Speaker != int(speaker) {
			stored.Rows = append(stored.Rows, protocol.Rows{Speaker: int(speaker)})
		}
		stored.Rows[len(stored.Rows)-1].Count++
	}
	stored.Tables = make([]store.Hash, len(untied.Moments))
	for i, moments := range untied.Moments {
		if stored.Tables[i], err = t.put(tree.Table{Moments: moments}.Encode()); err != nil {
			return stored, err
		}
	}
	stored.Contexts, err = t.put(untied.Contexts.Encode())
	return stored, err
}

// sumStatistics is readSum into the task's own sum, which spares allocating one, and lasts until the next call.
func sumStatistics(t *task, parts []store.Hash) (*hsmm.Statistics, error) {
	t.sum.Reset()
	return t.sum, readEach(t, parts, hsmm.DecodeStatistics, t.sum.Add)
}

func estimate(t *task, args protocol.EstimateArgs) (store.Hash, error) {
	scorer, err := shareModel(t, args.Model)
	if err != nil {
		return store.Hash{}, err
	}
	sum, err := sumStatistics(t, args.Statistics)
	if err != nil {
		return store.Hash{}, err
	}
	next, err := hsmm.Estimate(scorer.Model(), sum, args.Estimation)
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(next.Encode())
}

func tie(t *task, args protocol.TieArgs) (store.Hash, error) {
	scorer, err := shareModel(t, args.Model)
	if err != nil {
		return store.Hash{}, err
	}
	tables := make([]tree.Table, len(args.Tables))
	for i, moments := range args.Tables {
		if tables[i], err = readTable(t, protocol.Table{Moments: moments, Contexts: args.Contexts}); err != nil {
			return store.Hash{}, err
		}
	}
	statistics, err := hsmm.Tie(scorer.Model(), tables)
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(statistics.Encode())
}
