package coordinator

import (
	"context"
	"errors"

	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
)

// Where the stress of a test corpus comes from.
const (
	StressFromText  = "text"
	StressFromAudio = "audio"
)

const prosodyStreams = "prosody"

func (r *Recipe) stressed() bool { return r.Stress != stress.None }

// stresses reports whether stress enters a stream, or durations.
func (r *Recipe) stresses(stream string) bool {
	return r.stressed() && (r.Latent.Streams != prosodyStreams || stream == "lf0" || stream == "duration")
}

func (in *Input) checkStress() error {
	switch r := &in.Recipe; {
	case !r.stressed():
		return nil
	case !in.hasTonalSyllables():
		return errors.New("stress needs tones and syllables; " + tonalSyllablesRemedy)
	case r.TonalFeatures != tonal.None:
		return errors.New("stress and tonal_features both describe a syllable's F0; set one of them to none")
	}
	return nil
}

// stressPlan learns stress from the monophones' alignment, which variants share.
// Trees get it as codewords. For regression it is held aside, so that the HSMM
// is that of a voice without stress.
func stressPlan(recipe *Recipe) []planned {
	if !recipe.stressed() {
		return nil
	}
	plan := []planned{{step{"stress", kindStress, "stress", 40}, func(t *training, ctx context.Context) (found finding, err error) {
		if t.backend.Stress, t.stressed, found.note, err = t.fitStress(ctx, recipe.Stress, recipe.Latent); err == nil {
			t.stress, err = get(ctx, t.run, t.backend.Stress, stress.Decode)
		}
		found.frames = t.total().Frames
		return found, err
	}}}
	if recipe.Backend == backendGPR {
		return plan
	}
	return append(plan, planned{step{"stress codewords", kindCodewords, "stress", 0.3}, func(t *training, ctx context.Context) (finding, error) {
		if err := t.data.setCoder(t.stress); err != nil {
			return finding{}, err
		}
		return t.useMeasuredStress(ctx)
	}})
}

// useMeasuredStress gives the tokens the stress that was held aside, and any codewords of it.
func (t *training) useMeasuredStress(ctx context.Context) (finding, error) {
	if t.data.setTranscripts(t.stressed); t.data.input.coder == nil {
		return finding{frames: t.data.frames}, nil
	}
	return t.setCodewords(ctx, func(int, int) protocol.CodewordPart { return protocol.CodewordPart{Stressed: true} })
}

// heardStressPlan takes stress from the audio of a corpus that a voice was not trained on.
func heardStressPlan() []planned {
	return []planned{
		{step{"stress from audio", kindStress, "stress", 5}, func(t *training, ctx context.Context) (_ finding, err error) {
			t.stressed, err = t.measureStress(ctx, t.backend.Stress)
			return finding{frames: t.data.frames}, err
		}},
		{step{"stress codewords", kindCodewords, "stress", 0.3}, (*training).useMeasuredStress},
	}
}
