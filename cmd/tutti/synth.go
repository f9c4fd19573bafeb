package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/textfile"
)

const sampleFile = "synthetic.wav"

type synthFlags struct {
	sourceFlags
	out, text, stress string
	features          bool
	request           synth.Request
}

type synthesised struct {
	Synthetic bool     `json:"synthetic"`
	Files     []spoken `json:"files"`
}

func (s synthesised) print(w io.Writer) (err error) {
	for _, file := range s.Files {
		_, err = fmt.Fprintf(w, "%s: %.2f s of synthetic speech\n", file.File, file.Seconds)
	}
	return err
}

// spoken is one file of synthetic speech.
type spoken struct {
	Label   string  `json:"label,omitempty"`
	Text    string  `json:"text,omitempty"`
	File    string  `json:"file"`
	Seconds float64 `json:"seconds"`
}

func synthCommand() *cobra.Command {
	var f synthFlags
	cmd := &cobra.Command{
		Use:   "synth MODEL (FILE... | --text TEXT) --out PATH",
		Short: "Make synthetic speech from text or from full-context labels",
		Long: `Make synthetic speech from files of full-context labels or, with a model that was
trained on transcripts, from text. PATH is a .wav file for one utterance, or else
a folder that gets a WAV named after each file.`,
		Example: `  tutti synth voice --text "s-a-1|w-a-t^-1|d-ii-0 khr-a-p^-3" --out hello.wav
  tutti synth voice unseen/*.txt --out spoken
  tutti synth voice/model.tutti sentence.lab --out sentence.wav --set global_variance=false`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 || (len(args) == 1) != cmd.Flags().Changed("text") {
				return errors.New("give a model, and either files of labels or text, or --text")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Model = args[0]
			return f.run(cmd.Context(), args[1:], cmd.Flags().Changed("stress"))
		},
	}
	f.registerSet(cmd)
	f.registerLexicon(cmd)
	registerStore(cmd, &f.Store, "take MODEL from the voices published in this `folder` or s3://bucket/prefix")
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "", "the `path` of a .wav file, or of a folder")
	flags.StringVar(&f.text, "text", "", "say this `text`, written like the model's transcripts")
	flags.StringVar(&f.stress, "stress", "",
		"with a model that has learned stress: one of these `values` for each syllable, from -2 to 2, or _ to predict it")
	flags.BoolVar(&f.request.LabelTimes, "label-times", false, "give phones the lengths that their labels have")
	flags.BoolVar(&f.features, "features", false, "also write float32 .mgc and .lf0 files, "+
		"the states' times as .states, and as .lab the labels of a text, or those with codewords")
	registerJSON(cmd, "the list of files")
	require(cmd, "out")
	return cmd
}

func (f *synthFlags) run(ctx context.Context, labels []string, hasStress bool) error {
	for _, path := range labels {
		if !exists(path) {
			return input.Badf("there is no file %q; check its name, or put --text before words to say", path)
		} else if input.IsFolder(path) {
			return input.Badf("%s is a folder; name its labels or texts, as in %s or *.txt", path, filepath.Join(path, "*.lab"))
		}
	}
	v, err := process.reader.Voice(ctx, f.Sources)
	if err != nil {
		return err
	}
	recipe, err := process.reader.Recipe(ctx, f.Sources)
	if err != nil {
		return err
	}
	f.request.NoGlobalVariance = !recipe.GlobalVariance
	files, err := f.name(labels)
	if err == nil && hasStress {
		f.request.Stress, err = parseStress(f.stress, len(files))
	}
	if err != nil {
		return input.Bad(err)
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	faults := make([]error, len(files))
	for i := range files {
		group.Go(func() error {
			faults[i] = ctx.Err()
			if faults[i] == nil {
				faults[i] = f.speak(v, &files[i])
			}
			return nil
		})
	}
	if err := errors.Join(append(faults, group.Wait())...); err != nil {
		return input.Bad(err)
	}
	result := synthesised{Synthetic: true, Files: files}
	return confirm(result, result.print)
}

func (f *synthFlags) name(labels []string) (files []spoken, err error) {
	switch extension := strings.ToLower(filepath.Ext(f.out)); {
	case extension == ".wav" && len(labels) > 1:
		return nil, fmt.Errorf("%d label files cannot all go to %s; give a folder for --out", len(labels), f.out)
	case extension == ".wav" && len(labels) == 1:
		return []spoken{{Label: labels[0], File: f.out}}, nil
	case extension == ".wav":
		return []spoken{{Text: f.text, File: f.out}}, nil
	case extension == ".flac" || extension == ".mp3" || extension == ".ogg":
		return nil, fmt.Errorf("synthetic speech is written as WAV only; end --out in .wav, not %s", extension)
	case len(labels) == 0:
		return []spoken{{Text: f.text, File: filepath.Join(f.out, sampleFile)}}, nil
	}
	from := map[string]string{}
	for _, path := range labels {
		file := filepath.Join(f.out, stem(path)+".wav")
		if output.SameFile(file, filepath.Join(filepath.Dir(path), filepath.Base(file))) {
			return nil, fmt.Errorf("%s lies beside its labels, and may be their recording; give another folder for --out", file)
		}
		if other, taken := from[file]; taken {
			return nil, fmt.Errorf("%s and %s would both become %s; synthesise them into different folders", other, path, file)
		}
		from[file] = path
		files = append(files, spoken{Label: path, File: file})
	}
	return files, nil
}

// readInto gives a request the labels in a file or, if that holds a transcript, its text.
func readInto(request *synth.Request, v *model.Voice, path string) error {
	text, err := textfile.ReadUpTo(path, label.MaxFileSize)
	if err != nil {
		return err
	}
	labels, choices, err := (&shard.Labeller{Language: v.Language}).Read(text)
	// A voice without a language has a better answer to a transcript than the parser's.
	looksLikeText := strings.EqualFold(filepath.Ext(path), ".txt") && !label.FullContext(text) && !label.IsTextGrid(text)
	if choices != nil || v.Language == nil && looksLikeText {
		request.Text = shard.Said(text) // so that it gets the voice's own pronunciations
		return nil
	}
	request.Labels = labels
	return textfile.WithSource(path, err)
}

func (f *synthFlags) speak(v *model.Voice, file *spoken) error {
	request := f.request
	request.Text = file.Text
	if file.Label != "" {
		if err := readInto(&request, v, file.Label); err != nil {
			return err
		}
	}
	speech, err := synth.Speak(v, request)
	if err != nil {
		return textfile.WithSource(cmp.Or(file.Label, "--text"), err)
	}
	file.Seconds = float64(len(speech.Static[feature.LF0])) * v.Analysis.FrameSeconds()
	if err := saveFile(file.File, audio.EncodeWAV(speech.Clip)); err != nil || !f.features {
		return err
	}
	for k, values := range speech.Static {
		data, err := binary.Append(nil, binary.LittleEndian, values)
		if err := errors.Join(err, saveFile(file.beside("."+v.Model.Streams[k].Name), data)); err != nil {
			return err
		}
	}
	return file.saveTimes(v, speech.Labels, request.Labels.Labels == nil, speech.Durations)
}

func (file *spoken) beside(extension string) string {
	return strings.TrimSuffix(file.File, filepath.Ext(file.File)) + extension
}

// saveTimes writes the states' times, and the labels if the user does not have them as they are.
func (file *spoken) saveTimes(v *model.Voice, labels label.Sequence, made bool, durations []int) error {
	ends, frames := make([]int32, len(durations)), 0
	for i, d := range durations {
		frames += d
		ends[i] = int32(frames)
	}
	times, err := output.NewTimes(labels, ends, v.Analysis)
	if err != nil {
		return err
	}
	path := file.beside(".lab")
	if v.Codewords() != nil && output.SameFile(path, file.Label) {
		path = file.beside(".codewords.lab")
	}
	if (made || v.Codewords() != nil) && !output.SameFile(path, file.Label) {
		if err := saveFile(path, times.Phones()); err != nil {
			return err
		}
	}
	return saveFile(file.beside(".states"), times.States())
}
