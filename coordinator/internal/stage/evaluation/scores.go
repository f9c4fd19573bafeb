package evaluation

import (
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/tones"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

// tally is the additive statistics of some test speakers, by their names.
type tally map[string]*speakerTally

type speakerTally struct {
	total   score.Sums
	byAudio map[string]score.Sums
	byTone  []score.Tone // about the speaker's mean log F0
}

func (t tally) of(speaker string, tones int) *speakerTally {
	if t[speaker] == nil {
		t[speaker] = &speakerTally{byAudio: map[string]score.Sums{}, byTone: make([]score.Tone, tones)}
	}
	return t[speaker]
}

func (s *speakerTally) add(audio string, sums score.Sums) {
	s.total.Add(sums)
	sums.Add(s.byAudio[audio])
	s.byAudio[audio] = sums
}

func (t tally) add(other tally) {
	for name, theirs := range other {
		own := t.of(name, len(theirs.byTone))
		for audio, sums := range theirs.byAudio {
			sums.Add(own.byAudio[audio])
			own.byAudio[audio] = sums
		}
		own.total.Add(theirs.total)
		for i, tone := range theirs.byTone {
			own.byTone[i].Add(tone, 0)
		}
	}
}

// total adds up the speakers, in the order of their names.
func (t tally) total() (total score.Sums) {
	for _, name := range slices.Sorted(maps.Keys(t)) {
		total.Add(t[name].total)
	}
	return total
}

func (t tally) breakdown(toneNames []string) result.Breakdown {
	total := t.total()
	b := result.Breakdown{Scores: total.Estimate(), ByAudio: map[string]score.Sums{}}
	byTone := make([]score.Tone, len(toneNames))
	for _, name := range slices.Sorted(maps.Keys(t)) {
		own := t[name]
		b.Speakers = append(b.Speakers, result.SpeakerScores{Name: name, Scores: own.total.Estimate()})
		maps.Copy(b.ByAudio, own.byAudio)
		for i, sums := range own.byTone {
			byTone[i].Add(sums, 0)
		}
	}
	for i, sums := range byTone {
		scores := sums.Sums.Estimate()
		b.Tones = append(b.Tones, result.ToneScores{
			Tone: toneNames[i], Syllables: sums.Sums.Syllables, F0RMSE: scores.F0RMSE, SyllableRMSE: scores.SyllableRMSE,
			ToneErrors: scores.ToneErrors, Natural: sums.Natural.Semitones(), Generated: sums.Generated.Semitones(),
		})
	}
	return b
}

var scoreStage = engine.Map[protocol.EvaluateArgs, []protocol.SpeakerSums]{
	Name: "scores", Version: 1, Job: protocol.Evaluate,
}

// scoreSpeech takes timed speech, and the batches of the same recordings that the voice is to speak freely.
// It removes the given offsets, which may be nil, and returns those that are left. Both are by speaker.
func scoreSpeech(
	t *engine.Task, s dataset.Speech, free [][]acoustic.BatchPart, v protocol.Voice, remove []score.Offsets,
) (tally, []score.Offsets, error) {
	tones := len(s.Input.Tones.Names)
	var work []protocol.EvaluateArgs
	for b, batch := range s.Aligned() {
		args := protocol.EvaluateArgs{Voice: v, Speech: batch, Free: free[b], Tones: tones}
		if remove != nil {
			args.Remove = map[int]score.Offsets{}
			for _, part := range batch.Parts {
				args.Remove[part.Speaker] = remove[part.Speaker]
			}
		}
		work = append(work, args)
	}
	batches, err := scoreStage.Remember(t, work...)
	scores, offsets := tally{}, make([]score.Offsets, len(s.Speakers))
	for b, batch := range batches {
		for _, sums := range batch {
			speaker := s.Speakers[sums.Speaker]
			own := scores.of(speaker.Name, tones)
			for _, place := range slices.Sorted(maps.Keys(sums.Utterances)) {
				u, _ := s.Member(b, place)
				own.add(u.Audio, sums.Utterances[place])
			}
			_, _, meanLogF0 := speaker.Voicing()
			for i, tone := range sums.Tones {
				own.byTone[i].Add(tone, meanLogF0)
			}
			offsets[sums.Speaker].Add(sums.Offsets)
		}
	}
	return scores, offsets, err
}

// scoreTones returns the tone errors. A classifier hears synthetic speech about its own mean, so offsets play no part.
func scoreTones(t *engine.Task, s dataset.Speech, voice protocol.Voice, judge *classifier.Model) (tally, error) {
	verdicts, err := tones.Classify(t, s, judge, protocol.MeasureSyllablesArgs{Voice: &voice})
	scores := tally{}
	for _, v := range verdicts {
		own := scores.of(s.Speakers[v.Speaker].Name, len(s.Input.Tones.Names))
		for i, errors := range v.Utterances {
			u, _ := s.Member(v.Batch, v.Places[i])
			own.add(u.Audio, score.Sums{Judged: errors.Syllables, WrongTones: errors.Rival, WrongNatural: errors.Natural})
		}
		for tone := range own.byTone {
			natural, all := v.Natural.Count(tone)
			synthetic, _ := v.Rival.Count(tone)
			own.byTone[tone].Sums.Add(score.Sums{Judged: all, WrongTones: all - synthetic, WrongNatural: all - natural})
		}
	}
	return scores, err
}
