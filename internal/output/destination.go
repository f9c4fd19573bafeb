package output

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recipe"
)

// Destination says where a voice is written and published.
type Destination struct {
	Dir       string
	Publish   string // the name to publish it under; by default it is not published
	Synthetic bool   // whether its corpus is synthetic speech
}

// Prepare reads the input of a voice, and the model too if that is to be adapted. It then makes the folder.
func (d Destination) Prepare(
	ctx context.Context, r *input.Reader, s input.Sources, adapt bool,
) (in *input.Input, base *model.Voice, err error) {
	if adapt {
		base, err = r.Voice(ctx, s)
		if err != nil {
			return nil, nil, err
		}
		if SameFile(model.Path(s.Model), filepath.Join(d.Dir, model.File)) {
			return nil, nil, input.Badf("the adapted voice would replace MODEL; give another folder for --out")
		}
	}
	in, err = r.Load(ctx, s, base)
	if err != nil {
		return nil, nil, err
	}
	if d.Publish != "" && in.Recipe.Test.Stress == recipe.FromAudio {
		return nil, nil, input.Badf("--publish judges a version by what it makes of text alone; " +
			"leave out test.stress_from=audio")
	}
	return in, base, MakeFolder(d.Dir)
}

// MakeFolder makes a folder and checks that it can be written, so that a run fails before its work.
func MakeFolder(path string) error {
	err := os.MkdirAll(path, 0o777)
	if err == nil {
		var probe *os.File
		probe, err = os.CreateTemp(path, ".probe")
		if err == nil {
			err = errors.Join(probe.Close(), os.Remove(probe.Name()))
		}
	}
	if err != nil {
		return input.Badf("--out needs a folder that can be written: %w", err)
	}
	return nil
}

// Title returns the last part of a path, even of ".".
func Title(path string) string { return filepath.Base(input.Absolute(path)) }

// SameFile reports whether two paths name one existing file.
func SameFile(a, b string) bool {
	first, err1 := os.Stat(a)
	second, err2 := os.Stat(b)
	return err1 == nil && err2 == nil && os.SameFile(first, second)
}
