package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/speech/codeword"
	"github.com/tutti-speech/tutti/internal/speech/stress"
	"github.com/tutti-speech/tutti/internal/speech/tonal"
	"github.com/tutti-speech/tutti/internal/store"
)

const kindCodewords = "codewords"

// Codewords is how far training relies on codewords from the audio, which synthesis lacks.
type Codewords struct {
	Streams    string `mapstructure:"streams" oneof:"lf0,all" doc:"The trees that may ask about codewords; all is as published."`
	MeanPasses int    `mapstructure:"mean_passes" min:"0" max:"1000" doc:"Last passes, which estimate the leaves from what the means' codewords send to them; 0 is as published."`
}

// checkTonalFeatures refuses, before any work, labels that cannot have the recipe's features.
func (in *Input) checkTonalFeatures() error {
	switch {
	case in.Recipe.TonalFeatures == tonal.None:
		return nil
	case !in.tones.Tonal() || in.tones.Syllable == "":
		return errors.New("tonal_features needs tones and syllables; use a --language that has tones, or set tones.names, tones.pattern and tones.syllable_pattern to say where your labels hold them")
	}
	_, err := (&tonal.Means{Set: in.Recipe.TonalFeatures}).Fields().Extend(in.Questions)
	return err
}

// tonalPlan measures aligned speech and gives it codewords. The stages before it
// know nothing of them, and so are shared by voices with and without.
func tonalPlan(set string) []planned {
	if set == tonal.None {
		return nil
	}
	var measured tonalOutput
	return []planned{
		{step{"tonal features", kindCodewords, "codewords", 3}, func(t *training, ctx context.Context) (found finding, err error) {
			measured, err = t.measureTonal(ctx)
			return finding{frames: t.total().Frames, note: plural(t.total().Utterances, "utterance")}, err
		}},
		{step{"codewords", kindCodewords, "codewords", 0.3}, func(t *training, ctx context.Context) (_ finding, err error) {
			if err := t.data.setCoder(&tonal.Means{Set: set, Table: measured.Table}); err != nil {
				return finding{}, err
			}
			return t.setCodewords(ctx, func(batch, i int) jobs.CodewordPart {
				return jobs.CodewordPart{Values: measured.Values[batch][i], Scale: measured.Scales[t.data.batches[batch][i].Speaker]}
			})
		}},
	}
}

// means returns nil unless the codewords are those of tonal features.
func (in *Input) means() *tonal.Means {
	means, _ := in.coder.(*tonal.Means)
	return means
}

// setCoder also has the questions ask about its codewords.
func (d *dataset) setCoder(coder codeword.Predictor) (err error) {
	input := *d.input
	input.Questions, err = coder.Fields().Extend(codeword.FieldsOf(input.coder).Plain(input.Questions))
	input.coder, d.input = coder, &input
	return err
}

func (r *run) putCoder(ctx context.Context, coder codeword.Predictor) (stored jobs.Coder, err error) {
	switch coder := coder.(type) {
	case *tonal.Means:
		stored.Means = coder
	case *stress.Model:
		stored.Stress, err = r.put(ctx, coder.Encode)
	}
	return stored, err
}

// adaptedTonalPlan is tonalPlan for a new speaker of a voice, who is first aligned through a transform.
func adaptedTonalPlan(input *Input) []planned {
	if input.means() == nil {
		return nil
	}
	return append([]planned{
		transformPlan(&input.Recipe, "transform to align", "codewords", input.Recipe.satOptions(), 0),
		passPlan(&input.Recipe, step{name: "alignment", kind: kindAccumulate, phase: "codewords"}, toAlign, 0),
	}, tonalPlan(input.means().Set)...)
}

// checkAdaptedFeatures refuses to ask for other features than a voice was trained with.
func (in *Input) checkAdaptedFeatures() error {
	if set := in.Recipe.TonalFeatures; set != tonal.None && (in.means() == nil || in.means().Set != set) {
		return InputError{fmt.Errorf("an adapted voice has the tonal features of its average voice; train that with tonal_features=%s, or leave the setting out", set)}
	}
	if learned, _ := in.coder.(*stress.Model); in.Recipe.Backend != backendHSMM || in.Recipe.stressed() && (learned == nil || learned.Projection() != in.Recipe.Stress) {
		return InputError{errors.New("an adapted voice has the backend and the stress of its average voice; leave those settings out")}
	}
	return nil
}

// meansPlan takes the measured codewords away again, so that a voice's level and
// samples are those of synthesis. Its passes teach the leaves what to expect then.
func meansPlan(input *Input, passes int) []planned {
	if recipe := &input.Recipe; recipe.stressed() && recipe.Backend == backendHSMM {
		passes = 0 // they would unlearn the stress that a user can give
	} else if input.coder == nil && recipe.TonalFeatures == tonal.None {
		return nil
	}
	plan := []planned{{step{"mean codewords", kindCodewords, "means", 0.3}, func(t *training, ctx context.Context) (finding, error) {
		return t.setCodewords(ctx, func(int, int) jobs.CodewordPart { return jobs.CodewordPart{} })
	}}}
	for pass := range passes {
		plan = append(plan, passPlan(&input.Recipe, step{name: fmt.Sprint("means, pass ", pass+1), kind: kindAccumulate, phase: "means"}, toEstimate, pass))
	}
	return plan
}

// takeChoices gives a test corpus the pauses and pronunciations of a reference's
// batches. The codewords are the voice's own.
func (t *training) takeChoices(ctx context.Context, batches [][]jobs.Part) error {
	own := t.data.batches
	if t.data.setBatches(batches); t.data.input.coder == nil {
		return nil
	}
	return t.stage(ctx, step{"test codewords", kindEvaluate, "test", 0}, func(ctx context.Context) (finding, error) {
		return t.setCodewords(ctx, func(batch, i int) jobs.CodewordPart { return jobs.CodewordPart{Labelled: own[batch][i].Transcript} })
	})
}

type tonalOutput struct {
	Values [][]store.Hash `json:"values"` // for each part of each batch
	Scales []tonal.Scale  `json:"scales"` // of each speaker
	Table  tonal.Table    `json:"table"`
}

func (t *training) measureTonal(ctx context.Context) (tonalOutput, error) {
	tones, work := t.data.input.tones, make([]jobs.MeasureTonalArgs, len(t.data.batches))
	for b := range work {
		work[b] = jobs.MeasureTonalArgs{Speech: t.batch(b), Commands: tones.Commands, FrameSeconds: t.data.labelling.FrameSeconds}
	}
	return remember(ctx, t.run, []any{work, tones.Names}, func() (out tonalOutput, err error) {
		stageOf(ctx).Expect(len(work))
		results, err := each(ctx, t.run, work, func(ctx context.Context, _ int, args jobs.MeasureTonalArgs) ([]jobs.TonalPart, error) {
			defer stageOf(ctx).Advance(1)
			return call(ctx, t.run, jobs.MeasureTonal, args)
		})
		if err != nil {
			return out, err
		}
		speakers := make([]tonal.Sums, len(t.data.speakers))
		out.Values = make([][]store.Hash, len(results))
		for b, parts := range results {
			for i, part := range parts {
				out.Values[b] = append(out.Values[b], part.Values)
				speakers[t.data.batches[b][i].Speaker].Add(part.Sums)
			}
		}
		for _, sums := range speakers {
			out.Scales = append(out.Scales, sums.Scale())
		}
		out.Table = tonal.Pool(speakers, len(tones.Names))
		return out, nil
	})
}

// setCodewords replaces every transcript. The source says where a part's codewords come from.
func (t *training) setCodewords(ctx context.Context, source func(batch, i int) jobs.CodewordPart) (finding, error) {
	input, work := t.data.input, make([]jobs.SetCodewordsArgs, len(t.data.batches))
	coder, err := t.putCoder(ctx, input.coder)
	if err != nil {
		return finding{}, err
	}
	questions := input.coder.Fields().Len()
	for b, parts := range t.data.batches {
		work[b] = jobs.SetCodewordsArgs{Plain: input.Questions.Len() - questions, Coder: coder}
		for i, part := range parts {
			own := source(b, i)
			own.Transcript = part.Transcript
			work[b].Parts = append(work[b].Parts, own)
		}
	}
	transcripts, err := remember(ctx, t.run, work, func() ([][]store.Hash, error) {
		return each(ctx, t.run, work, func(ctx context.Context, _ int, args jobs.SetCodewordsArgs) ([]store.Hash, error) {
			return call(ctx, t.run, jobs.SetCodewords, args)
		})
	})
	if err != nil {
		return finding{}, err
	}
	t.data.setTranscripts(transcripts)
	return finding{frames: t.total().Frames, note: plural(questions, "question")}, nil
}

// setTranscripts takes one for each part of each batch.
func (d *dataset) setTranscripts(transcripts [][]store.Hash) {
	batches := make([][]jobs.Part, len(d.batches))
	for b, parts := range d.batches {
		batches[b] = slices.Clone(parts)
		for i := range parts {
			batches[b][i].Transcript = transcripts[b][i]
		}
	}
	d.setBatches(batches)
}

// barredCodewords returns the questions about codewords that a stream may not ask.
// Without tone questions, those predicted from tones would tell the tones after all.
func (in *Input) barredCodewords(stream string, toneQuestions bool) (barred []int32) {
	fieldOf, tonalFeatures := codeword.FieldsOf(in.coder).FieldOf(), in.means() != nil
	allowed := in.Recipe.stresses(stream)
	if only := in.Recipe.Codewords.Streams; tonalFeatures {
		allowed = only == "all" || only == stream
	}
	for q, field := range fieldOf {
		if !allowed || !toneQuestions && (!tonalFeatures || tonal.TellsTone(field)) {
			barred = append(barred, int32(in.Questions.Len()-len(fieldOf)+q))
		}
	}
	return barred
}
