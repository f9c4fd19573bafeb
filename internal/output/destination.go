package output

import (
	"context"
	"errors"
	"fmt"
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
	}
	in, err = r.Load(ctx, s, base)
	if err != nil {
		return nil, nil, err
	}
	if d.Publish != "" && in.Recipe.Test.Stress == recipe.FromAudio {
		return nil, nil, input.Badf("--publish judges a version by what it makes of text alone; " +
			"leave out test.stress_from=audio")
	}
	targets, err := in.Targets()
	if err == nil && adapt {
		targets, err = d.checkAdapting(r, in, model.Path(s.Model))
	}
	if err != nil {
		return nil, nil, err
	}
	if d.Publish != "" && len(targets) > 0 {
		return nil, nil, input.Badf("--publish takes one voice, and this run makes one for each speaker of %s; "+
			"publish each with tutti adapt and --set corpus.select=speaker=%s", targets[0].Input.Location, targets[0].Speaker)
	}
	return in, base, MakeFolder(d.Dir)
}

// checkAdapting keeps the voices from replacing their base. It returns the speakers if there are several.
func (d Destination) checkAdapting(r *input.Reader, in *input.Input, base string) (targets []input.Target, err error) {
	if len(in.Corpus.Speakers) > 1 {
		if targets, err = in.AsTargets(in.Test); err != nil {
			return nil, err
		}
	}
	for _, folder := range append(SpeakerFolders(targets), "") {
		if SameFile(base, filepath.Join(d.Dir, folder, model.File)) {
			return nil, input.Badf("the adapted voice would replace MODEL, or its report; give another folder for --out")
		}
	}
	if len(targets) == 0 && in.Test != nil && len(in.Test.ScoredSpeakers()) > 1 {
		r.Warn(fmt.Sprintf("one speaker's voice is scored on all %d speakers of %s; "+
			"choose theirs with --set test.select=speaker=NAME", len(in.Test.ScoredSpeakers()), in.Test.Location))
	}
	return targets, nil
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
