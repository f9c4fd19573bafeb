package acoustic

import (
	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// States is the number of states in a phone.
const States = 5

// Backend is a kind of acoustic model: how it is trained, and how it speaks. Every
// voice first gets an HSMM, which aligns the corpus. Package backends lists them.
type Backend interface {
	Traits() Traits
	// Check refuses settings before any work, and is called again once the corpus has been read.
	Check(Setup) error
	// Train runs the back end's stages, and names the objects that are its model's parts.
	// A stage's error goes to the Trainer.
	Train(Trainer, Corpus) []digest.Hash
	// Jobs lists the jobs that Train calls.
	Jobs() []rpc.Handler[Workspace]
	// Open makes a model of the content of those parts, whose memory it may share.
	Open(aligner Aligner, streams []feature.Stream, parts [][]byte) (Model, error)
}

// Traits says what a back end can do. Other packages ask these, never its name.
type Traits struct {
	Name   string // the value of the setting backend, and the name of its section of a recipe
	Method string // in words, as in "Gaussian processes"
	// QuestionsOnly is true if it sees a token only through Answers. Stress and tonal
	// features then reach it as codewords. Otherwise it is given Tone, Opens and Stress.
	QuestionsOnly bool
	Adaptable     bool // whether transforming the HSMM adapts it
	Exportable    bool // whether the formats of HTS, which hold the HSMM, speak as it does
}

// Model turns tokens into parameters. It is safe for concurrent use. A text may
// bring a phone that the corpus lacked, such as a pause.
type Model interface {
	// Durations returns the frames of each state of each token.
	Durations(tokens []Token) []int
	// Generate returns the parameters for those durations. Unvoiced frames have feature.Unvoiced.
	Generate(tokens []Token, durations []int, g Generation) feature.Parameters
}

// Generation holds the options of Model.Generate.
type Generation struct {
	// Variance has an entry for each stream. By default, or if an entry is empty, nothing is restored.
	Variance []GlobalVariance
	// PitchOnly allows the model to leave out all streams but log F0.
	PitchOnly bool
}

// Aligner is a voice's HSMM.
type Aligner interface {
	Model
	// FitDurations divides the given frames of each phone among its states.
	FitDurations(tokens []Token, phoneFrames []int) []int
}
