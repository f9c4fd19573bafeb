package worker

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/gp"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

func init() {
	handle(protocol.Script, listScript)
	handle(protocol.Examples, gatherExamples)
	handle(protocol.Prior, learnPrior)
	handle(protocol.SumBlocks, sumBlocks)
	handle(protocol.MergeBlocks, merge(addBlocks))
	handle(protocol.SolveBlocks, solveBlocks)
	handle(protocol.WeighBlocks, weighBlocks)
	handle(protocol.JoinBlocks, joinBlocks)
}

// eachAligned visits batches one at a time, so that only one need be in memory.
func eachAligned(t *task, batches []protocol.Aligned, f func(u *acoustic.Utterance, phoneEnds []int)) error {
	if len(batches) == 0 {
		return errNoSpeech
	}
	for _, batch := range batches {
		if batch.Alignment.IsZero() {
			return errNoTimes
		}
		keep := len(t.held)
		s, err := readSpeech(t, batch)
		if err == nil {
			err = s.each(t, func(_ int, u *acoustic.Utterance, a hsmm.Alignment) { f(u, a.PhoneEnds()) })
		}
		if err != nil {
			return err
		}
		t.release(keep)
	}
	return nil
}

func listScript(t *task, args protocol.ScriptArgs) (store.Hash, error) {
	s, err := gp.NewScript(args.Questions, args.Openers)
	if err == nil {
		err = eachAligned(t, args.Speech, func(u *acoustic.Utterance, ends []int) { s.Add(u.Tokens, ends) })
	}
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(s.Encode())
}

func gatherExamples(t *task, args protocol.ExamplesArgs) (result protocol.ExamplesResult, err error) {
	s, err := share(t, args.Script, gp.DecodeScript)
	if err != nil {
		return result, err
	}
	gatherer, err := gp.NewGatherer(args.Target, args.Stride)
	if err == nil {
		err = eachAligned(t, args.Speech, gatherer.Add)
	}
	if err != nil {
		return result, err
	}
	e, err := gatherer.Examples(s, args.Fields, args.BlockPoints)
	if err != nil {
		return result, err
	}
	result.Points, result.Blocks = e.Points(), e.Blocks()
	result.Examples, err = t.put(e.Encode())
	return result, err
}

// shareProblem leaves out a prior that is zero.
func shareProblem(t *task, script, examples, prior store.Hash) (p gp.Problem, err error) {
	if p.Script, err = share(t, script, gp.DecodeScript); err == nil {
		p.Examples, err = share(t, examples, gp.DecodeExamples)
	}
	if err == nil && !prior.IsZero() {
		p.Prior, err = share(t, prior, gp.DecodePrior)
	}
	return p, err
}

func learnPrior(t *task, args protocol.PriorArgs) (store.Hash, error) {
	p, err := shareProblem(t, args.Script, args.Examples, store.Hash{})
	if err == nil {
		p.Prior, err = gp.Learn(t.ctx, p.Script, p.Examples, args.Learning)
	}
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(p.Prior.Encode())
}

func sumBlocks(t *task, args protocol.BlocksArgs) (store.Hash, error) {
	p, err := shareProblem(t, args.Script, args.Examples, args.Prior)
	if err != nil {
		return store.Hash{}, err
	}
	sums, err := p.Accumulate(t.ctx, args.First, args.End)
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(sums.Encode())
}

func addBlocks(t *task, parts []store.Hash) (*gp.Sums, error) {
	sum := new(gp.Sums)
	return sum, readEach(t, parts, gp.DecodeSums, sum.Add)
}

func solveBlocks(t *task, parts []store.Hash) (store.Hash, error) {
	sum, err := addBlocks(t, parts)
	if err != nil {
		return store.Hash{}, err
	}
	shared, err := sum.Estimate()
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(shared.Encode())
}

func weighBlocks(t *task, args protocol.BlocksArgs) (store.Hash, error) {
	p, err := shareProblem(t, args.Script, args.Examples, args.Prior)
	if err != nil {
		return store.Hash{}, err
	}
	weights, err := share(t, args.Shared, gp.DecodeWeights)
	if err == nil {
		weights, err = p.Weigh(t.ctx, weights, args.First, args.End)
	}
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(weights.Encode())
}

func joinBlocks(t *task, args protocol.JoinArgs) (store.Hash, error) {
	e, err := share(t, args.Examples, gp.DecodeExamples)
	if err != nil {
		return store.Hash{}, err
	}
	prior, err := share(t, args.Prior, gp.DecodePrior)
	if err != nil {
		return store.Hash{}, err
	}
	var weights gp.Weights
	err = readEach(t, args.Weights, gp.DecodeWeights, func(part gp.Weights) error {
		weights = append(weights, part...)
		return nil
	})
	if err != nil {
		return store.Hash{}, err
	}
	process, err := gp.NewProcess(e, prior, weights)
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(process.Encode())
}

// shareRegression returns nil for a backend without one.
func shareRegression(t *task, backend protocol.Backend, streams []feature.Stream) (m *gp.Model, err error) {
	if backend.Script.IsZero() {
		return nil, nil
	}
	m = &gp.Model{}
	if m.Script, err = share(t, backend.Script, gp.DecodeScript); err != nil {
		return nil, err
	}
	for target, hash := range backend.Processes {
		if m.Processes[target], err = share(t, hash, gp.DecodeProcess); err != nil {
			return nil, err
		}
	}
	return m, m.Validate(streams)
}
