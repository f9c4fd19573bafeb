package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs of the tone classifier.
var (
	// MeasureSyllables takes the profiles of a batch's syllables, speaker by speaker.
	MeasureSyllables = define[MeasureSyllablesArgs, []MeasuredSpeaker]("measure-syllables", 3)
	// AccumulateTones gathers the statistics of one pass.
	AccumulateTones = define[AccumulateTonesArgs, store.Hash]("accumulate-tones", 2)
	// EstimateTones adds statistics, in the order given, and makes a classifier from their sum.
	EstimateTones = define[[]store.Hash, store.Hash]("estimate-tones", 2)
	// TrainToneNetwork gives a classifier its network.
	TrainToneNetwork = define[TrainToneNetworkArgs, store.Hash]("train-tone-network", 1)
	// ClassifyTones gives a verdict on each of some speakers.
	ClassifyTones = define[ClassifyTonesArgs, []ToneVerdict]("classify-tones", 2)
)

// MeasureSyllablesArgs gives a batch whose phones are timed by their labels, or
// else by its alignment. At most one of Voice and Segment is set.
type MeasureSyllablesArgs struct {
	Speech   acoustic.Batch `json:"speech"`
	Analysis feature.Config `json:"analysis"`
	// Voice makes its synthetic F0 the rival. Both are then measured without energy.
	Voice *Voice `json:"voice,omitempty"`
	// Segment makes the syllables that the Teager energy gives the rival.
	Segment bool `json:"segment,omitempty"`
}

// Measured names some utterances' syllables, with the statistics that normalise them.
type Measured struct {
	Utterances store.Hash         `json:"utterances"`
	Speaker    classifier.Speaker `json:"speaker"`
}

// Rivals is two measurements of the same utterances.
type Rivals struct {
	Natural Measured `json:"natural"`
	Rival   Measured `json:"rival,omitzero"`
}

// MeasuredSpeaker is one speaker's share of a batch.
type MeasuredSpeaker struct {
	Rivals
	Speaker   int                   `json:"speaker"`
	Places    []int                 `json:"places"` // of the utterances in the batch
	Syllables int                   `json:"syllables"`
	Teager    classifier.Boundaries `json:"teager,omitzero"`
	RMS       classifier.Boundaries `json:"rms,omitzero"`
}

// AccumulateTonesArgs gives speech, and the last pass's classifier unless this is the first.
type AccumulateTonesArgs struct {
	Tones      int        `json:"tones"`
	Classifier store.Hash `json:"classifier,omitzero"`
	Speech     []Measured `json:"speech"`
}

// TrainToneNetworkArgs gives a classifier that has had its passes, and all the speech that its network learns from.
type TrainToneNetworkArgs struct {
	Classifier store.Hash `json:"classifier"`
	Speech     []Measured `json:"speech"`
}

// ClassifyTonesArgs gives a classifier and speech.
type ClassifyTonesArgs struct {
	Classifier store.Hash `json:"classifier"`
	Speech     []Rivals   `json:"speech"`
	// Segmented says that the rival has syllables of its own. The verdicts then have all their fields.
	Segmented bool `json:"segmented,omitempty"`
}

// ToneVerdict is what a classifier made of some utterances.
type ToneVerdict struct {
	Natural     classifier.Confusion `json:"natural"`
	Rival       classifier.Confusion `json:"rival"`
	Utterances  []ToneErrors         `json:"utterances"`
	NearestMean classifier.Confusion `json:"nearest_mean,omitempty"`
	// AmongBest counts the syllables whose tone is right in any of the best sequences.
	AmongBest int `json:"among_best,omitempty"`
}

// ToneErrors counts an utterance's syllables, and the wrong ones in each measurement.
type ToneErrors struct {
	Syllables int `json:"syllables"`
	Natural   int `json:"natural"`
	Rival     int `json:"rival"`
}
