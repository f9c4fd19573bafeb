package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// The models of F0 that can be fitted.
const (
	Fujisaki   = "fujisaki"
	Structural = "structural"
)

// Fitted is an utterance with a model of its F0.
type Fitted struct {
	corpus.Utterance
	Speaker, Gender, Style string
	protocol.ContourFit
}

// FitFujisaki fits the Fujisaki model to each utterance. Phones that have no
// times in their labels get them from the voice or, if that is nil, from the
// corpus alone. It passes each fit to use, and again if the store needs repair.
func FitFujisaki(ctx context.Context, env Environment, input *Input, v *model.Voice, use func(Fitted) error) (_ *Prosody, err error) {
	var features, alignment []planned
	if v != nil {
		input = input.forVoice(v)
		features, alignment = featuresPlan(v.Model), alignmentPlan(input)
	} else {
		if input, err = input.forTraining(); err != nil {
			return nil, InputError{err}
		}
		features, alignment = featuresPlan(nil), monophonePlan(input)
	}
	if commands := input.Recipe.Tones.Commands; len(commands) > 0 {
		input.tones.Commands = commands
	}
	if !input.hasTonalSyllables() {
		return nil, InputError{errors.New("the Fujisaki model needs syllables and their tones; give a language that has tones or, " +
			"for labels of your own, --questions with tones.names, tones.pattern and tones.syllable_pattern; --model structural needs neither")}
	}
	if err := input.tones.Validate(); err != nil {
		return nil, InputError{fmt.Errorf("the settings under tones: %w", err)}
	}
	return fitProsody(ctx, env, Fujisaki, use, func(ctx context.Context, r *run, last []planned) (*training, error) {
		r.announce(features, alignment, last)
		t, err := r.follow(ctx, input, features)
		if err != nil {
			return nil, err
		}
		if t.data.Untimed == 0 {
			r.announce(features, last)
			return t, nil
		}
		if v == nil && t.data.frames < leastSelfTimed {
			r.warn("the corpus is too short to time its own syllables, so the commands are rough; give a --voice")
		}
		return t, t.goOn(ctx, alignment)
	})
}

// FitStructural is FitFujisaki for the structural model, which needs only audio.
func FitStructural(ctx context.Context, env Environment, input *Input, use func(Fitted) error) (*Prosody, error) {
	input = &Input{Recipe: input.Recipe, Corpus: input.Corpus, Scanned: input.Scanned}
	features := []planned{{step{"features", kindFeatures, "features", 14}, func(t *training, ctx context.Context) (finding, error) {
		data, err := prepareDataset(ctx, t.run, input)
		if err != nil {
			return finding{}, err
		}
		t.data = data
		return finding{frames: data.frames, note: data.describe()}, data.checkSkipped()
	}}}
	return fitProsody(ctx, env, Structural, use, func(ctx context.Context, r *run, last []planned) (*training, error) {
		r.announce(features, last)
		return r.follow(ctx, input, features)
	})
}

// fitProsody runs the stages of prepare, which also announces the last, and then that.
func fitProsody(ctx context.Context, env Environment, model string, use func(Fitted) error,
	prepare func(ctx context.Context, r *run, last []planned) (*training, error),
) (*Prosody, error) {
	var p *Prosody
	last := step{model + " fit", kindProsody, "fit", 4}
	r, err := execute(ctx, env, func(ctx context.Context, r *run) error {
		t, err := prepare(ctx, r, []planned{{step: last}})
		if err != nil {
			return err
		}
		return t.data.blame(r.stage(ctx, last, func(ctx context.Context) (finding, error) {
			if p, err = t.fitContours(ctx, model, use); err != nil {
				return finding{}, err
			}
			return finding{frames: t.data.frames, note: fmt.Sprintf("%.1f cents", *p.Cents)}, nil
		}))
	})
	if err != nil {
		return nil, err
	}
	p.Jobs, p.Warnings = totalJobs(r.stages), r.warnings
	p.CPUSeconds, p.FitCPUSeconds = totalCPUSeconds(r.stages), r.stages[len(r.stages)-1].CPUSeconds
	return p, nil
}

// contourJob fits one shard by one of the two models.
type contourJob struct {
	Fujisaki   *protocol.FitFujisakiArgs
	Structural *protocol.FitStructuralArgs

	shard   *shardData
	speaker *speakerData
}

func (t *training) contourJobs(model string) (all []contourJob) {
	frameSeconds := t.data.labelling.FrameSeconds
	for b, parts := range t.data.batches {
		first := 0
		for i, part := range parts {
			job := contourJob{shard: t.data.shards[b][i], speaker: t.data.speakers[part.Speaker]}
			if model == Fujisaki {
				speech := protocol.Aligned{Parts: []protocol.Part{part}, Alignment: t.alignments[b], First: first}
				job.Fujisaki = &protocol.FitFujisakiArgs{Speech: speech, Tones: t.data.input.tones, FrameSeconds: frameSeconds}
			} else {
				within := prosody.Range{BottomHz: job.speaker.pitch.Low, TopHz: job.speaker.pitch.High, Damping: prosody.Damping}
				job.Structural = &protocol.FitStructuralArgs{Shard: part.Shard, Range: within, FrameSeconds: frameSeconds}
			}
			all, first = append(all, job), first+len(job.shard.utterances)
		}
	}
	return all
}

// read returns the fits of the job's utterances, in their order.
func (job contourJob) read(ctx context.Context, r *run, stored store.Hash) ([]Fitted, error) {
	fits, err := get(ctx, r, stored, protocol.DecodeContourFits)
	if err != nil {
		return nil, err
	}
	all := make([]Fitted, len(job.shard.utterances))
	for i, u := range job.shard.utterances {
		attribute := func(key string) string {
			if own := u.Attributes[key]; own != "" {
				return own
			}
			return job.speaker.Attributes[key]
		}
		place := i
		if job.Structural != nil {
			place = u.recording
		}
		if place >= len(fits) {
			return nil, errors.New("the store holds fits of other speech")
		}
		all[i] = Fitted{u.Utterance, job.speaker.Name, attribute("gender"), attribute("style"), fits[place]}
	}
	return all, nil
}

func (t *training) fitContours(ctx context.Context, model string, use func(Fitted) error) (*Prosody, error) {
	work := t.contourJobs(model)
	stored, err := remember(ctx, t.run, work, func() ([]store.Hash, error) {
		stageOf(ctx).Expect(len(work))
		return each(ctx, t.run, work, func(ctx context.Context, _ int, job contourJob) (store.Hash, error) {
			defer stageOf(ctx).Advance(1)
			if job.Fujisaki != nil {
				return call(ctx, t.run, protocol.FitFujisaki, *job.Fujisaki)
			}
			return call(ctx, t.run, protocol.FitStructural, *job.Structural)
		})
	})
	if err != nil {
		return nil, err
	}

	// The fits are read a shard at a time, so that they need not fit in memory.
	var rows []fitRow
	for j, job := range work {
		all, err := job.read(ctx, t.run, stored[j])
		if err != nil {
			return nil, err
		}
		for i, f := range all {
			if f.Fujisaki == nil && f.Structural == nil {
				continue // it could not be aligned, and is among the skipped
			}
			if err := use(f); err != nil {
				return nil, err
			}
			rows = append(rows, newFitRow(f, j, i, job.shard.utterances[i].Frames))
		}
	}
	p := summariseFits(model, rows, t.data.labelling.FrameSeconds)
	if p.Skipped = t.data.allSkipped(); p.Cents == nil {
		return nil, InputError{errors.New("no frame of the corpus is voiced, so there is no F0 to fit; check the recordings, and analysis.f0_low_hz and f0_high_hz")}
	}

	worst, typical := sampleFits(rows)
	for i, row := range slices.Concat(typical, worst) {
		job := work[row.job]
		all, err := job.read(ctx, t.run, stored[row.job])
		if err != nil {
			return nil, err
		}
		features, err := get(ctx, t.run, job.shard.Shard, shard.Decode)
		if err != nil {
			return nil, err
		}
		logF0 := features.Recordings[job.shard.utterances[row.place].recording].Static[feature.LF0]
		natural := prosody.Contour{LogF0: slices.Clone(logF0), FrameSeconds: t.data.labelling.FrameSeconds}
		p.Samples = append(p.Samples, FitSample{all[row.place], natural, i >= len(typical)})
	}
	return p, nil
}
