package protocol

import (
	"encoding/json"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/text/tone"
	"github.com/tutti-speech/tutti/internal/wire"
)

// The jobs that fit models of F0. Each stores ContourFits.
var (
	// FitFujisaki fits each utterance of some speech.
	FitFujisaki = define[FitFujisakiArgs, store.Hash]("fujisaki", 2)
	// FitStructural fits each recording of a shard.
	FitStructural = define[FitStructuralArgs, store.Hash]("structural", 2)
)

// FitFujisakiArgs gives speech whose phones are timed by their labels, or else by its alignment.
type FitFujisakiArgs struct {
	Speech       acoustic.Batch `json:"speech"`
	Tones        tone.System    `json:"tones"`
	FrameSeconds float64        `json:"frame_seconds"`
}

// FitStructuralArgs gives a shard and its speaker's range.
type FitStructuralArgs struct {
	Shard        store.Hash    `json:"shard"`
	Range        prosody.Range `json:"range"`
	FrameSeconds float64       `json:"frame_seconds"`
}

// ContourFit is one of the two models of an utterance, or neither if it could not be aligned.
type ContourFit struct {
	Misfit     prosody.Misfit      `json:"misfit,omitzero"`
	Syllables  []FittedSyllable    `json:"syllables,omitempty"`
	Fujisaki   *prosody.Fujisaki   `json:"fujisaki,omitempty"`
	Structural *prosody.Structural `json:"structural,omitempty"`
}

// FittedSyllable is a syllable that tone commands refer to. Its times are in seconds.
type FittedSyllable struct {
	Start  float64 `json:"start_seconds"`
	End    float64 `json:"end_seconds"`
	Phones string  `json:"phones"`
	Tone   string  `json:"tone"`
}

// ContourFits is in the order of the job's utterances or recordings.
type ContourFits []ContourFit

var contourFitsFormat = wire.Format{Name: "list of F0 fits", Magic: "TUTTIfit", Version: 1}

// Encode returns the stored form. It fails on a number that is not finite.
func (fits ContourFits) Encode() ([]byte, error) {
	text, err := json.Marshal(fits)
	w := contourFitsFormat.NewWriter(8 + len(text))
	wire.PutSlice(w, text)
	return w.Bytes(), err
}

// DecodeContourFits reads what Encode wrote.
func DecodeContourFits(data []byte) (fits ContourFits, err error) {
	r := contourFitsFormat.NewReader(data)
	r.Check(json.Unmarshal(wire.Slice[byte](r), &fits) == nil, "its fits cannot be read")
	return fits, r.Close()
}
