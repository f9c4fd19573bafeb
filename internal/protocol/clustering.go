package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs of clustering, which follow the steps of a tree.Growth.
var (
	// Pose states the problem of each of a model's trees.
	Pose = define[PoseArgs, []Posed]("pose", 1)
	// Tally sums some tables of a cohort that is too large for one job.
	Tally = define[ScoreArgs, store.Hash]("tally", 1)
	// MergeTallies adds tallies.
	MergeTallies = define[[]store.Hash, store.Hash]("merge-tallies", 1)
	// Score finds the gain of every question at every open leaf, for some cohorts.
	Score = define[ScoreArgs, store.Hash]("score", 1)
	// Partition deals the rows of some tables into a table for each group of leaves.
	Partition = define[PartitionArgs, []store.Hash]("partition", 1)
	// Finish grows the subtrees of a group of leaves; that may be a whole tree.
	Finish = define[FinishArgs, []*tree.Tree]("finish", 1)
)

// PoseArgs names the model that aligned an untied pass, and the pass's residuals.
type PoseArgs struct {
	Model      store.Hash      `json:"model"`
	Residuals  []store.Hash    `json:"residuals"`
	Clustering hsmm.Clustering `json:"clustering"`
}

// Posed is one tree's stored problem, and what a coordinator must know of it.
type Posed struct {
	Problem store.Hash `json:"problem"`
	Rule    tree.Rule  `json:"rule"`
}

// Table names a stored tree.Table, and its contexts unless it holds them itself.
type Table struct {
	Moments  store.Hash `json:"moments"`
	Contexts store.Hash `json:"contexts,omitzero"`
}

// Growing is a partial tree, and some of the data that it grows from.
type Growing struct {
	Problem  store.Hash    `json:"problem"`
	Frontier tree.Frontier `json:"frontier"`
	Tables   []Table       `json:"tables,omitempty"`
}

// ScoreArgs gives the data of a range of cohorts as tables, or that of one
// cohort as tallies.
type ScoreArgs struct {
	Growing
	Cohorts tree.Range   `json:"cohorts"`
	Tallies []store.Hash `json:"tallies,omitempty"`
}

// PartitionArgs lists the groups. The result has a zero hash for a group without rows.
type PartitionArgs struct {
	Growing
	Groups []tree.Group `json:"groups"`
}

// FinishArgs gives tables that hold all the rows of the group.
type FinishArgs struct {
	Growing
	Group tree.Group `json:"group"`
}
