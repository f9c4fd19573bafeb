package result

import (
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/protocol"
)

// The models of F0 that can be fitted.
const (
	Fujisaki   = "fujisaki"
	Structural = "structural"
)

// Fitted is an utterance with a model of its F0.
type Fitted struct {
	corpus.Utterance
	Speaker, Gender, Style string
	protocol.ContourFit
}

// Prosody says how well a model of F0 fits a corpus.
type Prosody struct {
	Model string `json:"model"`
	FitError
	// Groups has each speaker in each style. The next three pool them.
	Groups    []FitGroup `json:"groups"`
	BySpeaker []FitGroup `json:"per_speaker"`
	ByGender  []FitGroup `json:"per_gender"`
	ByStyle   []FitGroup `json:"per_style"`

	Minutes        float64 `json:"minutes"`
	Syllables      int     `json:"syllables,omitempty"`
	PhraseCommands int     `json:"phrase_commands,omitempty"`
	ToneCommands   int     `json:"tone_commands,omitempty"`
	Targets        int     `json:"targets,omitempty"`

	Jobs          JobCounts        `json:"jobs"`
	CPUSeconds    float64          `json:"cpu_seconds"`
	FitCPUSeconds float64          `json:"fit_cpu_seconds"`
	Skipped       []corpus.Skipped `json:"skipped"`
	Warnings      []string         `json:"warnings"`
	Samples       []FitSample      `json:"-"`
}

// FitError is the RMS error over all the frames that the tracker found voiced,
// as it found them. It is nil without any.
type FitError struct {
	Cents        *float64 `json:"rmse_cents"`
	Hertz        *float64 `json:"rmse_hz"`
	Utterances   int      `json:"utterances"`
	VoicedFrames int      `json:"voiced_frames"`
}

// FitGroup is the error of the utterances with some attributes. One that is pooled, or not given, is empty.
type FitGroup struct {
	Speaker string `json:"speaker"`
	Gender  string `json:"gender"`
	Style   string `json:"style"`
	FitError
}

// Name joins the attributes that the group has.
func (g FitGroup) Name() string {
	attributes := []string{g.Speaker, g.Gender, g.Style}
	return strings.Join(slices.DeleteFunc(attributes, func(a string) bool { return a == "" }), ", ")
}

// FitSample is an utterance to draw.
type FitSample struct {
	Fitted
	Natural prosody.Contour
	Worst   bool // among the worst of the corpus, and otherwise the median of its group
}
