package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic/gp"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs of Gaussian process regression, in their order.
var (
	// Script lists the phones of all aligned speech.
	Script = define[ScriptArgs, store.Hash]("gpr-script", 1)
	// Examples takes a process's outputs from that speech, and divides them into blocks.
	Examples = define[ExamplesArgs, ExamplesResult]("gpr-examples", 1)
	// Prior learns a kernel, and chooses inducing points.
	Prior = define[PriorArgs, store.Hash]("gpr-prior", 1)
	// SumBlocks is the first map, over some blocks.
	SumBlocks = define[BlocksArgs, store.Hash]("gpr-sums", 1)
	// MergeBlocks adds up such sums.
	MergeBlocks = define[[]store.Hash, store.Hash]("gpr-merge", 1)
	// SolveBlocks adds up the last of them, and finds the weights that all blocks share.
	SolveBlocks = define[[]store.Hash, store.Hash]("gpr-solve", 1)
	// WeighBlocks is the second map.
	WeighBlocks = define[BlocksArgs, store.Hash]("gpr-weights", 1)
	// JoinBlocks makes the process.
	JoinBlocks = define[JoinArgs, store.Hash]("gpr-process", 1)
)

// ScriptArgs gives every batch, aligned.
type ScriptArgs struct {
	Speech    []Aligned  `json:"speech"`
	Questions int        `json:"questions"`
	Openers   gp.Openers `json:"openers"`
}

// ExamplesArgs gives a script, and the speech that it lists.
type ExamplesArgs struct {
	Script      store.Hash `json:"script"`
	Speech      []Aligned  `json:"speech"`
	Target      gp.Target  `json:"target"`
	Stride      int        `json:"stride"`
	Fields      []int      `json:"fields"`
	BlockPoints int        `json:"block_points"`
}

// ExamplesResult names examples.
type ExamplesResult struct {
	Examples store.Hash `json:"examples"`
	Points   int        `json:"points"`
	Blocks   int        `json:"blocks"`
}

// PriorArgs gives examples, and their script.
type PriorArgs struct {
	Script   store.Hash  `json:"script"`
	Examples store.Hash  `json:"examples"`
	Learning gp.Learning `json:"learning"`
}

// BlocksArgs gives the blocks from First to End-1 of a regression.
type BlocksArgs struct {
	Script   store.Hash `json:"script"`
	Examples store.Hash `json:"examples"`
	Prior    store.Hash `json:"prior"`
	Shared   store.Hash `json:"shared,omitzero"` // from SolveBlocks, for WeighBlocks
	First    int        `json:"first"`
	End      int        `json:"end"`
}

// JoinArgs gives the weights of all blocks, in order.
type JoinArgs struct {
	Examples store.Hash   `json:"examples"`
	Prior    store.Hash   `json:"prior"`
	Weights  []store.Hash `json:"weights"`
}

// Backend names what a voice speaks with besides its HSMM. What it lacks is zero.
type Backend struct {
	Script    store.Hash             `json:"script,omitzero"`
	Processes [gp.Targets]store.Hash `json:"processes,omitzero"`
	Stress    store.Hash             `json:"stress,omitzero"`
}
