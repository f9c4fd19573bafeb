package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/acoustic/backends"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

type trainFlags struct {
	coordinatorFlags
	output.Destination
	command, run string
}

func (f *trainFlags) register(cmd *cobra.Command) {
	f.coordinatorFlags.register(cmd, "OUT/"+output.StoreFolder)
	cmd.Flags().StringVar(&f.Dir, "out", "", "write the voice and its report into this `folder`")
	registerJSON(cmd, "the summary")
	cmd.Flags().StringVar(&f.run, "run", "",
		"the run's `name`, for status and cancel (default: the published voice's, or one made from the command)")
	forClusters(cmd, "run")
	require(cmd, "out")
	f.command = cmd.Name()
}

func (f *trainFlags) registerCorpora(cmd *cobra.Command) {
	f.registerCorpus(cmd)
	cmd.Flags().StringVar(&f.Test, "test", "", "score the voice on this `corpus` of other recordings")
	f.registerReference(cmd)
}

func (f *trainFlags) registerAdapt(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Adapt, "adapt", "",
		"adapt the voice to each speaker of this `corpus`; --test then scores each on their own sentences")
}

func (f *trainFlags) registerPublish(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Publish, "publish", "",
		"keep the result in the store as a version of this `voice`, and as its latest unless it scores worse; needs --test")
}

func trainCommand() *cobra.Command {
	var f trainFlags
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
			f.Recipe = cmp.Or(args...)
			return f.makeVoice(cmd.Context())
		},
	}
	f.register(cmd)
	f.registerCorpora(cmd)
	f.registerAdapt(cmd)
	f.registerPublish(cmd)
	f.registerContexts(cmd)
	return cmd
}

func (f *trainFlags) checkNames() error {
	if f.Publish != "" && f.Test == "" {
		return input.Badf("--publish needs --test, to tell whether a version is better")
	}
	for _, name := range []string{f.run, f.Publish} {
		if err := runs.CheckName(name); name != "" && err != nil {
			return input.Bad(err)
		}
	}
	return nil
}

// coordinateRun is coordinate for a run that the store records, and that follows some settings.
func (f *trainFlags) coordinateRun(ctx context.Context, settings any, work coordination) error {
	f.store = cmp.Or(f.store, filepath.Join(f.Dir, output.StoreFolder))
	name := cmp.Or(f.run, f.Publish, f.RunName(f.command, settings))
	return f.coordinate(ctx, runs.Run{Name: name, Command: f.command, Voice: f.Publish}, work)
}

// makeVoice trains or adapts.
func (f *trainFlags) makeVoice(ctx context.Context) error {
	if err := f.checkNames(); err != nil {
		return err
	}
	in, base, err := f.Prepare(ctx, &process.reader, f.sources(), f.command == "adapt")
	if err != nil {
		return err
	}
	var summary *result.Summary
	err = f.coordinateRun(ctx, in.Recipe, func(ctx context.Context, env cluster.Coordinator) (err error) {
		summary, err = coordinator.Commands(env).TrainInto(ctx, in, base, f.Destination)
		return err
	})
	if err != nil {
		return err
	}
	err = confirm(summary, func(w io.Writer) error { return f.print(w, summary) })
	return cmp.Or(err, heldBack(summary.Published))
}

var errHeldBack = errors.New("is held back")

func heldBack(o *registry.Outcome) error {
	if o == nil || o.Verdict != registry.Held {
		return nil
	}
	return fmt.Errorf("%s@%d %w: %s; check what has changed in the corpus, or accept it with `tutti rollback %[1]s@%[2]d`",
		o.Voice, o.Version, errHeldBack, o.Reason)
}

func (f *trainFlags) print(w io.Writer, s *result.Summary) error {
	verb, speech := "Trained on", "speech"
	if s.Adaptation != "" {
		verb = "Adapted to"
	}
	if s.Synthetic {
		speech = "synthetic speech"
	}
	voiceFile := filepath.Join(f.Dir, output.VoiceFile)
	if traits := backends.Find(s.Backend).Traits(); !traits.Exportable {
		voiceFile = fmt.Sprintf("%s; there is no %s, as that format cannot hold %s",
			filepath.Join(f.Dir, model.File), output.VoiceFile, traits.Method)
	}
	var voices string
	if s.HasVoice() {
		voices = fmt.Sprintf("  voice       %s\n", voiceFile)
	}
	for _, adapted := range s.Adapted {
		voices += fmt.Sprintf("  adapted     %s\n", filepath.Join(f.Dir, adapted.Folder))
	}
	_, err := fmt.Fprintf(w, `%s %.1f minutes of %s in %.1f s.
  speakers    %d
  utterances  %d used, %d skipped
  jobs        %d run, %d reused
%s  report      %s
`, verb, s.Minutes, speech, s.WallSeconds, s.Speakers, s.Utterances, len(s.Skipped), s.Jobs.Run, s.Jobs.Reused,
		voices, filepath.Join(f.Dir, output.ReportFile))
	if err == nil && s.Test != nil {
		fmt.Fprintln(w)
		err = output.PrintScores(w, s.Test)
	}
	if err == nil && s.Published != nil {
		_, err = fmt.Fprintln(w, output.DescribePublished(s.Published))
	}
	return err
}
