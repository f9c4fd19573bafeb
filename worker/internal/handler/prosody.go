package handler

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

func fitFujisaki(t *task.Task, args protocol.FitFujisakiArgs) (store.Hash, error) {
	s, err := readTimedSpeech(t, args.Speech)
	if err != nil {
		return store.Hash{}, err
	}
	fits := make(protocol.ContourFits, len(s.utterances))
	err = s.untilError(t, func(i int, u *acoustic.Utterance, a hsmm.Alignment) (err error) {
		fits[i], err = fujisakiOf(u, a, args)
		return err
	})
	if err != nil {
		return store.Hash{}, err
	}
	return putFits(t, fits)
}

func fujisakiOf(
	u *acoustic.Utterance, a hsmm.Alignment, args protocol.FitFujisakiArgs,
) (fit protocol.ContourFit, err error) {
	contour, err := pitchContour(u.Static, u.Frames, args.FrameSeconds)
	if err != nil {
		return fit, err
	}
	syllables := prosody.Syllables(u.Tokens, hsmm.PhoneEnds(u, a))
	for _, s := range syllables {
		if s.Tone >= len(args.Tones.Names) {
			return fit, errors.New("its speech has a tone that its language lacks")
		}
		var phones []string
		for _, token := range u.Tokens[s.FirstToken:s.EndToken] {
			phones = append(phones, token.Phone)
		}
		fit.Syllables = append(fit.Syllables, protocol.FittedSyllable{
			Start: float64(s.Start) * args.FrameSeconds, End: float64(s.End) * args.FrameSeconds,
			Phones: strings.Join(phones, " "), Tone: args.Tones.Names[s.Tone],
		})
	}
	model := prosody.FitFujisaki(contour, syllables, args.Tones.Commands)
	fit.Fujisaki, fit.Misfit = &model, contour.Misfit(model.LogF0(u.Frames, args.FrameSeconds))
	return fit, nil
}

func fitStructural(t *task.Task, args protocol.FitStructuralArgs) (store.Hash, error) {
	features, err := task.Read(t, args.Shard, shard.Decode)
	if err != nil {
		return store.Hash{}, err
	}
	fits := make(protocol.ContourFits, len(features.Recordings))
	for i, r := range features.Recordings {
		contour, err := pitchContour(r.Static, r.Frames, args.FrameSeconds)
		if err = errors.Join(err, t.Context().Err()); err != nil {
			return store.Hash{}, err
		}
		model := prosody.FitStructural(contour, args.Range)
		fits[i] = protocol.ContourFit{Structural: &model, Misfit: contour.Misfit(model.LogF0(r.Frames, args.FrameSeconds))}
	}
	return putFits(t, fits)
}

func pitchContour(static [][]float32, frames int, frameSeconds float64) (prosody.Contour, error) {
	switch {
	case frameSeconds < 0.0005 || frameSeconds > 0.1:
		return prosody.Contour{}, fmt.Errorf("no analysis has frames of %v s", frameSeconds)
	case len(static) < 2 || len(static[feature.LF0]) != frames:
		return prosody.Contour{}, errors.New("its speech has no F0")
	}
	return prosody.Contour{LogF0: static[feature.LF0], FrameSeconds: frameSeconds}, nil
}

func putFits(t *task.Task, fits protocol.ContourFits) (store.Hash, error) {
	data, err := fits.Encode()
	if err != nil {
		return store.Hash{}, err
	}
	return t.Put(data)
}
