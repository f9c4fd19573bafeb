package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs that give syllables codewords.
var (
	// MeasureTonal measures the tonal features of a batch.
	MeasureTonal = define[MeasureTonalArgs, []TonalPart]("tonal-features", 1)
	// SetCodewords answers the questions about codewords, and names a new transcript for each part.
	SetCodewords = define[SetCodewordsArgs, []store.Hash]("codewords", 1)
)

// MeasureTonalArgs gives an aligned batch.
type MeasureTonalArgs struct {
	Speech       acoustic.Batch `json:"speech"`
	Commands     []string       `json:"commands,omitempty"`
	FrameSeconds float64        `json:"frame_seconds"`
}

// TonalPart is the features of one part.
type TonalPart struct {
	Values store.Hash `json:"values"`
	Sums   tonal.Sums `json:"sums"`
}

// Coder predicts codewords: from means, by a model of stress, or not at all.
type Coder struct {
	Means  *tonal.Means `json:"means,omitempty"`
	Stress store.Hash   `json:"stress,omitzero"`
}

// SetCodewordsArgs gives transcripts, whose first Plain answers stay.
type SetCodewordsArgs struct {
	Plain int `json:"plain"`
	Coder
	Parts []CodewordPart `json:"parts"`
}

// CodewordPart is a transcript. It gets the codewords of its Values, of its
// tokens' stress if it is Stressed, and otherwise the predicted ones.
type CodewordPart struct {
	Transcript store.Hash  `json:"transcript"`
	Values     store.Hash  `json:"values,omitzero"`
	Scale      tonal.Scale `json:"scale,omitzero"`
	Stressed   bool        `json:"stressed,omitempty"`
	// Labelled, unless zero, has the same entries with their codewords. Those that
	// came from label files, which may carry their own, are taken from it.
	Labelled store.Hash `json:"labelled,omitzero"`
}
