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
	Transform = define[TransformArgs, TransformResult]("transform", 1)
	// Fold makes a speaker's own model.
	Fold = define[FoldArgs, store.Hash]("fold", 1)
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

// FoldArgs names a model and a transform. Statistics, if there are any, were
// gathered through that transform, and first move the model by MAP.
type FoldArgs struct {
	EstimateArgs
	Transform store.Hash `json:"transform"`
	Prior     float64    `json:"prior,omitempty"`
}

// AverageArgs names a model, and the transforms of some speakers for it.
type AverageArgs struct {
	Model      store.Hash   `json:"model"`
	Transforms []store.Hash `json:"transforms"`
}
