package report

import (
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
)

// Training is all that the report says about a run.
type Training struct {
	Title string
	result.Summary
	// Unexportable is the voice's method of synthesis, if an .htsvoice cannot hold it.
	Unexportable string
	Tops         []Tree // one for each of Summary.Trees
	Recipe       []config.Key
	Samples      []Sample
	Pictures     []stress.Picture // one for each of Tones, if the voice has stress
	Tones        []string
}

// Tree is a decision tree with its top splits.
type Tree struct {
	result.Tree
	Top *Split // nil for a single leaf
}

// Split is a question in a tree. At most five levels are drawn, not counting fixed splits.
type Split struct {
	Question        string
	Gain, Occupancy float64
	Leaves          int    // below this split
	No, Yes         *Split // nil for a leaf, and past the depth given
	Fixed           bool   // the tree's structure fixed it; its Gain is not shown
}

// Sample sets one recorded utterance beside what the voice makes of its labels.
type Sample struct {
	Name, Speaker      string
	HeldOut            bool // from the test corpus, not the training data
	FrameSeconds       float64
	Natural, Generated []float32 // F0 in Hz a frame, 0 where unvoiced, on one time axis
	Phones             []Phone
	WAV                []byte // synthetic speech for these labels
}

// Phone is one segment of a Sample.
type Phone struct {
	Name string
	End  int // the frame at which the next phone starts
}

// A trainingPage is a Training whose methods lay out its figures.
type trainingPage struct{ Training }

func (p trainingPage) SpeechSeconds() float64 { return 60 * p.Minutes }

func (p trainingPage) Forest() []stream { return layOutForest(p.Tops) }

func (p trainingPage) Leaves() (total int) {
	for _, t := range p.Tops {
		total += t.Leaves
	}
	return total
}

// Method says where a test corpus's times came from, and its stress if that was not predicted.
func Method(e *result.Evaluation) string {
	return map[string]string{
		result.ReferenceLabels: "The phones' times are those of the labels.",
		result.ReferenceCorpus: "Untimed phones were timed by monophones trained on the test corpus alone, " +
			"as they are for every model.",
		result.ReferenceModel: "Untimed phones were timed by the reference model.",
	}[e.Reference] + Caveat(result.Ranked{Evaluation: e})
}

// Caveat returns a sentence to append if any of the scores had help from the test audio.
func Caveat(variants ...result.Ranked) string {
	for _, v := range variants {
		if v.Evaluation != nil && v.Stress == recipe.FromAudio {
			return " With test.stress_from=audio, stress was taken from the test audio, " +
				"which synthesis from text does not have."
		}
	}
	return ""
}
