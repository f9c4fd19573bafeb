package synth

import (
	"errors"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/audio"
)

// LongestSeconds bounds one utterance of synthetic speech.
const LongestSeconds = 3600

// Speak says tokens with the voice's own durations and global variance.
func Speak(v *model.Voice, tokens []acoustic.Token) audio.Clip {
	return Waveform(v.Analysis, Generate(v, tokens, Durations(v, tokens), true))
}

// CheckFit refuses tokens from labels of another kind than the voice was trained on.
func CheckFit(v *model.Voice, tokens []acoustic.Token) error {
	phones := map[string]int{}
	_, err := shard.CheckFit(phones, shard.CountTokens(tokens, phones), v.Model.Phones)
	return err
}

// Seconds returns how long some states last, or an error if that is too long to speak.
func Seconds(v *model.Voice, durations []int) (float64, error) {
	frames := 0
	for _, d := range durations {
		frames += d
	}
	seconds := float64(frames) * v.Analysis.FrameSeconds()
	if seconds > LongestSeconds {
		return 0, errors.New("it would last over an hour; split it")
	}
	return seconds, nil
}
