package gp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// Settings is the section gpr of a recipe.
type Settings struct {
	Stride         int    `mapstructure:"stride_frames" default:"2" min:"1" max:"20" doc:"The frames that are averaged into one training point."`
	BlockPoints    int    `mapstructure:"block_points" default:"1000" min:"16" max:"4096" doc:"The most points in a block, within which regression is exact."`
	InducingPoints int    `mapstructure:"inducing_points" default:"512" min:"1" max:"4096" doc:"The points through which blocks see each other."`
	KernelSteps    int    `mapstructure:"kernel_steps" default:"150" min:"0" max:"100000" doc:"Steps of learning each kernel's parameters."`
	ToneContext    bool   `mapstructure:"tone_context" default:"true" doc:"Let kernels and blocks ask about the tones of the previous, current and next syllable."`
	StressKernel   string `mapstructure:"stress_kernel" default:"same-tone" oneof:"same-tone,all-tone" doc:"Which syllables' stresses are compared. With stress: separated it is always same-tone."`
}

const (
	// maxModelOutputs bounds the outputs at all points, each of which takes about 8 bytes of a model.
	maxModelOutputs = 100e6
	// Every map job reads all examples and factorises K_ZZ, so jobs are few and large.
	maxBlockJobs, minJobBlocks = 64, 8
)

// Check implements acoustic.Backend. It refuses a corpus whose model could not be read again.
func (Backend) Check(setup acoustic.Setup) error {
	s := setup.Settings.(Settings)
	if !s.ToneContext && !setup.Tonal {
		return errors.New("gpr.tone_context=false needs tones; use a --language that has them, " +
			"or set tones.names and tones.pattern to say where your labels hold them")
	}
	outputs := 0
	for _, stream := range setup.Analysis.Streams() {
		outputs += stream.Dim
	}
	maxFrames := maxModelOutputs * float64(min(s.Stride, 4)) / float64(outputs) *
		min(1, 2/(1+2*float64(s.InducingPoints)/float64(s.BlockPoints)))
	if frames, hours := float64(setup.Frames), setup.Analysis.FrameSeconds()/3600; frames > maxFrames {
		return fmt.Errorf("a model with backend=gpr keeps its training speech, and has room for %.1f hours "+
			"with these settings; the corpus has %.1f, so set corpus.limit", maxFrames*hours, frames*hours)
	}
	return nil
}

// Train implements acoustic.Backend. Each process is a stage of its own, so that
// the variants of a sweep share those that stress does not enter.
func (Backend) Train(run acoustic.Trainer, corpus acoustic.Corpus) []digest.Hash {
	s := corpus.Settings.(Settings)
	plain := scriptStage(run, "script", corpus.Speech, corpus.Questions)
	stressed := plain
	if len(corpus.StressedStreams) > 0 {
		stressed = scriptStage(run, "stressed script", corpus.Stressed, corpus.Questions)
	}
	if s.ToneContext {
		corpus.ToneQuestions = nil
	}
	fields := FindFields(corpus.Questions, corpus.ToneQuestions)

	parts := []digest.Hash{stressed}
	for target, stream := range [Targets]string{"mgc", "lf0", "duration"} {
		examples := examplesArgs{plain, corpus.Speech, Target(target), s.Stride, fields, s.BlockPoints}
		learning := LearnOptions{Fields: fields, Stress: NoStress, Steps: s.KernelSteps, Inducing: s.InducingPoints}
		if slices.Contains(corpus.StressedStreams, stream) {
			examples.Script, learning.Stress = stressed, s.StressKernel
		}
		stage := acoustic.Stage{
			Title: stream + " process", Kind: "regression", Cost: [...]float64{150, 100, 40}[target],
			Name: "gpr-process", Version: 1, Inputs: []any{examples, learning},
		}
		parts = append(parts, run(stage, func(c acoustic.Cluster) (digest.Hash, string, error) {
			found, err := acoustic.Call(c, examplesJob, examples)
			if err != nil {
				return digest.Hash{}, "", err
			}
			process, err := trainProcess(c, priorArgs{examples.Script, found.Examples, learning}, found.Blocks)
			return process, plural.Of(found.Points, "point") + " in " + plural.Of(found.Blocks, "block"), err
		}))
	}
	return parts
}

func scriptStage(run acoustic.Trainer, title string, speech []acoustic.Batch, questions *question.Set) digest.Hash {
	args := scriptArgs{speech, questions.Len(), FindOpeners(questions)}
	stage := acoustic.Stage{Title: title, Kind: "regression", Cost: 0.3, Name: "gpr-script", Version: 1, Inputs: args}
	return run(stage, func(c acoustic.Cluster) (digest.Hash, string, error) {
		script, err := acoustic.Call(c, scriptJob, args)
		return script, "", err
	})
}

// trainProcess learns a prior, sums over the blocks, solves, and then weighs each block.
func trainProcess(c acoustic.Cluster, args priorArgs, blocks int) (none digest.Hash, _ error) {
	prior, err := acoustic.Call(c, priorJob, args)
	if err != nil {
		return none, err
	}
	jobs := min(max(blocks/minJobBlocks, 1), maxBlockJobs)
	overBlocks := func(kind rpc.Kind[blocksArgs, digest.Hash], shared digest.Hash) acoustic.Mapper {
		return func(c acoustic.Cluster, i int) (digest.Hash, error) {
			first, end := i*blocks/jobs, (i+1)*blocks/jobs
			return acoustic.Call(c, kind, blocksArgs{args.Script, args.Examples, prior, shared, first, end})
		}
	}
	sums, err := c.Reduce(mergeJob, jobs, overBlocks(sumJob, none))
	if err != nil {
		return none, err
	}
	shared, err := acoustic.Call(c, solveJob, sums)
	if err != nil {
		return none, err
	}
	weights, err := c.Each(jobs, overBlocks(weighJob, shared))
	if err != nil {
		return none, err
	}
	return acoustic.Call(c, joinJob, joinArgs{args.Examples, prior, weights})
}
