package coordinator

import (
	"context"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// Latent holds the settings of the Bayesian GP-LVM that learns stress.
type Latent struct {
	Streams        string `mapstructure:"streams" oneof:"prosody,all" doc:"What stress enters: log F0 and durations, or the spectrum too, as published."`
	InducingPoints int    `mapstructure:"inducing_points" min:"1" max:"256" doc:"The inducing points of each latent space."`
	Iterations     int    `mapstructure:"iterations" min:"0" max:"100000" doc:"The most steps of L-BFGS, which stops sooner once the bound has converged."`
	JobSyllables   int    `mapstructure:"job_syllables" min:"1" doc:"A space with more syllables is split over jobs."`
}

func defaultLatent() Latent {
	return Latent{Streams: prosodyStreams, InducingPoints: 100, Iterations: 1000, JobSyllables: 4096}
}

type stressOutput struct {
	Model       store.Hash     `json:"model"`
	Transcripts [][]store.Hash `json:"transcripts"`
	Note        string         `json:"note"`
}

// fitStress fits the model on the aligned batches, and returns its hash and, for each
// part of each batch, a new transcript whose tokens carry their Stress.
func (t *training) fitStress(ctx context.Context, projection string, o Latent) (model store.Hash, transcripts [][]store.Hash, note string, err error) {
	input, work := t.data.input, t.contourWork()
	tones, plain := len(input.tones.Names), input.Questions.Len()-codeword.FieldsOf(input.coder).Len()
	o.Streams = "" // they have no say in the fit, so a sweep over them shares it
	out, err := remember(ctx, t.run, []any{work, projection, o, tones, plain}, func() (out stressOutput, err error) {
		corpus, speakers, err := t.gatherSyllables(ctx, work, projection, tones)
		if err != nil {
			return out, err
		}
		fits, err := t.fitSpaces(ctx, corpus, o)
		if err != nil {
			return out, err
		}
		// Training syllables get their stress as any others do.
		measuring := corpus.Model(fits)
		if out.Model, err = t.putOutput(ctx, measuring.Encode); err == nil {
			out.Transcripts, err = t.setStress(ctx, work, speakers, out.Model)
		}
		if err != nil {
			return out, err
		}
		predictors, err := each(ctx, t.run, make([]struct{}, tones), func(ctx context.Context, tone int, _ struct{}) (*stress.Predictor, error) {
			args := protocol.LearnStressArgs{Transcripts: slices.Concat(out.Transcripts...), Tone: tone, Plain: plain}
			return fetch(ctx, t.run, protocol.LearnStress, args, stress.DecodePredictor)
		})
		if err != nil {
			return out, err
		}
		out.Note = describeFits(fits)
		out.Model, err = t.putOutput(ctx, measuring.WithPredictors(plain, predictors).Encode)
		return out, err
	})
	return out.Model, out.Transcripts, out.Note, err
}

// measureStress gives such transcripts for other speech under a fitted model, from its
// audio. Phones are timed by t.alignments or, where that is zero, by their labels.
func (t *training) measureStress(ctx context.Context, model store.Hash) (transcripts [][]store.Hash, err error) {
	work := t.contourWork()
	return remember(ctx, t.run, []any{work, model}, func() ([][]store.Hash, error) {
		_, speakers, err := t.measureContours(ctx, work)
		if err != nil {
			return nil, err
		}
		return t.setStress(ctx, work, speakers, model)
	})
}

func (t *training) contourWork() []protocol.ContoursArgs {
	return perBatch(t, func(speech protocol.Aligned) protocol.ContoursArgs {
		return protocol.ContoursArgs{Speech: speech, FrameSeconds: t.data.labelling.FrameSeconds}
	})
}

// measureContours returns the syllables of each part of each batch, and the moments of each speaker.
func (t *training) measureContours(ctx context.Context, work []protocol.ContoursArgs) ([][]protocol.ContoursPart, []stress.Speaker, error) {
	results, err := each(ctx, t.run, work, func(ctx context.Context, _ int, args protocol.ContoursArgs) ([]protocol.ContoursPart, error) {
		return call(ctx, t.run, protocol.MeasureContours, args)
	})
	if err != nil {
		return nil, nil, err
	}
	speakers := make([]stress.Speaker, len(t.data.speakers))
	for b, parts := range results {
		for i, part := range parts {
			speakers[work[b].Speech.Parts[i].Speaker].Add(part.Speaker)
		}
	}
	return results, speakers, nil
}

func (t *training) gatherSyllables(ctx context.Context, work []protocol.ContoursArgs, projection string, tones int) (*stress.Corpus, []stress.Speaker, error) {
	corpus, err := stress.NewCorpus(projection, tones)
	if err != nil {
		return nil, nil, err
	}
	measured, speakers, err := t.measureContours(ctx, work)
	if err != nil {
		return nil, nil, err
	}
	syllables, err := each(ctx, t.run, slices.Concat(measured...), func(ctx context.Context, _ int, part protocol.ContoursPart) ([]stress.Syllable, error) {
		return get(ctx, t.run, part.Syllables, stress.DecodeSyllables)
	})
	for i, part := range slices.Concat(t.data.batches...) {
		corpus.Add(syllables[i], speakers[part.Speaker])
	}
	return corpus, speakers, err
}

func (t *training) setStress(ctx context.Context, work []protocol.ContoursArgs, speakers []stress.Speaker, model store.Hash) ([][]store.Hash, error) {
	return each(ctx, t.run, work, func(ctx context.Context, _ int, speech protocol.ContoursArgs) ([]store.Hash, error) {
		args := protocol.SetStressArgs{ContoursArgs: speech, Model: model}
		for _, part := range speech.Speech.Parts {
			args.Speakers = append(args.Speakers, speakers[part.Speaker])
		}
		return call(ctx, t.run, protocol.SetStress, args)
	})
}

// fitSpaces fits all spaces side by side. One without syllables has a nil fit.
func (r *run) fitSpaces(ctx context.Context, corpus *stress.Corpus, o Latent) ([]*gplvm.Result, error) {
	spaces, dimensions := corpus.Spaces()
	stageOf(ctx).Expect(len(spaces))
	return each(ctx, r, spaces, func(ctx context.Context, _ int, points gplvm.Points) (*gplvm.Result, error) {
		defer stageOf(ctx).Advance(1)
		if len(points) == 0 {
			return nil, nil
		}
		options := gplvm.Options{Dimensions: dimensions, Inducing: o.InducingPoints, Iterations: o.Iterations, Shards: batchCount(len(points), o.JobSyllables)}
		if options.Shards > 1 {
			split := &splitSpace{run: r, ctx: ctx}
			defer split.forget()
			return gplvm.Fit(ctx, points, options, split)
		}
		hash, err := r.putOutput(ctx, points.Encode)
		if err != nil {
			return nil, err
		}
		return fetch(ctx, r, protocol.FitSpace, protocol.FitSpaceArgs{Points: hash, Options: options}, gplvm.DecodeResult)
	})
}

func describeFits(fits []*gplvm.Result) string {
	spaces, syllables, iterations, unsettled := 0, 0, 0, 0
	for _, fit := range fits {
		if fit != nil {
			spaces, syllables, iterations = spaces+1, syllables+len(fit.Latents), max(iterations, fit.Iterations)
			if !fit.Converged {
				unsettled++
			}
		}
	}
	note := fmt.Sprint(plural(syllables, "syllable"), " in ", plural(spaces, "space"))
	if unsettled > 0 {
		return fmt.Sprintf("%s, %d not converged after %s", note, unsettled, plural(iterations, "iteration"))
	}
	return fmt.Sprint(note, ", converged in ", plural(iterations, "iteration"))
}
