package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/adapt"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs that fit a model to speakers.
var (
	// Transform estimates one speaker's transform.
	Transform = define[TransformArgs, TransformResult]("transform", 3)
	// Fold makes a speaker's own model of a model and their transform.
	Fold = define[FoldArgs, store.Hash]("fold", 2)
	// EstimateMAP moves a model towards statistics.
	EstimateMAP = define[MAPArgs, store.Hash]("estimate-map", 2)
	// Average makes the model of the average speaker.
	Average = define[AverageArgs, store.Hash]("average", 1)
)

// TransformArgs gives a speaker's speech. It is aligned through the transform
// that its parts name, if they do.
type TransformArgs struct {
	Model   store.Hash       `json:"model"`
	Speech  []acoustic.Batch `json:"speech"`
	Search  hsmm.Search      `json:"search"`
	Options adapt.Options    `json:"options"`
}

// TransformResult names a transform.
type TransformResult struct {
	Transform store.Hash `json:"transform"`
	Maps      []int      `json:"maps"`   // for each stream, then for durations
	Frames    int        `json:"frames"` // that it was estimated from
}

// FoldArgs names a model and a transform.
type FoldArgs struct {
	Model     store.Hash `json:"model"`
	Transform store.Hash `json:"transform"`
}

// MAPArgs names the model that is the prior, and statistics of its leaves.
type MAPArgs struct {
	EstimateArgs
	Priors hsmm.Priors `json:"priors"`
}

// AverageArgs names a model, and the transforms of some speakers for it.
type AverageArgs struct {
	Model      store.Hash   `json:"model"`
	Transforms []store.Hash `json:"transforms"`
}
