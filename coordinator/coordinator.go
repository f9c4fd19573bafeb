// Package coordinator trains, adapts and scores voices, as the commands tutti train,
// adapt, eval, compare and sweep do. It hands the work to workers that share its queue and store:
//
//	go worker.Run(ctx, queue, worker.Options{Store: "store"})
//	made, err := coordinator.Train(ctx, queue, coordinator.Options{
//		Store: "store", Corpus: "speech", Language: "thai", Out: "voice",
//	})
//
// A call waits for workers until its context ends. Called again, it carries on where it
// stopped. Calls may run at the same time, each with its own Out; one that repeats another's
// work while that is under way fails. Errors name options as the commands' flags do.
// Package pkg/voice speaks with the result.
package coordinator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"time"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/jobs"
)

// Options has a field for each of the commands' main flags, with the same name and meaning.
// Files and corpora may be s3:// addresses.
type Options struct {
	// Store is the folder or s3://bucket/prefix that the workers use. It is required.
	Store string
	// Corpus is a folder with a subfolder for each speaker, or a manifest. It is required.
	// One on S3 must be below the workers' CorpusRoots.
	Corpus string
	// Train and Sweep need either Questions, an HTS question file for a corpus with labels,
	// or Language, a built-in language or a profile's file for one with transcripts.
	Questions, Language string
	// Lexicon is a file of pronunciations, for the language or in addition to a model's. The default is none.
	Lexicon string
	// Adapt is a corpus to whose speakers Train and Sweep then adapt the voice, each of which Test
	// scores on that speaker's own sentences. The default is none.
	Adapt string
	// Test is a corpus to score the new voice on. The default is none, but Sweep needs one.
	Test string
	// Reference is a model that times the phones of an untimed test corpus, and needs one.
	// By default that times itself.
	Reference string
	// Recipe is a YAML file, or the name of a built-in recipe. Without it the default settings apply.
	Recipe string
	// Set changes settings of the recipe, each as key=value. TUTTI_ variables are not read.
	Set []string
	// Out is the folder for the voice and its report. All but Evaluate and Compare need it.
	Out string
	// Progress gets a line for each stage, and warnings. By default they are discarded.
	Progress io.Writer
}

// Result is what a call made or found.
type Result struct {
	// Model is the folder of the voice; after Sweep and Compare, the one that ranks first by warped F0 error.
	// Evaluate leaves it empty, and so does Adapt with several speakers.
	Model string
	// Adapted holds the folder of each speaker's voice, with the option Adapt or after adapting to several.
	Adapted map[string]string
	// Scores holds the voice's scores by their JSON names, such as mcd_db, or the
	// pooled ones of those in Adapted. It is empty without a test corpus.
	Scores map[string]float64
	// JSON is all that the command prints with --json.
	JSON []byte
}

// ErrInput is in the chain of an error that lies in the options or the files that they name.
// The commands exit with the status 2 for those. A sweep that has a result does not return it.
var ErrInput = input.ErrBad

// Train trains a voice.
func Train(ctx context.Context, queue *jobs.Queue, o Options) (*Result, error) {
	return writeVoice(ctx, queue, "train", "", o)
}

// Adapt turns a model into the voice of the corpus's speaker or, in folders below Out, into those of each of several.
// The model is a model.tutti, the folder that holds one, or the name of a voice that is published in the store.
func Adapt(ctx context.Context, queue *jobs.Queue, model string, o Options) (*Result, error) {
	o.Adapt = ""
	return writeVoice(ctx, queue, "adapt", model, o)
}

// Evaluate scores a model on the corpus.
func Evaluate(ctx context.Context, queue *jobs.Queue, model string, o Options) (*Result, error) {
	o.Adapt, o.Test, o.Out = "", "", ""
	c, err := newCall(queue, "eval", model, o)
	if err != nil {
		return nil, err
	}
	defer c.display.Close()
	in, v, err := c.reader.LoadForScoring(ctx, c.sources)
	if err != nil {
		return nil, err
	}
	var scores *result.Evaluation
	err = c.run(ctx, in.Recipe, func(ctx context.Context, run commands) (err error) {
		scores, err = run.Evaluate(ctx, in, v)
		return err
	})
	if err != nil {
		return nil, err
	}
	return newResult("", nil, scores, scores)
}

// Sweep trains a voice for each combination of some settings, each in a folder below Out, and
// ranks them on the test corpus. Those that vary are the recipe's section sweep, and each of vary,
// as key=value,value. If only some variants fail, it returns both a result and an error.
func Sweep(ctx context.Context, queue *jobs.Queue, vary []string, o Options) (*Result, error) {
	c, err := newCall(queue, "sweep", "", o)
	if err != nil {
		return nil, err
	}
	defer c.display.Close()
	sweep := &output.Sweep{Dir: o.Out, RankBy: output.DefaultRank}
	if err := sweep.Plan(ctx, c.reader, c.sources, vary); err != nil {
		return nil, err
	}
	return c.rank(ctx, sweep, sweep.Recipes(), func(best output.Ranked) string {
		return filepath.Join(o.Out, best.Folder)
	})
}

// Compare scores two or more models on the corpus, and ranks them. It writes a report only
// if there is an Out. If only some cannot be scored, it returns both a result and an error.
func Compare(ctx context.Context, queue *jobs.Queue, models []string, o Options) (*Result, error) {
	o.Adapt, o.Test = "", ""
	c, err := newCall(queue, "compare", "", o)
	if err != nil {
		return nil, err
	}
	defer c.display.Close()
	sweep := &output.Sweep{Dir: o.Out, RankBy: output.DefaultRank}
	if err := sweep.PlanComparison(ctx, c.reader, c.sources, models, false); err != nil {
		return nil, err
	}
	return c.rank(ctx, sweep, []any{models, sweep.Recipes()}, func(best output.Ranked) string {
		return fmt.Sprint(best.Settings[output.ModelKey])
	})
}

// rank runs a sweep, and returns its first variant, whose model is where the last argument says.
func (c *call) rank(
	ctx context.Context, sweep *output.Sweep, settings any, modelOf func(output.Ranked) string,
) (*Result, error) {
	err := c.run(ctx, settings, func(ctx context.Context, run commands) error { return run.Sweep(ctx, sweep) })
	if err != nil {
		return nil, err
	}
	ranking, err := sweep.Write(c.reader.Warn)
	best := ranking.Variants[0]
	if err != nil || best.Evaluation == nil {
		return nil, errors.Join(err, sweep.Err())
	}
	made, err := newResult(modelOf(best), best.Training.Adapted, best.Evaluation, ranking)
	return made, errors.Join(err, sweep.Err())
}

// call is one call of an exported function.
type call struct {
	queue   rpc.Transport
	command string
	sources input.Sources
	reader  *input.Reader
	display *progress.Display
}

func newCall(queue *jobs.Queue, command, model string, o Options) (*call, error) {
	transport := queue.Transport(protocol.Current())
	switch {
	case transport == nil:
		return nil, input.Bad(rpc.ErrNoQueue)
	case o.Store == "" || o.Corpus == "":
		return nil, input.Badf("the options Store and Corpus are required")
	case o.Out == "" && command != "eval" && command != "compare":
		return nil, input.Badf("the option Out is required")
	case model == "" && (command == "adapt" || command == "eval"):
		return nil, input.Badf("the model has no name; give its file, its folder or its published name")
	}
	if o.Progress == nil {
		o.Progress = io.Discard
	}
	display := progress.New(o.Progress, false)
	return &call{
		queue: transport, command: command, display: display,
		reader: &input.Reader{Warn: func(text string) { display.Warn("%s", text) }},
		sources: input.Sources{
			Corpus: o.Corpus, Adapt: o.Adapt, Test: o.Test, Reference: o.Reference, Model: model, Store: o.Store,
			Questions: o.Questions, Language: o.Language, Lexicon: o.Lexicon, Recipe: o.Recipe, Set: o.Set,
		},
	}, nil
}

// writeVoice trains or adapts.
func writeVoice(ctx context.Context, queue *jobs.Queue, command, model string, o Options) (*Result, error) {
	c, err := newCall(queue, command, model, o)
	if err != nil {
		return nil, err
	}
	defer c.display.Close()
	to := output.Destination{Dir: o.Out}
	in, base, err := to.Prepare(ctx, c.reader, c.sources, command == "adapt")
	if err != nil {
		return nil, err
	}
	var summary *result.Summary
	err = c.run(ctx, in.Recipe, func(ctx context.Context, run commands) (err error) {
		summary, err = run.TrainInto(ctx, in, base, to)
		return err
	})
	if err != nil {
		return nil, err
	}
	made, err := newResult(o.Out, summary.Adapted, summary.Test, summary)
	if !summary.HasVoice() {
		made.Model = ""
	}
	return made, err
}

// run opens the store, and holds the run's lease there while work goes on.
func (c *call) run(ctx context.Context, settings any, work func(context.Context, commands) error) error {
	node, err := c.reader.OpenNode(ctx, c.sources.Store, nil)
	if err != nil {
		return err
	}
	node.Queue = c.queue
	ctx, stop := rpc.WhileOpen(ctx, c.queue)
	defer stop()
	env := cluster.Coordinator{Node: node, Class: kernel.Class(), Display: c.display, Journal: new(runs.Journal)}
	run := runs.Run{Name: c.sources.RunName(c.command, settings), Command: c.command, Lease: 30 * time.Second}
	run.Display, run.Journal = env.Display, env.Journal
	return runs.Hold(ctx, node.Store, run, func(ctx context.Context) error { return work(ctx, commands{env}) })
}

func newResult(folder string, adapted []result.Adapted, scores *result.Evaluation, whole any) (_ *Result, err error) {
	made := &Result{Model: folder, Adapted: map[string]string{}, Scores: map[string]float64{}}
	for _, voice := range adapted {
		made.Adapted[voice.Speaker] = filepath.Join(folder, voice.Folder)
	}
	for _, measure := range score.Shown() {
		if scores != nil && !math.IsNaN(measure.Of(scores.Scores)) {
			made.Scores[measure.Key] = measure.Of(scores.Scores)
		}
	}
	made.JSON, err = output.JSON(whole)
	return made, err
}
