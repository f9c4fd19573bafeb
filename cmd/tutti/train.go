package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/pkg/question"
)

// storeFolder is the default store, inside the output folder.
const storeFolder = "store"

type trainFlags struct {
	coordinatorFlags
	corpus, test, questions, out string
	overrides                    []string
	json                         bool
	synthetic                    bool
}

func (f *trainFlags) register(cmd *cobra.Command) {
	f.coordinatorFlags.register(cmd, "OUT/"+storeFolder)
	registerSet(cmd, &f.overrides)
	cmd.Flags().StringVar(&f.out, "out", "", "write the voice and its report into this `folder`")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the summary as JSON")
	require(cmd, "out")
}

func (f *trainFlags) registerCorpora(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.corpus, "corpus", "", corpusHelp)
	cmd.Flags().StringVar(&f.test, "test", "", "score the voice on this `corpus` of other recordings")
	require(cmd, "corpus")
}

func require(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}

func trainCommand() *cobra.Command {
	var f trainFlags
	cmd := &cobra.Command{
		Use:   "train [RECIPE] --corpus CORPUS --questions FILE --out FOLDER",
		Short: "Train a voice from recordings and full-context labels",
		Long: `Train a voice from recordings and full-context labels.

RECIPE is a YAML file or the name of a built-in recipe; without it the defaults
apply. Running the same command again carries on where it stopped, and repeats
only the work that a change in the corpus or the recipe calls for.`,
		Example: `  tutti train --corpus speech --questions questions.hed --out voice
  tutti train pooled --corpus speech --questions questions.hed --out voice --set corpus.select=gender=female`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			recipe, err := loadRecipe(cmd, strings.Join(args, ""), f.overrides)
			if err != nil {
				return badInput(err)
			}
			return f.train(cmd.Context(), recipe)
		},
	}
	f.register(cmd)
	f.registerCorpora(cmd)
	cmd.Flags().StringVar(&f.questions, "questions", "", "the HTS question `file` (.hed) that fits the labels")
	require(cmd, "questions")
	return cmd
}

func (f *trainFlags) train(ctx context.Context, recipe coordinator.Recipe) error {
	questions, err := loadQuestions(f.questions)
	if err != nil {
		return badInput(err)
	}
	return f.makeVoice(ctx, recipe, questions, coordinator.Train)
}

func (f *trainFlags) makeVoice(ctx context.Context, recipe coordinator.Recipe, questions *question.Set,
	run func(context.Context, coordinator.Environment, *coordinator.Input) (*coordinator.Result, error),
) error {
	input, err := loadInput(recipe, f.corpus, questions)
	if err == nil && f.test != "" {
		recipe.Corpus.Select, recipe.Corpus.Limit = nil, 0 // they choose among the training data
		input.Test, err = loadInput(recipe, f.test, nil)
	}
	if err != nil {
		return badInput(err)
	}
	if err := makeFolder(f.out); err != nil {
		return err
	}
	f.store = cmp.Or(f.store, filepath.Join(f.out, storeFolder))

	var result *coordinator.Result
	err = f.coordinate(ctx, func(ctx context.Context, env coordinator.Environment) (err error) {
		result, err = run(ctx, env, input)
		return err
	})
	if err != nil {
		return err
	}
	result.Summary.Synthetic = f.synthetic
	if err := output.Write(f.out, folderName(f.out), result, &input.Recipe); err != nil {
		return err
	}
	return f.print(&result.Summary)
}

func (f *trainFlags) print(s *coordinator.Summary) error {
	if f.json {
		return printJSON(s)
	}
	if f.quiet {
		return nil
	}
	verb, speech := "Trained on", "speech"
	if s.Adaptation != "" {
		verb = "Adapted to"
	}
	if s.Synthetic {
		speech = "synthetic speech"
	}
	_, err := fmt.Printf(`%s %.1f minutes of %s in %.1f s.
  speakers    %d
  utterances  %d used, %d skipped
  jobs        %d run, %d reused
  voice       %s
  report      %s
`, verb, s.Minutes, speech, s.WallSeconds, s.Speakers, s.Utterances, len(s.Skipped), s.Jobs.Run, s.Jobs.Reused,
		filepath.Join(f.out, output.VoiceFile), filepath.Join(f.out, output.ReportFile))
	if err == nil && s.Test != nil {
		fmt.Println()
		return printScores(s.Test)
	}
	return err
}
