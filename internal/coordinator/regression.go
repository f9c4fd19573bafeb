package coordinator

import (
	"context"
	"errors"
	"fmt"

	"github.com/tutti-speech/tutti/internal/acoustic/gp"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

const (
	backendHSMM = "hsmm"
	backendGPR  = "gpr"
)

// Regression holds the settings of Gaussian process regression.
type Regression struct {
	Stride         int    `mapstructure:"stride_frames" min:"1" max:"20" doc:"The frames that are averaged into one training point."`
	BlockPoints    int    `mapstructure:"block_points" min:"16" max:"4096" doc:"The most points in a block, within which regression is exact."`
	InducingPoints int    `mapstructure:"inducing_points" min:"1" max:"4096" doc:"The points through which blocks see each other."`
	KernelSteps    int    `mapstructure:"kernel_steps" min:"0" max:"100000" doc:"Steps of learning each kernel's parameters."`
	ToneContext    bool   `mapstructure:"tone_context" doc:"Let kernels and blocks ask about the tones of the previous, current and next syllable."`
	StressKernel   string `mapstructure:"stress_kernel" oneof:"same-tone,all-tone" doc:"Which syllables' stresses are compared. With stress: separated it is always same-tone."`
}

func defaultRegression() Regression {
	return Regression{Stride: 2, BlockPoints: 1000, InducingPoints: 512, KernelSteps: 150, ToneContext: true, StressKernel: gp.SameTone}
}

// mostRegressed bounds the outputs at all points, each of which takes about 8 bytes of a model.
const mostRegressed = 100e6

func (in *Input) checkRegression() error {
	switch r := &in.Recipe; {
	case r.Backend != backendGPR:
	case r.TonalFeatures != tonal.None:
		return errors.New("tonal_features are questions for the HSMM's trees; set backend=hsmm, or use stress with backend=gpr")
	case !r.GPR.ToneContext && !in.tones.Tonal():
		return errors.New("gpr.tone_context=false needs tones; use a --language that has them, or set tones.names and tones.pattern to say where your labels hold them")
	}
	return nil
}

// checkRegressionSize refuses a corpus whose model could not be read again.
func (d *dataset) checkRegressionSize() error {
	recipe, outputs := &d.input.Recipe, 0
	for _, stream := range recipe.analysis().Streams() {
		outputs += stream.Dim
	}
	most := mostRegressed * float64(min(recipe.GPR.Stride, 4)) / float64(outputs) * min(1, 2/(1+2*float64(recipe.GPR.InducingPoints)/float64(recipe.GPR.BlockPoints)))
	if hours := d.labelling.FrameSeconds / 3600; recipe.Backend == backendGPR && recipe.fixed == nil && float64(d.frames) > most {
		return InputError{fmt.Errorf("a model with backend=gpr keeps its training speech, and has room for %.1f hours with these settings; the corpus has %.1f, so set corpus.limit", most*hours, float64(d.frames)*hours)}
	}
	return nil
}

// regressionPlan gives each process a stage, so that variants share those that stress does not enter.
func regressionPlan(recipe *Recipe) (plan []planned) {
	if recipe.Backend != backendGPR {
		return nil
	}
	var plain store.Hash
	plan = []planned{{step{"script", kindRegression, "regression", 0.3}, func(t *training, ctx context.Context) (_ finding, err error) {
		plain, err = t.script(ctx)
		t.backend.Script = plain
		return finding{frames: t.total().Frames}, err
	}}}
	if recipe.stressed() {
		plan = append(plan, planned{step{"stressed script", kindRegression, "regression", 0.3}, func(t *training, ctx context.Context) (_ finding, err error) {
			batches := t.data.batches
			defer t.data.setBatches(batches)
			t.data.setTranscripts(t.stressed)
			t.backend.Script, err = t.script(ctx)
			return finding{frames: t.total().Frames}, err
		}})
	}
	for target, stream := range [gp.Targets]string{"mgc", "lf0", "duration"} {
		plan = append(plan, planned{step{stream + " process", kindRegression, "regression", [...]float64{150, 100, 40}[target]}, func(t *training, ctx context.Context) (finding, error) {
			if recipe.stresses(stream) {
				return t.regress(ctx, gp.Target(target), t.backend.Script, recipe.Effective().GPR.StressKernel)
			}
			return t.regress(ctx, gp.Target(target), plain, gp.NoStress)
		}})
	}
	return plan
}

func (t *training) allSpeech() []protocol.Aligned {
	return perBatch(t, func(speech protocol.Aligned) protocol.Aligned { return speech })
}

func (t *training) script(ctx context.Context) (store.Hash, error) {
	questions := t.data.input.Questions
	args := protocol.ScriptArgs{Speech: t.allSpeech(), Questions: questions.Len(), Openers: gp.FindOpeners(questions)}
	return remember(ctx, t.run, args, func() (store.Hash, error) { return call(ctx, t.run, protocol.Script, args) })
}

type regressInput struct {
	Examples protocol.ExamplesArgs
	Learning gp.Learning
}

type regressOutput struct {
	Process store.Hash `json:"process"`
	Note    string     `json:"note"`
}

func (t *training) regress(ctx context.Context, target gp.Target, script store.Hash, stress string) (finding, error) {
	var barred []int32
	if !t.recipe.GPR.ToneContext {
		barred = answeredYes(t.data.ToneQuestions)
	}
	o, fields := t.recipe.GPR, gp.FindFields(t.data.input.Questions, barred)
	in := regressInput{
		protocol.ExamplesArgs{Script: script, Speech: t.allSpeech(), Target: target, Stride: o.Stride, Fields: fields, BlockPoints: o.BlockPoints},
		gp.Learning{Fields: fields, Stress: stress, Steps: o.KernelSteps, Inducing: o.InducingPoints},
	}
	out, err := remember(ctx, t.run, in, func() (regressOutput, error) { return t.trainProcess(ctx, in) })
	t.backend.Processes[target] = out.Process
	return finding{frames: t.total().Frames, note: out.Note}, err
}

// Every map job reads all examples and factorises K_ZZ, so there are at most so
// many jobs, with at least so many blocks.
const mostBlockJobs, leastJobBlocks = 64, 8

func (t *training) trainProcess(ctx context.Context, in regressInput) (out regressOutput, err error) {
	examples, err := call(ctx, t.run, protocol.Examples, in.Examples)
	if err != nil {
		return out, err
	}
	whole := protocol.BlocksArgs{Script: in.Examples.Script, Examples: examples.Examples}
	work := make([]protocol.BlocksArgs, min(max(examples.Blocks/leastJobBlocks, 1), mostBlockJobs))
	stageOf(ctx).Expect(3 * len(work))
	if whole.Prior, err = call(ctx, t.run, protocol.Prior, protocol.PriorArgs{Script: whole.Script, Examples: whole.Examples, Learning: in.Learning}); err != nil {
		return out, err
	}
	stageOf(ctx).Advance(len(work))
	for i := range work {
		work[i] = whole
		work[i].First, work[i].End = i*examples.Blocks/len(work), (i+1)*examples.Blocks/len(work)
	}
	sums, err := reduce(ctx, t.run, protocol.MergeBlocks, len(work), func(ctx context.Context, i int) (store.Hash, error) {
		defer stageOf(ctx).Advance(1)
		return call(ctx, t.run, protocol.SumBlocks, work[i])
	})
	if err != nil {
		return out, err
	}
	shared, err := call(ctx, t.run, protocol.SolveBlocks, sums)
	if err != nil {
		return out, err
	}
	weights, err := each(ctx, t.run, work, func(ctx context.Context, _ int, args protocol.BlocksArgs) (store.Hash, error) {
		defer stageOf(ctx).Advance(1)
		args.Shared = shared
		return call(ctx, t.run, protocol.WeighBlocks, args)
	})
	if err != nil {
		return out, err
	}
	out.Note = fmt.Sprint(plural(examples.Points, "point"), " in ", plural(examples.Blocks, "block"))
	out.Process, err = call(ctx, t.run, protocol.JoinBlocks, protocol.JoinArgs{Examples: whole.Examples, Prior: whole.Prior, Weights: weights})
	return out, err
}

// getRegression returns nil if the backend has none.
func (t *training) getRegression(ctx context.Context) (m *gp.Model, err error) {
	if t.backend.Script.IsZero() {
		return nil, nil
	}
	m = &gp.Model{}
	m.Script, err = get(ctx, t.run, t.backend.Script, gp.DecodeScript)
	for target := 0; target < len(m.Processes) && err == nil; target++ {
		m.Processes[target], err = get(ctx, t.run, t.backend.Processes[target], gp.DecodeProcess)
	}
	return m, err
}

// putRegression undoes getRegression.
func (t *training) putRegression(ctx context.Context, m *gp.Model) (err error) {
	if m == nil {
		return nil
	}
	t.backend.Script, err = t.put(ctx, m.Script.Encode)
	for target := 0; target < len(m.Processes) && err == nil; target++ {
		t.backend.Processes[target], err = t.put(ctx, m.Processes[target].Encode)
	}
	return err
}
