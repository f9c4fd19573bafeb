package coordinator

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// Input is what a voice is trained from.
type Input struct {
	Recipe Recipe
	Corpus *corpus.Corpus // with corpus.select and corpus.limit applied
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
	// Reference, unless nil, times the phones of this corpus when a voice is scored on it.
	Reference *model.Voice

	tones tone.System
	coder codeword.Predictor // nil unless Questions asks about codewords
	given *question.Set      // the user's own among Questions
}

// forVoice returns the input with a voice's analysis and labelling in place of its own.
func (in *Input) forVoice(v *model.Voice) *Input {
	own := *in
	own.Questions, own.Language, own.tones, own.Recipe.fixed = v.Questions, v.Language, v.Tones, &v.Analysis
	own.coder = v.Codewords()
	return &own
}

// forTraining returns the input with its tones, and all the questions that its trees may ask.
func (in *Input) forTraining() (_ *Input, err error) {
	own, given := *in, &in.Recipe.Tones
	if in.Language != nil {
		if given.Pattern+given.Previous+given.Next+given.Syllable != "" || len(given.Names) > 0 {
			return nil, errors.New("the language says where its tones are; with --language, set only tones.constancy, tones.trend and tones.commands")
		}
		own.Questions, own.tones = in.Language.Questions(), in.Language.Tones()
	} else {
		own.given = in.Questions
		own.tones = tone.System{Names: given.Names, Current: given.Pattern, Previous: given.Previous, Next: given.Next, Syllable: given.Syllable}
	}
	if len(given.Constancy) > 0 {
		own.tones.Constancy = toneGroups(given.Constancy)
	}
	if len(given.Trend) > 0 {
		own.tones.Trend = toneGroups(given.Trend)
	}
	if len(given.Commands) > 0 {
		own.tones.Commands = given.Commands
	}
	if t := own.tones; t.Tonal() || t.Current+t.Previous+t.Next+t.Syllable != "" || len(t.Constancy)+len(t.Trend)+len(t.Commands) > 0 {
		err = t.Validate()
	}
	if err == nil && own.hasFixedTops() {
		own.Questions, err = own.tones.WithQuestions(own.Questions)
	}
	if err != nil {
		return nil, fmt.Errorf("the settings under tones: %w", err)
	}
	if err := cmp.Or(own.checkTonalFeatures(), own.checkStress(), own.checkRegression()); err != nil {
		return nil, err
	}
	_, err = own.styles(nil)
	return &own, err
}

func toneGroups(settings []string) (groups [][]string) {
	for _, group := range settings {
		groups = append(groups, strings.Fields(group))
	}
	return groups
}

const tonalSyllablesRemedy = "use a --language that has tones, or set tones.names, tones.pattern and tones.syllable_pattern to say where your labels hold them"

func (in *Input) hasTonalSyllables() bool { return in.tones.Tonal() && in.tones.Syllable != "" }

// hasFixedTops is false for plain labels, whose trees are grown as HTS grows them.
func (in *Input) hasFixedTops() bool { return in.Language != nil || in.tones.Tonal() }

// InputError is a fault in what the user gave, as opposed to a failure of the run.
type InputError struct{ error }

func (e InputError) Unwrap() error { return e.error }

// BadInput returns err as an InputError, or nil if it is nil.
func BadInput(err error) error {
	if err == nil {
		return nil
	}
	return InputError{err}
}
