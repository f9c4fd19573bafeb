package input

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/store"
)

// Sources names a command's input, as its flags do. Only Corpus is required.
type Sources struct {
	Corpus, Adapt, Test, Reference string
	// Training takes Questions, for labels, or a Language and perhaps a Lexicon, for transcripts.
	// Other commands take a Model, to whose words a Lexicon may add.
	Questions, Language, Lexicon, Model string
	Store                               string   // where models may be published
	Recipe                              string   // a file, or the name of a built-in recipe
	Set                                 []string // key=value
}

// RunName names a run after what it is to do, so that the same command finds the same lease.
func (s Sources) RunName(command string, settings any) string {
	what := []any{settings, s.Language}
	for _, path := range []string{s.Corpus, s.Adapt, s.Test, s.Questions, s.Lexicon, s.Model} {
		what = append(what, Absolute(path))
	}
	text, _ := json.Marshal(what) // of settings and paths
	return fmt.Sprintf("%s-%.8s", command, store.Sum(text))
}

// Settings returns the sources of the recipe.
func (r *Reader) Settings(ctx context.Context, s Sources) (config.Sources, error) {
	settings := config.Sources{File: s.Recipe, Environment: r.Environment, Ignore: r.Ignore, Overrides: s.Set}
	if s.Recipe == "" {
		return settings, nil
	}
	text, err := r.named(ctx, "recipe", s.Recipe, configs.Recipe, configs.RecipeNames())
	settings.Text = []byte(text)
	return settings, err
}

// Recipe reads and validates the recipe.
func (r *Reader) Recipe(ctx context.Context, s Sources) (recipe.Recipe, error) {
	loaded := recipe.Default()
	settings, err := r.Settings(ctx, s)
	if err != nil {
		return loaded, err
	}
	if err := config.Load(&loaded, settings); err != nil {
		return loaded, Bad(err)
	}
	return loaded, Bad(loaded.Validate())
}

// Load is Scan with the recipe applied.
func (r *Reader) Load(ctx context.Context, s Sources, v *model.Voice) (*Input, error) {
	loaded, err := r.Recipe(ctx, s)
	if err != nil {
		return nil, err
	}
	whole, err := r.Scan(ctx, s, v)
	if err != nil {
		return nil, err
	}
	return whole.WithRecipe(loaded)
}

// Scan finds the whole corpus and any to adapt to or test on, with a voice's contexts or, if
// v is nil, with those that s names.
func (r *Reader) Scan(ctx context.Context, s Sources, v *model.Voice) (_ *Input, err error) {
	contexts := Input{QuestionFile: s.Questions}
	switch {
	case v != nil:
		contexts.Questions, contexts.Language = v.Questions, v.Language
	case (s.Questions == "") == (s.Language == ""):
		err = Badf("give either --questions, for a corpus with full-context labels, " +
			"or --language, for one with transcripts")
	case s.Language != "":
		contexts.Language, err = r.language(ctx, s)
	case s.Lexicon != "":
		err = Badf("--lexicon goes with --language, not with --questions")
	default:
		contexts.Questions, err = r.questions(ctx, s.Questions)
	}
	if err != nil {
		return nil, err
	}
	annotation := corpus.Labels
	if contexts.Language != nil {
		annotation = corpus.Transcripts
	}
	whole, err := r.scan(ctx, s.Corpus, annotation, contexts)
	if err == nil && s.Adapt != "" {
		whole.Adapt, err = r.scan(ctx, s.Adapt, annotation, contexts)
	}
	switch {
	case err != nil:
	case s.Test != "":
		whole.Test, err = r.scan(ctx, s.Test, annotation, contexts)
		if err == nil && s.Reference != "" {
			whole.Test.Reference, err = r.Voice(ctx, Sources{Model: s.Reference, Store: s.Store})
		}
	case s.Reference != "":
		err = Badf("--reference goes with --test")
	}
	return whole, err
}

// ScanAudio finds the recordings of a corpus, whether or not they have labels.
func (r *Reader) ScanAudio(ctx context.Context, location string) (*Input, error) {
	return r.scan(ctx, location, corpus.None, Input{})
}

func (r *Reader) scan(ctx context.Context, location string, kind corpus.Annotation, in Input) (_ *Input, err error) {
	for _, name := range []string{"manifest.tsv", "manifest.csv"} {
		if _, err := os.Stat(filepath.Join(location, name)); err == nil && location != r.lastScanned {
			r.Warn(location + " is read as a folder, without its " + name + "; to use that, give it as the corpus")
		}
	}
	r.lastScanned, in.Location = location, location
	in.Corpus, err = Retry(ctx, r, func() (*corpus.Corpus, error) {
		found, err := corpus.ScanWith(ctx, r.storage(), location, kind)
		if errors.Is(err, corpus.ErrUnavailable) {
			return nil, err
		}
		return found, Bad(err)
	})
	if err != nil {
		return nil, err
	}
	if in.Corpus.Bucket != nil {
		r.buckets = append(r.buckets, in.Corpus.Bucket)
	}
	for _, speaker := range in.Corpus.Speakers {
		in.Scanned += len(speaker.Utterances)
	}
	return &in, nil
}

// LoadWithVoice is Load for the model that s names. The lexicon adds to the reference too.
func (r *Reader) LoadWithVoice(ctx context.Context, s Sources) (in *Input, v *model.Voice, err error) {
	var reference *model.Voice
	v, err = r.Voice(ctx, s)
	if err == nil && s.Reference != "" {
		s.Model, s.Reference = s.Reference, ""
		reference, err = r.Voice(ctx, s)
	}
	if err == nil {
		in, err = r.Load(ctx, s, v)
	}
	if err != nil {
		return nil, nil, err
	}
	in.Reference = reference
	return in, v, nil
}
