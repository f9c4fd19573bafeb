package coordinator

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// Where the times of a test corpus's phones come from.
const (
	ReferenceLabels = "labels" // the label files
	ReferenceCorpus = "corpus" // monophones trained on the test corpus alone
	ReferenceModel  = "model"  // another model's alignment
)

// leastSelfTimed is the frames, half a minute, below which monophones place phones badly.
const leastSelfTimed = 6000

// Evaluation is a voice's scores on a corpus.
type Evaluation struct {
	score.Scores
	Reference string `json:"reference"`
	// Stress says where that came from, if the voice has any.
	Stress   string           `json:"stress_from,omitempty"`
	Speakers []SpeakerScores  `json:"per_speaker"`
	Tones    []ToneScores     `json:"per_tone,omitempty"`
	Skipped  []corpus.Skipped `json:"skipped"`
	// ByAudio holds each utterance's part, by the path of its recording.
	ByAudio map[string]score.Sums `json:"-"`
}

// ToneScores is one tone's part of an Evaluation.
type ToneScores struct {
	Tone         string   `json:"tone"`
	Syllables    int      `json:"syllables"`
	F0RMSE       *float64 `json:"f0_rmse_cents"`
	SyllableRMSE *float64 `json:"syllable_duration_rmse_ms"`
	score.ToneErrors
	// The mean contours are in semitones above each speaker's mean.
	Natural   []float64 `json:"natural_contour_semitones,omitempty"`
	Generated []float64 `json:"synthetic_contour_semitones,omitempty"`
}

// SpeakerScores is one speaker's part of an Evaluation.
type SpeakerScores struct {
	Name string `json:"name"`
	score.Scores
}

// Evaluate scores a voice. Phones that have no times in their labels get them
// from the input's reference or, if that is nil, from the corpus alone. Either
// way the voice has no say, so all voices are scored on the same frames.
func Evaluate(ctx context.Context, env Environment, input *Input, v *model.Voice) (evaluation *Evaluation, err error) {
	if err := checkReference(input.Reference, v); err != nil {
		return nil, err
	}
	_, err = execute(ctx, env, func(ctx context.Context, r *run) (err error) {
		_, evaluation, err = r.evaluate(ctx, input, v, nil)
		return err
	})
	return evaluation, err
}

func checkReference(reference, v *model.Voice) error {
	sameLabels := func() bool {
		return v.Language != nil && reference.Language != nil &&
			bytes.Equal(v.Language.Encode(), reference.Language.Encode()) && bytes.Equal(v.PlainQuestions().Encode(), reference.PlainQuestions().Encode())
	}
	switch {
	case reference == nil:
	case reference.Analysis != v.Analysis:
		return InputError{errors.New("the model and the reference were trained with different analysis settings; leave out --reference")}
	case v.Language != nil && !sameLabels():
		return InputError{errors.New("the model and the reference were trained with different languages, lexicons or tone groups; leave out --reference")}
	}
	return nil
}

// asTest renames the stages of a plan, and keeps them out of the training's figures.
func asTest(prefix string, plan []planned) []planned {
	for i, s := range plan {
		plan[i].step = step{prefix + s.name, kindEvaluate, "test", s.cost / 10}
		plan[i].do = func(t *training, ctx context.Context) (finding, error) {
			found, err := s.do(t, ctx)
			found.logLik, found.pruningLoss = nil, nil
			return found, err
		}
	}
	return plan
}

// evaluate follows the plans of an evaluation, after the stages of done.
func (r *run) evaluate(ctx context.Context, input *Input, v *model.Voice, done []planned) (*training, *Evaluation, error) {
	input, reference := input.forVoice(v), input.Reference
	features := asTest("test ", withVoice(featuresPlan(v.Model), v))
	scoring := []planned{{step: step{"scores", kindEvaluate, "test", 0.5}}}
	judge := judgeOf(v, reference)
	if judge != nil {
		scoring = append(scoring, planned{step: step{"tone error", kindEvaluate, "test", 0.2}})
	}
	var hearing []planned
	if v.Stress != nil && input.Recipe.Test.Stress == StressFromAudio {
		hearing = asTest("test ", heardStressPlan())
	}
	r.announce(done, features, hearing, scoring)
	t, err := r.follow(ctx, input, features)
	if err != nil {
		return nil, nil, err
	}

	evaluation := &Evaluation{Reference: ReferenceLabels}
	switch {
	case t.data.Untimed == 0 && reference != nil && (judge == nil || judge != reference.Classifier):
		r.warn("the labels have times, so the reference model is not used")
	case t.data.Untimed > 0 && reference == nil && t.data.frames < leastSelfTimed:
		r.warn("the test corpus is too short to time its own phones, so the scores are rough; give a --reference")
	}
	if t.data.Untimed > 0 {
		// The recipe is the default one, so that no setting moves the reference.
		frozen, plan := *input, []planned(nil)
		frozen.Recipe = DefaultRecipe()
		frozen.Recipe.Corpus, frozen.Recipe.Analysis, frozen.Recipe.Jobs = input.Recipe.Corpus, input.Recipe.Analysis, input.Recipe.Jobs
		frozen.Recipe.fixed = input.Recipe.fixed
		if reference == nil {
			frozen.Questions, frozen.coder = v.PlainQuestions(), nil
			evaluation.Reference, plan = ReferenceCorpus, append(featuresPlan(nil), monophonePlan(&frozen)...)
		} else {
			if frozen.Questions, frozen.coder = reference.Questions, reference.Codewords(); frozen.coder != nil {
				frozen.tones = reference.Tones
			}
			evaluation.Reference, plan = ReferenceModel, append(featuresPlan(reference.Model), alignmentPlan(&frozen)...)
		}
		plan = asTest("reference: ", plan)
		r.announce(done, features, plan, hearing, scoring)
		aligned, err := r.follow(ctx, &frozen, plan)
		if err != nil {
			return nil, nil, err
		}
		t.alignments, t.data.skipped = aligned.alignments, aligned.data.skipped
		if input.Language != nil { // the pauses and pronunciations are the reference's too
			if err := t.takeChoices(ctx, aligned.data.batches); err != nil {
				return nil, nil, err
			}
		}
	}
	if err := t.goOn(ctx, hearing); err != nil {
		return nil, nil, err
	}
	if v.Stress != nil {
		evaluation.Stress = input.Recipe.Test.Stress
	}
	evaluation.Skipped = t.data.allSkipped()
	err = r.stage(ctx, scoring[0].step, func(ctx context.Context) (finding, error) { return t.score(ctx, v.Analysis, evaluation) })
	if err == nil && judge != nil {
		err = r.stage(ctx, scoring[1].step, func(ctx context.Context) (finding, error) { return t.scoreTones(ctx, judge, evaluation) })
	}
	return t, evaluation, t.data.blame(err)
}

type scoreInput struct {
	State    state
	Backend  protocol.Backend
	Analysis feature.Config
}

func (t *training) score(ctx context.Context, analysis feature.Config, into *Evaluation) (finding, error) {
	batches, err := remember(ctx, t.run, scoreInput{t.state(), t.backend, analysis}, func() ([][]protocol.SpeakerSums, error) {
		return callEach(ctx, t.run, protocol.Evaluate, perBatch(t, func(speech protocol.Aligned) protocol.EvaluateArgs {
			return protocol.EvaluateArgs{Model: t.model, Backend: t.backend, Analysis: analysis, Speech: speech, Tones: len(t.data.input.tones.Names)}
		}))
	})
	if err != nil {
		return finding{}, err
	}
	var total score.Sums
	bySpeaker, byTone := make([]score.Sums, len(t.data.speakers)), make([]score.Tone, len(t.data.input.tones.Names))
	into.ByAudio = map[string]score.Sums{}
	for b, batch := range batches {
		for _, own := range batch {
			for _, place := range slices.Sorted(maps.Keys(own.Utterances)) {
				sums := own.Utterances[place]
				total.Add(sums)
				bySpeaker[own.Speaker].Add(sums)
				into.ByAudio[t.data.member(b, place).Audio] = sums
			}
			_, _, meanLogF0 := t.data.speakers[own.Speaker].voicing()
			for i, sums := range own.Tones {
				byTone[i].Add(sums, meanLogF0)
			}
		}
	}
	for i, sums := range byTone {
		scores := sums.Sums.Estimate()
		into.Tones = append(into.Tones, ToneScores{
			t.data.input.tones.Names[i], sums.Sums.Syllables, scores.F0RMSE, scores.SyllableRMSE, scores.ToneErrors, sums.Natural.Semitones(), sums.Generated.Semitones(),
		})
	}
	if into.Scores = total.Estimate(); total.Frames == 0 {
		return finding{}, InputError{errors.New("the test corpus has nothing but pauses to score")}
	}
	for i, sums := range bySpeaker {
		into.Speakers = append(into.Speakers, SpeakerScores{t.data.speakers[i].Name, sums.Estimate()})
	}
	slices.SortFunc(into.Speakers, func(a, b SpeakerScores) int { return cmp.Compare(a.Name, b.Name) })
	return finding{frames: total.Frames, note: fmt.Sprintf("MCD %.3f dB", *into.MCD)}, nil
}
