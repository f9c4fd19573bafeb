package coordinator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
)

// ToneTest is how a tone classifier fares on a test corpus.
type ToneTest struct {
	Tones     []string `json:"tone_names"`
	Neutral   string   `json:"neutral_tone,omitempty"`
	Syllables int      `json:"syllables"`
	// ToneAccuracy is that of the best sequence, with aligned syllables.
	ToneAccuracy
	AmongBest   float64      `json:"among_six_best_percent"`
	NearestMean ToneAccuracy `json:"nearest_mean"`
	Teager      ToneAccuracy `json:"teager_syllables"`
	Boundaries  struct {
		Teager BoundaryScores `json:"teager"`
		RMS    BoundaryScores `json:"rms"`
	} `json:"boundaries"`

	Jobs       JobCounts        `json:"jobs"`
	CPUSeconds float64          `json:"cpu_seconds"`
	Skipped    []corpus.Skipped `json:"skipped"`
	Warnings   []string         `json:"warnings"`
}

// ToneAccuracy is the shares of syllables that got their tones. A share of none is nil.
type ToneAccuracy struct {
	Accuracy *float64   `json:"accuracy_percent"`
	Full     *float64   `json:"full_tone_accuracy_percent"` // without the neutral tone's syllables
	PerTone  []*float64 `json:"per_tone_accuracy_percent"`
	// Confusion has a row for each tone that was said, and a column for each that was heard.
	Confusion [][]int `json:"confusion"`
	// Missed counts the syllables that a segmenter did not find. They are wrong, and in no column.
	Missed int `json:"missed,omitempty"`
}

// BoundaryScores compares a segmenter's boundaries with the aligned ones.
type BoundaryScores struct {
	Recall    *float64 `json:"found_percent"`
	Precision *float64 `json:"precision_percent"`
}

// TestTones trains a tone classifier on the input's corpus, and tries it on the
// input's test corpus. Neutral names the tone that is not a full one, or is empty.
func TestTones(ctx context.Context, env Environment, input *Input, neutral string) (*ToneTest, error) {
	// The aligner must not know the tones, or the test's syllables would be cut to suit the answers.
	blind := *input
	blind.Recipe.Clustering, blind.Recipe.TonalFeatures = DefaultRecipe().Clustering, DefaultRecipe().TonalFeatures
	blind.Recipe.Stress, blind.Recipe.Backend = DefaultRecipe().Stress, backendHSMM
	input, err := blind.forTraining()
	switch {
	case err != nil:
		return nil, InputError{err}
	case !input.hasTonalSyllables():
		return nil, InputError{errors.New("the labels must mark tones and syllables; " + tonalSyllablesRemedy)}
	case neutral != "" && !slices.Contains(input.tones.Names, neutral):
		return nil, InputError{fmt.Errorf("--neutral is %q; name one of the tones %s", neutral, strings.Join(input.tones.Names, " "))}
	}
	input.Recipe.Clustering.ToneQuestions, input.Recipe.Training.TiedPasses = false, 2
	plan := slices.Concat(featuresPlan(nil), monophonePlan(input), suspectsPlan(input, nil), clusteringPlan(&input.Recipe, 1), classifierPlan(input, math.MaxInt))

	result := &ToneTest{Tones: input.tones.Names, Neutral: neutral}
	r, err := execute(ctx, env, func(ctx context.Context, r *run) error { return r.testTones(ctx, input, plan, result) })
	if err != nil {
		return nil, err
	}
	result.Jobs, result.CPUSeconds, result.Warnings = totalJobs(r.stages), totalCPUSeconds(r.stages), r.warnings
	return result, nil
}

func (r *run) testTones(ctx context.Context, input *Input, plan []planned, into *ToneTest) error {
	r.announce(plan)
	trained, err := r.follow(ctx, input, plan)
	if err != nil {
		return err
	} else if trained.classifier == nil {
		return InputError{errors.New("the training corpus has nothing but pauses")}
	}
	aligner := &model.Voice{Analysis: input.Recipe.analysis(), Questions: input.Questions, Language: input.Language, Tones: input.tones}
	if aligner.Model, err = get(ctx, r, trained.model, hsmm.DecodeModel); err != nil {
		return err
	}
	test := input.Test.forVoice(aligner)
	classify := planned{step{name: "tones", cost: 5}, func(t *training, ctx context.Context) (finding, error) {
		verdicts, err := t.classify(ctx, trained.classifier, protocol.MeasureSyllablesArgs{Segment: true})
		if err == nil {
			err = into.sum(verdicts)
		}
		return finding{frames: t.data.frames, note: plural(into.Syllables, "syllable")}, err
	}}
	testPlan := asTest("test ", slices.Concat(featuresPlan(aligner.Model), alignmentPlan(test), []planned{classify}))
	r.announce(plan, testPlan)
	tested, err := r.follow(ctx, test, testPlan)
	if err != nil {
		return err
	}
	if shared := tested.data.sharedWith(trained.data); shared > 0 {
		r.warn("%s of the test corpus also went into the classifier, so the scores flatter it", plural(shared, "recording"))
	}
	into.Skipped = append(trained.data.allSkipped(), tested.data.allSkipped()...)
	return nil
}

func (t *ToneTest) sum(verdicts []verdict) error {
	aligned, nearest, segmented := classifier.NewConfusion(len(t.Tones)), classifier.NewConfusion(len(t.Tones)), classifier.NewConfusion(len(t.Tones))
	var teager, rms classifier.Boundaries
	syllables, amongBest := 0, 0
	for _, v := range verdicts {
		aligned.Add(v.Natural)
		nearest.Add(v.NearestMean)
		segmented.Add(v.Rival)
		teager.Add(v.Teager)
		rms.Add(v.RMS)
		amongBest += v.AmongBest
		for _, u := range v.Utterances {
			syllables += u.Syllables
		}
	}
	if syllables == 0 {
		return InputError{errors.New("the test corpus has nothing but pauses")}
	}
	t.Syllables, t.AmongBest = syllables, *percent(amongBest, syllables)
	t.ToneAccuracy, t.NearestMean, t.Teager = t.accuracy(aligned), t.accuracy(nearest), t.accuracy(segmented)
	t.Boundaries.Teager = BoundaryScores{percent(teager.Agreed, teager.Aligned), percent(teager.Agreed, teager.Found)}
	t.Boundaries.RMS = BoundaryScores{percent(rms.Agreed, rms.Aligned), percent(rms.Agreed, rms.Found)}
	return nil
}

func (t *ToneTest) accuracy(confusion classifier.Confusion) (a ToneAccuracy) {
	var right, fullRight, full int
	for tone, row := range confusion {
		own, all := confusion.Count(tone)
		if right += own; t.Tones[tone] != t.Neutral {
			fullRight, full = fullRight+own, full+all
		}
		a.PerTone, a.Confusion, a.Missed = append(a.PerTone, percent(own, all)), append(a.Confusion, row[:len(t.Tones)]), a.Missed+row[len(t.Tones)]
	}
	a.Accuracy, a.Full = percent(right, t.Syllables), percent(fullRight, full)
	return a
}

func percent(part, whole int) *float64 {
	if whole == 0 {
		return nil
	}
	return new(100 * float64(part) / float64(whole))
}
