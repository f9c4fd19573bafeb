package handler

import (
	"errors"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

// boundaryTolerance is how far a segmenter's boundary may lie from an aligned one, in seconds.
const boundaryTolerance = 0.05

func measureSyllables(
	t *task.Task, args protocol.MeasureSyllablesArgs,
) (speakers []protocol.MeasuredSpeaker, err error) {
	var v *model.Voice
	err = args.Analysis.Validate()
	if err == nil && args.Voice != nil {
		v, err = cachedVoice(t, *args.Voice)
	}
	if err != nil {
		return nil, err
	}
	s, err := readTimedSpeech(t, args.Speech)
	if err != nil {
		return nil, err
	}
	for _, u := range s.utterances {
		if len(u.Static) < 2 || len(u.Static[feature.MGC]) != u.Frames*(args.Analysis.Order+1) {
			return nil, errors.New("its speech has another analysis")
		}
	}
	var naturals, rivals [][]classifier.Utterance
	err = s.each(t, func(i int, u *acoustic.Utterance, a hsmm.Alignment) {
		if len(speakers) == 0 || speakers[len(speakers)-1].Speaker != u.Speaker {
			speakers = append(speakers, protocol.MeasuredSpeaker{Speaker: u.Speaker})
			naturals = append(naturals, nil)
			rivals = append(rivals, nil)
		}
		last := len(speakers) - 1
		natural, rival := measureUtterance(&args, v, u, hsmm.PhoneEnds(u, a), &speakers[last])
		speakers[last].Syllables += len(natural.Tones())
		speakers[last].Places = append(speakers[last].Places, i)
		naturals[last] = append(naturals[last], natural)
		rivals[last] = append(rivals[last], rival)
	})
	for i := 0; i < len(speakers) && err == nil; i++ {
		speakers[i].Natural, err = putMeasured(t, naturals[i])
		if err == nil && (v != nil || args.Segment) {
			speakers[i].Rival, err = putMeasured(t, rivals[i])
		}
	}
	return speakers, err
}

func measureUtterance(
	args *protocol.MeasureSyllablesArgs, v *model.Voice, u *acoustic.Utterance, phoneEnds []int,
	speaker *protocol.MeasuredSpeaker,
) (natural, rival classifier.Utterance) {
	contour := prosody.Contour{LogF0: u.Static[feature.LF0], FrameSeconds: args.Analysis.FrameSeconds()}
	syllables := prosody.Syllables(u.Tokens, phoneEnds)
	if v != nil {
		synthetic := prosody.Contour{LogF0: score.Pitch(v, u.Tokens, phoneEnds), FrameSeconds: contour.FrameSeconds}
		return classifier.Measure(contour, nil, nil, syllables), classifier.Measure(synthetic, nil, nil, syllables)
	}
	melCepstra := u.Static[feature.MGC]
	rms, teager := classifier.Energies(melCepstra, args.Analysis)
	if args.Segment {
		segments := classifier.Segment(contour, teager)
		tolerance := int(math.Round(boundaryTolerance / contour.FrameSeconds))
		speaker.Teager.Accumulate(syllables, segments, tolerance)
		speaker.RMS.Accumulate(syllables, classifier.Segment(contour, rms), tolerance)
		rival = classifier.Measure(contour, rms, melCepstra, segments)
	}
	return classifier.Measure(contour, rms, melCepstra, syllables), rival
}

func putMeasured(t *task.Task, utterances []classifier.Utterance) (m protocol.Measured, err error) {
	for _, u := range utterances {
		m.Speaker.Accumulate(u)
	}
	m.Utterances, err = t.Put(classifier.EncodeUtterances(utterances))
	return m, err
}

func accumulateTones(t *task.Task, args protocol.AccumulateTonesArgs) (_ *classifier.Statistics, err error) {
	if args.Tones < 1 || args.Tones > classifier.MaxTones {
		return nil, errors.New("its number of tones is out of range")
	}
	m := classifier.New(args.Tones)
	sum := classifier.NewStatistics(args.Tones)
	if !args.Classifier.IsZero() {
		if m, err = rpc.Cached(t, args.Classifier, classifier.Decode); err != nil {
			return nil, err
		}
	}
	return sum, eachMeasured(t, args.Speech, func(u classifier.Utterance, speaker classifier.Speaker) error {
		return sum.Accumulate(m, u, speaker)
	})
}

func eachMeasured(t *task.Task, all []protocol.Measured, f func(classifier.Utterance, classifier.Speaker) error) error {
	for _, speech := range all {
		utterances, err := rpc.Cached(t, speech.Utterances, classifier.DecodeUtterances)
		for i := 0; i < len(utterances) && err == nil; i++ {
			err = f(utterances[i], speech.Speaker)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func trainToneNetwork(t *task.Task, args protocol.TrainToneNetworkArgs) (*classifier.Model, error) {
	m, err := rpc.Cached(t, args.Classifier, classifier.Decode)
	if err != nil {
		return nil, err
	}
	var examples classifier.Examples
	if err := eachMeasured(t, args.Speech, examples.Accumulate); err != nil {
		return nil, err
	}
	return m.WithNetwork(&examples)
}

func estimateTones(t *task.Task, parts []store.Hash) (*classifier.Model, error) {
	sum, err := readSum(t, parts, classifier.DecodeStatistics, (*classifier.Statistics).Add)
	if err != nil {
		return nil, err
	}
	return sum.Estimate()
}

func classifyTones(t *task.Task, args protocol.ClassifyTonesArgs) ([]protocol.ToneVerdict, error) {
	m, err := rpc.Cached(t, args.Classifier, classifier.Decode)
	if err != nil {
		return nil, err
	}
	verdicts := make([]protocol.ToneVerdict, len(args.Speech))
	for i, speech := range args.Speech {
		if verdicts[i], err = judgeTones(t, m, speech, args.Segmented); err != nil {
			return nil, err
		}
	}
	return verdicts, nil
}

func judgeTones(
	t *task.Task, m *classifier.Model, speech protocol.Rivals, segmented bool,
) (v protocol.ToneVerdict, err error) {
	naturals, err := task.Read(t, speech.Natural.Utterances, classifier.DecodeUtterances)
	if err != nil {
		return v, err
	}
	rivals, err := task.Read(t, speech.Rival.Utterances, classifier.DecodeUtterances)
	if err != nil {
		return v, err
	}
	if !slices.EqualFunc(naturals, rivals, func(natural, rival classifier.Utterance) bool {
		said := natural.Tones()
		return (segmented || slices.Equal(said, rival.Tones())) && !slices.ContainsFunc(said, func(tone int) bool {
			return tone >= m.Tones()
		})
	}) {
		return v, errors.New("its measurements and its classifier do not belong together")
	}
	v.Natural = classifier.NewConfusion(m.Tones())
	v.Rival = classifier.NewConfusion(m.Tones())
	kept := 1
	if segmented {
		v.NearestMean, kept = classifier.NewConfusion(m.Tones()), classifier.NBest
	}
	for i, natural := range naturals {
		said := natural.Tones()
		best := m.Match(natural, speech.Natural.Speaker).Best(kept)
		heard := m.Match(rivals[i], speech.Rival.Speaker).Best(1)[0].Tones
		if segmented {
			segments := natural.Locate(rivals[i])
			for j, segment := range segments {
				if segment >= 0 {
					segments[j] = heard[segment]
				}
				if slices.ContainsFunc(best, func(s classifier.Sequence) bool { return s.Tones[j] == said[j] }) {
					v.AmongBest++
				}
			}
			heard = segments
			v.NearestMean.Accumulate(said, m.NearestMean(natural, speech.Natural.Speaker))
		}
		v.Utterances = append(v.Utterances, protocol.ToneErrors{
			Syllables: len(said),
			Natural:   v.Natural.Accumulate(said, best[0].Tones),
			Rival:     v.Rival.Accumulate(said, heard),
		})
	}
	return v, t.Context().Err()
}
