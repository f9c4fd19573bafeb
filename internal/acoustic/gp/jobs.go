package gp

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/rpc"
)

// The jobs of training, in their order.
var (
	scriptJob   = rpc.Kind[scriptArgs, digest.Hash]{Name: "gpr-script", Version: 1}
	examplesJob = rpc.Kind[examplesArgs, examplesResult]{Name: "gpr-examples", Version: 1}
	priorJob    = rpc.Kind[priorArgs, digest.Hash]{Name: "gpr-prior", Version: 1}
	sumJob      = rpc.Kind[blocksArgs, digest.Hash]{Name: "gpr-sums", Version: 1}
	mergeJob    = rpc.Kind[[]digest.Hash, digest.Hash]{Name: "gpr-merge", Version: 1}
	solveJob    = rpc.Kind[[]digest.Hash, digest.Hash]{Name: "gpr-solve", Version: 1}
	weighJob    = rpc.Kind[blocksArgs, digest.Hash]{Name: "gpr-weights", Version: 1}
	joinJob     = rpc.Kind[joinArgs, digest.Hash]{Name: "gpr-process", Version: 1}
)

// Jobs implements acoustic.Backend.
func (Backend) Jobs() []rpc.Handler[acoustic.Workspace] {
	return []rpc.Handler[acoustic.Workspace]{
		rpc.Store(scriptJob, listScript),
		rpc.Handle(examplesJob, collectExamples),
		rpc.Store(priorJob, learnPrior),
		rpc.Store(sumJob, sumBlocks),
		rpc.Store(mergeJob, addBlocks),
		rpc.Store(solveJob, solveBlocks),
		rpc.Store(weighJob, weighBlocks),
		rpc.Store(joinJob, joinBlocks),
	}
}

// scriptArgs gives every batch, aligned.
type scriptArgs struct {
	Speech    []acoustic.Batch `json:"speech"`
	Questions int              `json:"questions"`
	Openers   Openers          `json:"openers"`
}

// examplesArgs gives a script, and the speech that it lists.
type examplesArgs struct {
	Script      digest.Hash      `json:"script"`
	Speech      []acoustic.Batch `json:"speech"`
	Target      Target           `json:"target"`
	Stride      int              `json:"stride"`
	Fields      []int            `json:"fields"`
	BlockPoints int              `json:"block_points"`
}

type examplesResult struct {
	Examples digest.Hash `json:"examples"`
	Points   int         `json:"points"`
	Blocks   int         `json:"blocks"`
}

// priorArgs gives examples, and their script.
type priorArgs struct {
	Script   digest.Hash  `json:"script"`
	Examples digest.Hash  `json:"examples"`
	Learning LearnOptions `json:"learning"`
}

// blocksArgs gives the blocks from First to End-1 of a regression.
type blocksArgs struct {
	Script   digest.Hash `json:"script"`
	Examples digest.Hash `json:"examples"`
	Prior    digest.Hash `json:"prior"`
	Shared   digest.Hash `json:"shared,omitzero"` // from solveJob, for weighJob
	First    int         `json:"first"`
	End      int         `json:"end"`
}

// joinArgs gives the weights of all blocks, in order.
type joinArgs struct {
	Examples digest.Hash   `json:"examples"`
	Prior    digest.Hash   `json:"prior"`
	Weights  []digest.Hash `json:"weights"`
}

func listScript(w acoustic.Workspace, args scriptArgs) (*Script, error) {
	s, err := NewScript(args.Questions, args.Openers)
	if err == nil {
		err = w.EachUtterance(args.Speech, func(u *acoustic.Utterance, ends []int) { s.Add(u.Tokens, ends) })
	}
	return s, err
}

func collectExamples(w acoustic.Workspace, args examplesArgs) (result examplesResult, err error) {
	s, err := rpc.Cached(w, args.Script, DecodeScript)
	if err != nil {
		return result, err
	}
	collector, err := NewCollector(args.Target, args.Stride)
	if err == nil {
		err = w.EachUtterance(args.Speech, collector.Add)
	}
	if err != nil {
		return result, err
	}
	e, err := collector.Examples(s, args.Fields, args.BlockPoints)
	if err != nil {
		return result, err
	}
	result.Points, result.Blocks = e.Points(), e.Blocks()
	result.Examples, err = w.Put(e.Encode())
	return result, err
}

// readProblem leaves out a prior that is zero.
func readProblem(w acoustic.Workspace, script, examples, prior digest.Hash) (p Problem, err error) {
	p.Script, err = rpc.Cached(w, script, DecodeScript)
	if err == nil {
		p.Examples, err = rpc.Cached(w, examples, DecodeExamples)
	}
	if err == nil && !prior.IsZero() {
		p.Prior, err = rpc.Cached(w, prior, DecodePrior)
	}
	return p, err
}

func learnPrior(w acoustic.Workspace, args priorArgs) (*Prior, error) {
	p, err := readProblem(w, args.Script, args.Examples, digest.Hash{})
	if err == nil {
		p.Prior, err = Learn(w.Context(), p.Script, p.Examples, args.Learning)
	}
	return p.Prior, err
}

func sumBlocks(w acoustic.Workspace, args blocksArgs) (*Sums, error) {
	p, err := readProblem(w, args.Script, args.Examples, args.Prior)
	if err != nil {
		return nil, err
	}
	sums, err := p.Accumulate(w.Context(), args.First, args.End)
	return &sums, err
}

func addBlocks(w acoustic.Workspace, parts []digest.Hash) (*Sums, error) {
	sum := new(Sums)
	return sum, rpc.ReadEach(w, parts, DecodeSums, sum.Add)
}

func solveBlocks(w acoustic.Workspace, parts []digest.Hash) (Weights, error) {
	sum, err := addBlocks(w, parts)
	if err != nil {
		return nil, err
	}
	return sum.Estimate()
}

func weighBlocks(w acoustic.Workspace, args blocksArgs) (Weights, error) {
	p, err := readProblem(w, args.Script, args.Examples, args.Prior)
	if err != nil {
		return nil, err
	}
	weights, err := rpc.Cached(w, args.Shared, DecodeWeights)
	if err == nil {
		weights, err = p.BlockWeights(w.Context(), weights, args.First, args.End)
	}
	return weights, err
}

func joinBlocks(w acoustic.Workspace, args joinArgs) (*Process, error) {
	e, err := rpc.Cached(w, args.Examples, DecodeExamples)
	if err != nil {
		return nil, err
	}
	prior, err := rpc.Cached(w, args.Prior, DecodePrior)
	if err != nil {
		return nil, err
	}
	var weights Weights
	err = rpc.ReadEach(w, args.Weights, DecodeWeights, func(part Weights) error {
		weights = append(weights, part...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return NewProcess(e, prior, weights)
}
