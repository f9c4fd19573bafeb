package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/pkg/audio"
	"github.com/tutti-speech/tutti/pkg/label"
	"github.com/tutti-speech/tutti/pkg/shard"
	"github.com/tutti-speech/tutti/pkg/synth"
	"github.com/tutti-speech/tutti/pkg/voice"
)

const longestSynthesis = 3600 // seconds

type synthFlags struct {
	out                               string
	overrides                         []string
	features, labelTimes, json, quiet bool
	globalVariance                    bool
}

// spoken is one file of synthetic speech.
type spoken struct {
	Label   string  `json:"label"`
	File    string  `json:"file"`
	Seconds float64 `json:"seconds"`
}

func synthCommand() *cobra.Command {
	var f synthFlags
	cmd := &cobra.Command{
		Use:   "synth MODEL LABEL... --out PATH",
		Short: "Make synthetic speech from full-context labels",
		Long: `Make synthetic speech from files of full-context labels. PATH is a .wav file
for one of them, or else a folder that gets a WAV named after each.`,
		Example: `  tutti synth demo/model.tutti demo/synthetic/unseen/*.lab --out spoken
  tutti synth voice/model.tutti hello.lab --out hello.wav --set global_variance=false`,
		Args: cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], args[1:]) },
	}
	registerSet(cmd, &f.overrides)
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "", "the `path` of a .wav file, or of a folder")
	flags.BoolVar(&f.labelTimes, "label-times", false, "give phones the lengths that their labels have")
	flags.BoolVar(&f.features, "features", false, "also write float32 .mgc and .lf0 files, and the states' times as .states")
	flags.BoolVar(&f.json, "json", false, "list the files as JSON")
	flags.BoolVar(&f.quiet, "quiet", false, "list no files")
	require(cmd, "out")
	return cmd
}

func (f *synthFlags) run(cmd *cobra.Command, model string, labels []string) error {
	v, err := loadModel(model)
	if err != nil {
		return err
	}
	recipe, err := loadRecipe(cmd, "", f.overrides)
	if err != nil {
		return badInput(err)
	}
	f.globalVariance = recipe.GlobalVariance
	files, err := f.name(labels)
	if err != nil {
		return badInput(err)
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	faults := make([]error, len(files))
	for i := range files {
		group.Go(func() error {
			if faults[i] = cmd.Context().Err(); faults[i] == nil {
				faults[i] = f.speak(v, &files[i])
			}
			return nil
		})
	}
	if err := errors.Join(append(faults, group.Wait())...); err != nil {
		return badInput(err)
	}
	if f.json {
		return printJSON(map[string]any{"synthetic": true, "files": files})
	}
	for _, file := range files {
		if !f.quiet {
			fmt.Printf("%s: %.2f s of synthetic speech\n", file.File, file.Seconds)
		}
	}
	return nil
}

func (f *synthFlags) name(labels []string) (files []spoken, err error) {
	if strings.EqualFold(filepath.Ext(f.out), ".wav") {
		if len(labels) > 1 {
			return nil, fmt.Errorf("%d label files cannot all go to %s; give a folder for --out", len(labels), f.out)
		}
		return []spoken{{Label: labels[0], File: f.out}}, nil
	}
	if extension := strings.ToLower(filepath.Ext(f.out)); extension == ".flac" || extension == ".mp3" || extension == ".ogg" {
		return nil, fmt.Errorf("synthetic speech is written as WAV only; end --out in .wav, not %s", extension)
	}
	from := map[string]string{}
	for _, path := range labels {
		file := filepath.Join(f.out, stem(path)+".wav")
		if isFolder(path) {
			return nil, fmt.Errorf("%s is a folder; name its label files, as in %s", path, filepath.Join(path, "*.lab"))
		}
		if sameFile(file, filepath.Join(filepath.Dir(path), filepath.Base(file))) {
			return nil, fmt.Errorf("%s lies beside its labels, and may be their recording; give another folder for --out", file)
		}
		if other, taken := from[file]; taken {
			return nil, fmt.Errorf("%s and %s would both become %s; synthesise them into different folders", other, path, file)
		}
		from[file], files = path, append(files, spoken{Label: path, File: file})
	}
	return files, nil
}

func (f *synthFlags) speak(v *voice.Voice, file *spoken) error {
	labels, err := loadLabels(file.Label)
	if err != nil {
		return err
	}
	tokens := synth.Tokens(v, labels)
	phones := map[string]int{}
	if _, err := shard.CheckFit(phones, shard.CountTokens(tokens, phones), v.Model.Phones); err != nil {
		return fmt.Errorf("%s: %w", file.Label, err)
	}
	durations, frameSeconds := synth.Durations(v.Model, tokens), v.Analysis.FrameSeconds()
	if f.labelTimes {
		if !labels.Timed || float64(labels.Labels[len(tokens)-1].End)*label.Unit > longestSynthesis {
			return fmt.Errorf("%s: --label-times needs labels with times, of up to an hour", file.Label)
		}
		lengths, start := make([]int, len(tokens)), 0
		for i, l := range labels.Labels {
			end := int(math.Round(float64(l.End) * label.Unit / frameSeconds))
			lengths[i], start = end-start, end
		}
		durations = synth.FitDurations(v.Model, tokens, lengths)
	}
	ends, frames := make([]int32, len(durations)), 0
	for i, d := range durations {
		frames += d
		ends[i] = int32(frames)
	}
	if file.Seconds = float64(frames) * frameSeconds; file.Seconds > longestSynthesis {
		return fmt.Errorf("%s: it would last over an hour; split it", file.Label)
	}

	static := synth.Generate(v, tokens, durations, f.globalVariance)
	if err := saveFile(file.File, audio.EncodeWAV(synth.Waveform(v.Analysis, static))); err != nil || !f.features {
		return err
	}
	base := strings.TrimSuffix(file.File, filepath.Ext(file.File))
	for k, values := range static {
		data, err := binary.Append(nil, binary.LittleEndian, values)
		if err := errors.Join(err, saveFile(base+"."+v.Model.Streams[k].Name, data)); err != nil {
			return err
		}
	}
	times, err := output.NewTimes(labels, ends, v.Analysis)
	if err != nil {
		return err
	}
	return saveFile(base+".states", times.States())
}
