package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// storeFolder is the default store, inside the output folder.
const storeFolder = "store"

type trainFlags struct {
	coordinatorFlags
	corpus, test, reference, out string
	overrides                    []string
	synthetic                    bool
	command, run, publish        string
	source                       []string // where its contexts come from
}

func (f *trainFlags) register(cmd *cobra.Command) {
	f.coordinatorFlags.register(cmd, "OUT/"+storeFolder)
	registerSet(cmd, &f.overrides)
	cmd.Flags().StringVar(&f.out, "out", "", "write the voice and its report into this `folder`")
	registerJSON(cmd, "the summary")
	cmd.Flags().StringVar(&f.run, "run", "", "the run's `name`, for status and cancel (default: the published voice's, or one made from the command)")
	forClusters(cmd, "run")
	require(cmd, "out")
	f.command = cmd.Name()
}

func (f *trainFlags) registerCorpora(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.corpus, "corpus", "", corpusHelp)
	cmd.Flags().StringVar(&f.test, "test", "", "score the voice on this `corpus` of other recordings")
	registerReference(cmd, &f.reference)
	require(cmd, "corpus")
}

func registerReference(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "reference", "", "time the phones of an untimed test corpus with this `model`")
}

func require(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}

func trainCommand() *cobra.Command {
	var f trainFlags
	var contexts contextFlags
	cmd := &cobra.Command{
		Use:   "train [RECIPE] --corpus CORPUS (--questions FILE | --language NAME) --out FOLDER",
		Short: "Train a voice from recordings, with labels or transcripts",
		Long: `Train a voice from recordings, with full-context labels or with transcripts.

RECIPE is a YAML file or the name of a built-in recipe; without it the defaults
apply. Running the same command again carries on where it stopped, and repeats
only the work that a change in the corpus or the recipe calls for.`,
		Example: `  tutti train --corpus speech --questions questions.hed --out voice
  tutti train --corpus speech --language thai --lexicon words.dict --out voice
  tutti train pooled --corpus speech --questions questions.hed --out voice --set corpus.select=gender=female`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			recipe, err := loadRecipe(cmd, strings.Join(args, ""), f.overrides)
			if err != nil {
				return err
			}
			return f.train(cmd.Context(), recipe, contexts)
		},
	}
	f.register(cmd)
	f.registerCorpora(cmd)
	f.registerPublish(cmd)
	contexts.register(cmd)
	return cmd
}

func (f *trainFlags) train(ctx context.Context, recipe coordinator.Recipe, contexts contextFlags) error {
	whole, err := f.scanWith(contexts)
	if err != nil {
		return err
	}
	return f.makeVoice(ctx, whole, recipe, coordinator.Train)
}

// load returns the input that a recipe makes of the corpora.
func (f *trainFlags) load(cmd *cobra.Command, recipeName string, contexts contextFlags) (*coordinator.Input, error) {
	recipe, err := loadRecipe(cmd, recipeName, f.overrides)
	if err != nil {
		return nil, err
	}
	whole, err := f.scanWith(contexts)
	if err != nil {
		return nil, err
	}
	return withRecipe(whole, recipe)
}

func (f *trainFlags) scanWith(contexts contextFlags) (*coordinator.Input, error) {
	f.source = []string{absolute(contexts.questions), contexts.language, absolute(contexts.lexicon)}
	questions, l, err := contexts.load()
	if err != nil {
		return nil, err
	}
	whole, err := f.scan(questions, l)
	if err == nil {
		whole.QuestionFile = contexts.questions
	}
	return whole, err
}

// scan finds the corpora, and settles where the store is.
func (f *trainFlags) scan(questions *question.Set, l *language.Language) (*coordinator.Input, error) {
	if f.publish != "" && f.test == "" {
		return nil, badInput(errors.New("--publish needs --test, to tell whether a version is better"))
	}
	for _, name := range []string{f.run, f.publish} {
		if err := runs.CheckName(name); name != "" && err != nil {
			return nil, badInput(err)
		}
	}
	whole, err := scanCorpus(f.corpus, l)
	switch {
	case err != nil:
	case f.test != "":
		if whole.Test, err = scanCorpus(f.test, l); err == nil && f.reference != "" {
			whole.Test.Reference, err = loadModel(f.reference, f.store)
		}
	case f.reference != "":
		err = badInput(errors.New("--reference goes with --test"))
	}
	if err != nil {
		return nil, err
	}
	if whole.Questions = questions; f.out != "" {
		f.store = cmp.Or(f.store, filepath.Join(f.out, storeFolder))
	}
	return whole, nil
}

// named describes the run that follows some settings.
func (f *trainFlags) named(settings ...any) runs.Run {
	return runs.Run{Name: cmp.Or(f.run, f.publish, runName(f.command, absolute(f.corpus), absolute(f.test), f.source, settings)), Command: f.command, Voice: f.publish}
}

func (f *trainFlags) makeVoice(ctx context.Context, whole *coordinator.Input, recipe coordinator.Recipe,
	run func(context.Context, coordinator.Environment, *coordinator.Input) (*coordinator.Result, error),
) error {
	if f.publish != "" && recipe.Test.Stress == coordinator.StressFromAudio {
		return badInput(errors.New("--publish judges a version by what it makes of text alone; leave out test.stress_from=audio"))
	}
	input, err := withRecipe(whole, recipe)
	if err == nil {
		err = makeFolder(f.out)
	}
	if err != nil {
		return err
	}
	var result *coordinator.Result
	err = f.coordinate(ctx, f.named(recipe), func(ctx context.Context, env coordinator.Environment) (err error) {
		if result, err = run(ctx, env, input); err != nil {
			return err
		}
		result.Summary.Synthetic = f.synthetic
		if result.Summary.Adaptation != "" {
			warnOfSkipped(result.Summary.Skipped)
		}
		if test := result.Summary.Test; test != nil {
			warnOfSkipped(test.Skipped)
		}
		if err := output.Write(f.out, folderName(f.out), result, &input.Recipe); err != nil || f.publish == "" {
			return err
		}
		return f.publishResult(ctx, env, input, result)
	})
	if err == nil {
		err = confirm(&result.Summary, func(w io.Writer) error { return f.print(w, &result.Summary) })
	}
	if err != nil {
		return err
	}
	return heldBack(result.Summary.Published)
}

func (f *trainFlags) print(w io.Writer, s *coordinator.Summary) error {
	verb, speech := "Trained on", "speech"
	if s.Adaptation != "" {
		verb = "Adapted to"
	}
	if s.Synthetic {
		speech = "synthetic speech"
	}
	voiceFile := filepath.Join(f.out, output.VoiceFile)
	if s.Backend == "gpr" {
		voiceFile = filepath.Join(f.out, output.ModelFile) + "; there is no " + output.VoiceFile + ", as that format cannot hold Gaussian processes"
	}
	_, err := fmt.Fprintf(w, `%s %.1f minutes of %s in %.1f s.
  speakers    %d
  utterances  %d used, %d skipped
  jobs        %d run, %d reused
  voice       %s
  report      %s
`, verb, s.Minutes, speech, s.WallSeconds, s.Speakers, s.Utterances, len(s.Skipped), s.Jobs.Run, s.Jobs.Reused,
		voiceFile, filepath.Join(f.out, output.ReportFile))
	if err == nil && s.Test != nil {
		fmt.Fprintln(w)
		err = output.PrintScores(w, s.Test)
	}
	if err == nil && s.Published != nil {
		_, err = fmt.Fprintln(w, describePublished(s.Published))
	}
	return err
}
