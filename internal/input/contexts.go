package input

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
)

func (r *Reader) questions(ctx context.Context, location string) (*question.Set, error) {
	text, err := r.text(ctx, location, maxQuestionsBytes)
	if err != nil {
		return nil, err
	}
	questions, err := question.Parse(location, text)
	if err != nil {
		return nil, Bad(err)
	}
	for _, warning := range questions.Warnings() {
		r.Warn(warning.Error())
	}
	return questions, nil
}

func (r *Reader) language(ctx context.Context, s Sources) (*language.Language, error) {
	profile, err := r.named(ctx, "language", s.Language, configs.Language, configs.LanguageNames())
	if err != nil {
		return nil, fmt.Errorf("%w; for full-context labels, give --questions instead", err)
	}
	lexicon := language.Source{File: s.Lexicon}
	if s.Lexicon != "" {
		if lexicon.Text, err = r.text(ctx, s.Lexicon, maxLexiconBytes); err != nil {
			return nil, fmt.Errorf("--lexicon: %w", err)
		}
	}
	l, ignored, err := language.New(language.Source{File: s.Language, Text: profile}, lexicon)
	r.warnOfIgnored(s.Lexicon, ignored)
	return l, Bad(err)
}

func (r *Reader) warnOfIgnored(lexicon string, ignored []error) {
	const shown = 3
	for _, fault := range ignored[:min(shown, len(ignored))] {
		r.Warn(fmt.Sprint("left out ", fault))
	}
	if len(ignored) > shown {
		r.Warn(fmt.Sprintf("left out %d more lines of %s", len(ignored)-shown, lexicon))
	}
}

// Voice reads the model that s names, and adds the words of its lexicon.
func (r *Reader) Voice(ctx context.Context, s Sources) (*model.Voice, error) {
	v, err := r.model(ctx, s.Model, s.Store)
	if err != nil || s.Lexicon == "" {
		return v, err
	}
	text, err := r.text(ctx, s.Lexicon, maxLexiconBytes)
	if err != nil {
		return nil, fmt.Errorf("--lexicon: %w", err)
	}
	ignored, err := v.AddWords(language.Source{File: s.Lexicon, Text: text})
	r.warnOfIgnored(s.Lexicon, ignored)
	return v, Bad(err)
}

// model reads a file or a folder or, failing both, a voice that is published in a store.
func (r *Reader) model(ctx context.Context, name, storeLocation string) (*model.Voice, error) {
	_, err := os.Stat(name)
	voiceName, _, _ := strings.Cut(name, "@")
	if err != nil && storeLocation != "" && runs.CheckName(voiceName) == nil && filepath.Ext(name) != ".tutti" {
		return r.published(ctx, name, storeLocation)
	}
	v, err := model.Load(name)
	if err != nil {
		return nil, Badf("%w; a model is a %s, the folder that holds one, or with --store the name of a published voice",
			err, model.File)
	}
	return v, nil
}

func (r *Reader) published(ctx context.Context, reference, storeLocation string) (*model.Voice, error) {
	objects, err := r.OpenStore(ctx, storeLocation, true)
	if err != nil {
		return nil, err
	}
	index, version, err := registry.Find(ctx, objects, reference)
	if errors.Is(err, registry.ErrUnknown) {
		return nil, Badf("there is no file or folder %s, and %w", reference, err)
	} else if err != nil {
		return nil, err
	}
	data, err := index.Read(ctx, objects, version, model.File)
	if err != nil {
		return nil, err
	}
	return model.Decode(data)
}
