package coordinator

import (
	"context"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/speech/classifier"
	"github.com/tutti-speech/tutti/internal/speech/score"
	"github.com/tutti-speech/tutti/internal/speech/voice"
	"github.com/tutti-speech/tutti/internal/store"
)

const kindClassifier = "classifier"

// classifierFrames, 22 minutes, is about as much speech as a voice's tone classifier learns from.
const classifierFrames = 1 << 18

// classifierPlan trains a tone classifier on about so many frames of an aligned
// corpus. It is empty unless the labels mark tones and syllables.
func classifierPlan(input *Input, frames int) []planned {
	if !input.tones.Tonal() || input.tones.Syllable == "" {
		return nil
	}
	return []planned{{step{"tone classifier", kindClassifier, "tone classifier", 1}, func(t *training, ctx context.Context) (finding, error) {
		return t.trainClassifier(ctx, frames)
	}}}
}

type classifierInput struct {
	Work  []jobs.MeasureSyllablesArgs
	Tones int
}

type classifierOutput struct {
	Classifier store.Hash `json:"classifier,omitzero"` // zero if there are no syllables
	Syllables  int        `json:"syllables"`
}

func (t *training) trainClassifier(ctx context.Context, frames int) (finding, error) {
	all := t.syllableWork(jobs.MeasureSyllablesArgs{})
	in := classifierInput{jobs.Pick(all, t.data.sample(frames)), len(t.data.input.tones.Names)}
	out, err := remember(ctx, t.run, in, func() (out classifierOutput, err error) {
		measured, err := t.measureSyllables(ctx, in.Work)
		if err != nil {
			return out, err
		}
		var groups [][]jobs.Measured
		for batches := range slices.Chunk(measured, fanIn) {
			var group []jobs.Measured
			for _, own := range slices.Concat(batches...) {
				group, out.Syllables = append(group, own.Natural), out.Syllables+own.Syllables
			}
			groups = append(groups, group)
		}
		for pass := 0; pass < classifier.Passes && out.Syllables > 0; pass++ {
			sums, err := each(ctx, t.run, groups, func(ctx context.Context, _ int, speech []jobs.Measured) (store.Hash, error) {
				return call(ctx, t.run, jobs.AccumulateTones, jobs.AccumulateTonesArgs{Tones: in.Tones, Classifier: out.Classifier, Speech: speech})
			})
			if err == nil {
				out.Classifier, err = call(ctx, t.run, jobs.EstimateTones, sums)
			}
			if err != nil {
				return out, err
			}
		}
		return out, nil
	})
	if err == nil && out.Syllables > 0 {
		t.classifier, err = get(ctx, t.run, out.Classifier, classifier.Decode)
	}
	return finding{frames: t.data.frames * len(in.Work) / len(all), note: plural(out.Syllables, "syllable")}, err
}

// syllableWork returns the arguments for each batch.
func (t *training) syllableWork(args jobs.MeasureSyllablesArgs) (work []jobs.MeasureSyllablesArgs) {
	args.Analysis = t.recipe.analysis()
	for b := range t.data.batches {
		args.Speech = t.batch(b)
		work = append(work, args)
	}
	return work
}

// measureSyllables gives each speaker's share of a batch the statistics of all their shares.
func (t *training) measureSyllables(ctx context.Context, work []jobs.MeasureSyllablesArgs) ([][]jobs.MeasuredSpeaker, error) {
	stageOf(ctx).Expect(len(work))
	batches, err := each(ctx, t.run, work, func(ctx context.Context, _ int, args jobs.MeasureSyllablesArgs) ([]jobs.MeasuredSpeaker, error) {
		defer stageOf(ctx).Advance(1)
		return call(ctx, t.run, jobs.MeasureSyllables, args)
	})
	if err != nil {
		return nil, err
	}
	natural, rival := make([]classifier.Speaker, len(t.data.speakers)), make([]classifier.Speaker, len(t.data.speakers))
	for _, own := range slices.Concat(batches...) {
		natural[own.Speaker].Add(own.Natural.Speaker)
		rival[own.Speaker].Add(own.Rival.Speaker)
	}
	for b, batch := range batches {
		for i, own := range batch {
			batch[i].Natural.Speaker, batch[i].Rival.Speaker = natural[own.Speaker], rival[own.Speaker]
			if !work[b].Model.IsZero() {
				batch[i].Rival.Speaker = rival[own.Speaker].WithRangeOf(natural[own.Speaker])
			}
		}
	}
	return batches, nil
}

type verdictInput struct {
	Work       []jobs.MeasureSyllablesArgs
	Classifier store.Hash
}

// verdict is what a classifier made of one speaker's share of a batch.
type verdict struct {
	jobs.ToneVerdict
	Batch   int                   `json:"batch"`
	Speaker int                   `json:"speaker"`
	Places  []int                 `json:"places"`
	Teager  classifier.Boundaries `json:"teager,omitzero"`
	RMS     classifier.Boundaries `json:"rms,omitzero"`
}

// classify judges the whole corpus, and the rival that args asks for.
func (t *training) classify(ctx context.Context, judge *classifier.Model, args jobs.MeasureSyllablesArgs) (_ []verdict, err error) {
	in := verdictInput{Work: t.syllableWork(args)}
	if in.Classifier, err = t.put(ctx, judge.Encode); err != nil {
		return nil, err
	}
	return remember(ctx, t.run, in, func() ([]verdict, error) {
		measured, err := t.measureSyllables(ctx, in.Work)
		if err != nil {
			return nil, err
		}
		batches, err := each(ctx, t.run, measured, func(ctx context.Context, b int, batch []jobs.MeasuredSpeaker) (verdicts []verdict, err error) {
			job := jobs.ClassifyTonesArgs{Classifier: in.Classifier, Segmented: args.Segment}
			for _, own := range batch {
				job.Speech = append(job.Speech, own.Rivals)
			}
			results, err := call(ctx, t.run, jobs.ClassifyTones, job)
			for i, result := range results {
				verdicts = append(verdicts, verdict{result, b, batch[i].Speaker, batch[i].Places, batch[i].Teager, batch[i].RMS})
			}
			return verdicts, err
		})
		return slices.Concat(batches...), err
	})
}

// judgeOf returns the classifier by which a voice is scored, or nil.
func judgeOf(v, reference *voice.Voice) *classifier.Model {
	if reference != nil && reference.Classifier != nil && v.Tones.Syllable != "" && slices.Equal(reference.Tones.Names, v.Tones.Names) {
		return reference.Classifier
	}
	return v.Classifier
}

// scoreTones adds tone errors to an evaluation that has its other scores.
func (t *training) scoreTones(ctx context.Context, judge *classifier.Model, into *Evaluation) (finding, error) {
	verdicts, err := t.classify(ctx, judge, jobs.MeasureSyllablesArgs{Model: t.model, Backend: t.backend})
	if err != nil {
		return finding{}, err
	}
	var total score.Sums
	bySpeaker, byTone := map[string]score.Sums{}, make([]score.Sums, len(into.Tones))
	for _, v := range verdicts {
		name := t.data.speakers[v.Speaker].Name
		for i, errors := range v.Utterances {
			sums, audio := score.Sums{Judged: errors.Syllables, WrongTones: errors.Rival, WrongNatural: errors.Natural}, t.data.member(v.Batch, v.Places[i]).Audio
			utterance, speaker := into.ByAudio[audio], bySpeaker[name]
			utterance.Add(sums)
			speaker.Add(sums)
			total.Add(sums)
			into.ByAudio[audio], bySpeaker[name] = utterance, speaker
		}
		for tone := range byTone {
			natural, all := v.Natural.Count(tone)
			synthetic, _ := v.Rival.Count(tone)
			byTone[tone].Add(score.Sums{Judged: all, WrongTones: all - synthetic, WrongNatural: all - natural})
		}
	}
	into.ToneErrors = total.Estimate().ToneErrors
	for i := range into.Speakers {
		sums := bySpeaker[into.Speakers[i].Name]
		into.Speakers[i].ToneErrors = sums.Estimate().ToneErrors
	}
	for i := range byTone {
		into.Tones[i].ToneErrors = byTone[i].Estimate().ToneErrors
	}
	return finding{frames: t.data.frames, note: fmt.Sprintf("%d wrong of %s", total.WrongTones, plural(total.Judged, "synthetic syllable"))}, nil
}
