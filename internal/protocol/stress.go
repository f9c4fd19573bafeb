package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs that learn stress. Those whose result is a hash name the one object that they make.
var (
	// MeasureContours measures the syllables of each part of a batch.
	MeasureContours = define[ContoursArgs, []ContoursPart]("contours", 1)
	// FitSpace fits a whole latent space.
	FitSpace = define[FitSpaceArgs, store.Hash]("latent-space", 1)
	// SumLatents is the first map of a space that is split over jobs. It takes a gplvm.Shard.
	SumLatents = define[store.Hash, store.Hash]("latent-sums", 1)
	// DifferentiateLatents is the second map.
	DifferentiateLatents = define[DifferentiateArgs, store.Hash]("latent-gradient", 1)
	// SetStress names a new transcript for each part, whose tokens carry the stress of their audio.
	SetStress = define[SetStressArgs, []store.Hash]("stress", 1)
	// LearnStress learns to predict one tone's stress from text.
	LearnStress = define[LearnStressArgs, store.Hash]("stress-predictor", 1)
)

// ContoursArgs gives speech whose phones are timed by its alignment, or else by their labels.
type ContoursArgs struct {
	Speech       acoustic.Batch `json:"speech"`
	FrameSeconds float64        `json:"frame_seconds"`
}

// ContoursPart is the syllables of one part.
type ContoursPart struct {
	Syllables store.Hash     `json:"syllables"`
	Speaker   stress.Speaker `json:"speaker"`
}

// FitSpaceArgs names gplvm.Points.
type FitSpaceArgs struct {
	Points  store.Hash    `json:"points"`
	Options gplvm.Options `json:"options"`
}

// DifferentiateArgs names a shard, and the adjoints of the sums over all shards.
type DifferentiateArgs struct {
	Shard    store.Hash `json:"shard"`
	Adjoints store.Hash `json:"adjoints"`
}

// SetStressArgs gives speech and a stress.Model.
type SetStressArgs struct {
	ContoursArgs
	Model    store.Hash       `json:"model"`
	Speakers []stress.Speaker `json:"speakers"` // of each part
}

// LearnStressArgs names transcripts with stress, whose first Plain answers are read.
type LearnStressArgs struct {
	Transcripts []store.Hash `json:"transcripts"`
	Tone        int          `json:"tone"`
	Plain       int          `json:"plain"`
}
