package output

import (
	"math"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/synth"
)

// describeSample draws F0 as it is scored, and speaks the labels as a user would.
func describeSample(v *model.Voice, s result.Sample) report.Sample {
	u := &s.Utterance
	sample := report.Sample{
		Name: s.Name, Speaker: s.Speaker, HeldOut: s.HeldOut, FrameSeconds: v.Analysis.FrameSeconds(),
		Natural: hertz(u.Static[feature.LF0]), Generated: hertz(score.Pitch(v, u.Tokens, s.PhoneEnds)),
	}
	if speech, err := synth.SpeakTokens(v, u.Tokens, synth.Options{}); err == nil {
		sample.WAV = audio.EncodeWAV(speech.Clip)
	}
	for i, token := range u.Tokens {
		sample.Phones = append(sample.Phones, report.Phone{Name: token.Phone, End: s.PhoneEnds[i]})
	}
	return sample
}

func hertz(logF0 []float32) []float32 {
	f0 := make([]float32, len(logF0))
	for t, value := range logF0 {
		if value != feature.Unvoiced {
			f0[t] = float32(math.Exp(float64(value)))
		}
	}
	return f0
}

func value(v *float64) float64 {
	if v == nil {
		return math.NaN()
	}
	return *v
}

func describeScores(speaker string, s score.Scores) report.Scores {
	return report.Scores{
		Speaker: speaker, Utterances: s.Utterances,
		MCD: value(s.MCD), F0RMSE: value(s.F0RMSE), VoicingError: value(s.VoicingError), DurationRMSE: value(s.DurationRMSE),
	}
}

// describeMethod says where a test corpus's times came from, and its stress if that was not predicted.
func describeMethod(e *result.Evaluation) string {
	return map[string]string{
		result.ReferenceLabels: "The phones' times are those of the labels.",
		result.ReferenceCorpus: "Untimed phones were timed by monophones trained on the test corpus alone, as they are for every model.",
		result.ReferenceModel:  "Untimed phones were timed by the reference model.",
	}[e.Reference] + leak(e)
}
