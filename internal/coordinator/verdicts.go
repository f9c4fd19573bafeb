package coordinator

import (
	"context"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store"
)

type verdictInput struct {
	Work       []protocol.MeasureSyllablesArgs
	Classifier store.Hash
}

// verdict is what a classifier made of one speaker's share of a batch.
type verdict struct {
	protocol.ToneVerdict
	Batch   int                   `json:"batch"`
	Speaker int                   `json:"speaker"`
	Places  []int                 `json:"places"`
	Teager  classifier.Boundaries `json:"teager,omitzero"`
	RMS     classifier.Boundaries `json:"rms,omitzero"`
}

// classify judges the whole corpus, and the rival that args asks for.
func (t *training) classify(ctx context.Context, judge *classifier.Model, args protocol.MeasureSyllablesArgs) (_ []verdict, err error) {
	in := verdictInput{Work: t.syllableWork(args)}
	if in.Classifier, err = t.put(ctx, judge.Encode); err != nil {
		return nil, err
	}
	return remember(ctx, t.run, in, func() ([]verdict, error) {
		measured, err := t.measureSyllables(ctx, in.Work)
		if err != nil {
			return nil, err
		}
		batches, err := each(ctx, t.run, measured, func(ctx context.Context, b int, batch []protocol.MeasuredSpeaker) (verdicts []verdict, err error) {
			job := protocol.ClassifyTonesArgs{Classifier: in.Classifier, Segmented: args.Segment}
			for _, own := range batch {
				job.Speech = append(job.Speech, own.Rivals)
			}
			results, err := call(ctx, t.run, protocol.ClassifyTones, job)
			for i, result := range results {
				verdicts = append(verdicts, verdict{result, b, batch[i].Speaker, batch[i].Places, batch[i].Teager, batch[i].RMS})
			}
			return verdicts, err
		})
		return slices.Concat(batches...), err
	})
}

// judgeOf returns the classifier by which a voice is scored, or nil.
func judgeOf(v, reference *model.Voice) *classifier.Model {
	if reference != nil && reference.Classifier != nil && v.Tones.Syllable != "" && slices.Equal(reference.Tones.Names, v.Tones.Names) {
		return reference.Classifier
	}
	return v.Classifier
}

// scoreTones adds tone errors to an evaluation that has its other scores.
func (t *training) scoreTones(ctx context.Context, judge *classifier.Model, into *Evaluation) (finding, error) {
	verdicts, err := t.classify(ctx, judge, protocol.MeasureSyllablesArgs{Model: t.model, Backend: t.backend})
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
