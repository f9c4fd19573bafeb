package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// The sizes of the largest files, in bytes.
const largestSettings, largestQuestions, largestLexicon = 1 << 20, 16 << 20, 64 << 20

// contextFlags say where a corpus's contexts come from: its own labels, or its transcripts.
type contextFlags struct{ questions, language, lexicon string }

func (f *contextFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.questions, "questions", "", "for a corpus with full-context labels: the HTS question `file` (.hed) that fits them")
	flags.StringVar(&f.language, "language", "", "for a corpus with transcripts: its language, as a profile's `file` or one of "+strings.Join(configs.LanguageNames(), ", "))
	flags.StringVar(&f.lexicon, "lexicon", "", "the `file` of pronunciations, for transcripts that are not phonetic")
}

// load returns either questions or a language.
func (f *contextFlags) load() (*question.Set, *language.Language, error) {
	switch {
	case (f.questions == "") == (f.language == ""):
		return nil, nil, badInput(errors.New("give either --questions, for a corpus with full-context labels, or --language, for one with transcripts"))
	case f.language != "":
		l, err := f.loadLanguage()
		return nil, l, err
	case f.lexicon != "":
		return nil, nil, badInput(errors.New("--lexicon goes with --language, not with --questions"))
	}
	text, err := readText(f.questions, largestQuestions)
	if err != nil {
		return nil, nil, err
	}
	questions, err := question.Parse(f.questions, text)
	if err != nil {
		return nil, nil, badInput(err)
	}
	for _, doubt := range questions.Warnings() {
		warn(doubt.Error())
	}
	return questions, nil, nil
}

func (f *contextFlags) loadLanguage() (_ *language.Language, err error) {
	profile, lexicon := language.Source{File: f.language}, language.Source{File: f.lexicon}
	if profile.Text, err = readNamed("language", f.language, configs.Language, configs.LanguageNames()); err != nil {
		return nil, fmt.Errorf("%w; for full-context labels, give --questions instead", err)
	}
	if f.lexicon != "" {
		if lexicon.Text, err = readText(f.lexicon, largestLexicon); err != nil {
			return nil, err
		}
	}
	l, ignored, err := language.New(profile, lexicon)
	warnOfIgnored(f.lexicon, ignored)
	return l, badInput(err)
}

func warnOfIgnored(lexicon string, ignored []error) {
	const shown = 3
	for _, fault := range ignored[:min(shown, len(ignored))] {
		warn(fmt.Sprint("left out ", fault))
	}
	if len(ignored) > shown {
		warn(fmt.Sprintf("left out %d more lines of %s", len(ignored)-shown, lexicon))
	}
}

// moreWords is the --lexicon of a command that takes a model.
type moreWords string

func (w *moreWords) register(cmd *cobra.Command) {
	cmd.Flags().StringVar((*string)(w), "lexicon", "", "add the pronunciations in this `file` to the model's")
}

// load is loadModel with the words added.
func (w moreWords) load(name, storeLocation string) (*model.Voice, error) {
	v, err := loadModel(name, storeLocation)
	if err != nil || w == "" {
		return v, err
	}
	text, err := readText(string(w), largestLexicon)
	if err != nil {
		return nil, err
	}
	ignored, err := v.AddWords(language.Source{File: string(w), Text: text})
	warnOfIgnored(string(w), ignored)
	return v, badInput(err)
}
