// Package input reads what a user gives: recipes, corpora, questions, languages and
// models. It checks that they fit together before any work begins.
package input

import (
	"errors"
	"fmt"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// Input is a corpus, with the recipe and the contexts by which it is to be used.
type Input struct {
	Recipe recipe.Recipe
	Corpus *corpus.Corpus // with corpus.select and corpus.limit applied
	// Location is the corpus as the user named it.
	Location string
	// Scanned is the number of utterances before those two were applied.
	Scanned int
	// Training takes Questions for a corpus with labels, or else a Language for
	// one with transcripts. Everything else takes them from a voice.
	Questions *question.Set
	Language  *language.Language
	// QuestionFile names Questions in problems.
	QuestionFile string
	// Test, unless nil, is a corpus to score the new voice on.
	Test *Input
	// Adapt, unless nil, is a corpus to whose speakers the new voice is then adapted.
	Adapt *Input
	// Selection is the conditions by which test.select has chosen what is scored of this corpus.
	Selection []string
	scored    []string // the speakers that meet them
	// Reference, unless nil, times the phones of this corpus when a voice is scored on it.
	Reference *model.Voice
	// FewWarnings names only the first few faulty files, for a command whose summary lists them all.
	FewWarnings bool

	// ForTraining and ForVoice set the rest.
	Base           *model.Voice // nil unless the voice exists
	Adapting       bool         // Base is to be adapted to the corpus
	Tones          tone.System
	Coder          codeword.Predictor // nil unless Questions asks about codewords
	GivenQuestions *question.Set      // the user's own among Questions
}

// ErrBad is in the chain of every fault in what the user gave, as opposed to a failure of the run.
var ErrBad = errors.New("the input cannot be used")

type badError struct{ error }

func (e badError) Unwrap() []error { return []error{e.error, ErrBad} }

// Bad adds ErrBad to an error, and keeps its text. It returns nil for nil.
func Bad(err error) error {
	if err == nil {
		return nil
	}
	return badError{err}
}

// Badf is Bad of fmt.Errorf.
func Badf(format string, args ...any) error { return badError{fmt.Errorf(format, args...)} }

// Analysis returns that of the voice, whether it exists or is to be made.
func (in *Input) Analysis() feature.Config {
	if in.Base != nil {
		return in.Base.Analysis
	}
	return in.Recipe.Features()
}

// WithRecipe returns the part of a scanned input that a recipe asks for.
func (in *Input) WithRecipe(r recipe.Recipe) (*Input, error) {
	part := in.copyFor(r)
	if err := part.Corpus.NameSpeakers(r.Corpus.SpeakerPattern); err != nil {
		return nil, Badf("corpus.speaker_pattern: %w", err)
	}
	if err := part.Corpus.Select(r.Corpus.Select); err != nil {
		return nil, Badf("corpus.select: %w", err)
	}
	part.Corpus.Limit(r.Corpus.Limit)
	selection := r.TestSelection()
	r.Corpus.Select, r.Corpus.Limit = nil, 0 // they choose among the training data
	part.Test, part.Adapt = in.Test.sideCorpus(r), in.Adapt.sideCorpus(r)
	if part.Test != nil {
		if err := part.Test.selectScored(selection); err != nil {
			return nil, err
		}
	}
	return part, nil
}

// sideCorpus is copyFor for a corpus to test on or adapt to, which may be nil.
func (in *Input) sideCorpus(r recipe.Recipe) *Input {
	if in == nil {
		return nil
	}
	own := in.copyFor(r)
	_ = own.Corpus.NameSpeakers(r.Corpus.SpeakerPattern) // one that is named otherwise keeps its speakers
	return own
}

func (in *Input) copyFor(r recipe.Recipe) *Input {
	own := *in
	own.Recipe, own.Corpus = r, new(*in.Corpus)
	if r.Corpus.Prefer == "features" {
		own.Corpus.PreferFeatures()
	}
	return &own
}

// ForVoice returns the input with a voice's analysis and labelling in place of its own.
func (in *Input) ForVoice(v *model.Voice) *Input {
	own := *in
	own.Base, own.Adapting = v, false
	own.Questions, own.Language, own.Tones = v.Questions, v.Language, v.Tones
	own.Coder = v.Codewords()
	return &own
}

// Teaches reports whether a voice learns from the corpus.
func (in *Input) Teaches() bool { return in.Base == nil || in.Adapting }

// Means returns nil unless the codewords are those of tonal features.
func (in *Input) Means() *tonal.Means {
	means, _ := in.Coder.(*tonal.Means)
	return means
}
