package evaluation

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/tones"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

var scoreStage = engine.Map[protocol.EvaluateArgs, []protocol.SpeakerSums]{
	Name: "scores", Version: 1, Job: protocol.Evaluate,
}

// scoreSpeech takes timed speech, and the batches of the same recordings that the voice is to speak freely.
func scoreSpeech(
	t *engine.Task, s dataset.Speech, free [][]acoustic.BatchPart, v protocol.Voice, into *result.Evaluation,
) error {
	names := s.Input.Tones.Names
	var work []protocol.EvaluateArgs
	for b, batch := range s.Aligned() {
		work = append(work, protocol.EvaluateArgs{Voice: v, Speech: batch, Free: free[b], Tones: len(names)})
	}
	batches, err := scoreStage.Remember(t, work...)
	if err != nil {
		return err
	}
	var total score.Sums
	bySpeaker := make([]score.Sums, len(s.Speakers))
	byTone := make([]score.Tone, len(names))
	into.ByAudio = map[string]score.Sums{}
	for b, batch := range batches {
		for _, own := range batch {
			for _, place := range slices.Sorted(maps.Keys(own.Utterances)) {
				sums := own.Utterances[place]
				total.Add(sums)
				bySpeaker[own.Speaker].Add(sums)
				u, _ := s.Member(b, place)
				into.ByAudio[u.Audio] = sums
			}
			_, _, meanLogF0 := s.Speakers[own.Speaker].Voicing()
			for i, sums := range own.Tones {
				byTone[i].Add(sums, meanLogF0)
			}
		}
	}
	if total.Frames == 0 {
		return input.Badf("the test corpus has nothing but pauses to score")
	}
	into.Scores = total.Estimate()
	for i, sums := range byTone {
		scores := sums.Sums.Estimate()
		into.Tones = append(into.Tones, result.ToneScores{
			Tone: names[i], Syllables: sums.Sums.Syllables, F0RMSE: scores.F0RMSE, SyllableRMSE: scores.SyllableRMSE,
			Natural: sums.Natural.Semitones(), Generated: sums.Generated.Semitones(),
		})
	}
	for i, sums := range bySpeaker {
		into.Speakers = append(into.Speakers, result.SpeakerScores{Name: s.Speakers[i].Name, Scores: sums.Estimate()})
	}
	slices.SortFunc(into.Speakers, func(a, b result.SpeakerScores) int { return cmp.Compare(a.Name, b.Name) })
	t.Report(total.Frames, fmt.Sprintf("MCD %.3f dB", *into.MCD))
	return nil
}

// scoreTones adds tone errors to an evaluation that has its other scores.
func scoreTones(
	t *engine.Task, s dataset.Speech, voice protocol.Voice, judge *classifier.Model, into *result.Evaluation,
) error {
	verdicts, err := tones.Classify(t, s, judge, protocol.MeasureSyllablesArgs{Voice: &voice})
	if err != nil {
		return err
	}
	var total score.Sums
	bySpeaker := map[string]score.Sums{}
	byTone := make([]score.Sums, len(into.Tones))
	add := func(to map[string]score.Sums, key string, sums score.Sums) {
		sums.Add(to[key])
		to[key] = sums
	}
	for _, v := range verdicts {
		for i, errors := range v.Utterances {
			sums := score.Sums{Judged: errors.Syllables, WrongTones: errors.Rival, WrongNatural: errors.Natural}
			u, _ := s.Member(v.Batch, v.Places[i])
			add(into.ByAudio, u.Audio, sums)
			add(bySpeaker, s.Speakers[v.Speaker].Name, sums)
			total.Add(sums)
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
	t.Report(s.Frames, fmt.Sprintf("%d wrong of %s", total.WrongTones, plural.Of(total.Judged, "synthetic syllable")))
	return nil
}
