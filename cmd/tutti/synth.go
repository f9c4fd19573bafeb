package main

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/textfile"
)

const sampleFile = "synthetic.wav"

type synthFlags struct {
	words                    moreWords
	out, text, store, stress string
	latents                  [][]float32 // from stress
	overrides                []string
	features, labelTimes     bool
	globalVariance           bool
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
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], args[1:]) },
	}
	registerSet(cmd, &f.overrides)
	f.words.register(cmd)
	registerStore(cmd, &f.store, "take MODEL from the voices published in this `folder` or s3://bucket/prefix")
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "", "the `path` of a .wav file, or of a folder")
	flags.StringVar(&f.text, "text", "", "say this `text`, written like the model's transcripts")
	flags.StringVar(&f.stress, "stress", "", "with a model that has learned stress: one of these `values` for each syllable, from -2 to 2, or _ to predict it")
	flags.BoolVar(&f.labelTimes, "label-times", false, "give phones the lengths that their labels have")
	flags.BoolVar(&f.features, "features", false, "also write float32 .mgc and .lf0 files, the states' times as .states, and as .lab the labels of a text, or those with codewords")
	registerJSON(cmd, "the list of files")
	require(cmd, "out")
	return cmd
}

func (f *synthFlags) run(cmd *cobra.Command, model string, labels []string) error {
	for _, path := range labels {
		if !exists(path) {
			return badInput(fmt.Errorf("there is no file %q; check its name, or put --text before words to say", path))
		} else if isFolder(path) {
			return badInput(fmt.Errorf("%s is a folder; name its labels or texts, as in %s or *.txt", path, filepath.Join(path, "*.lab")))
		}
	}
	v, err := f.words.load(model, f.store)
	if err != nil {
		return err
	}
	recipe, err := loadRecipe(cmd, "", f.overrides)
	if err != nil {
		return err
	}
	f.globalVariance = recipe.GlobalVariance
	files, err := f.name(labels)
	if err == nil && cmd.Flags().Changed("stress") {
		f.latents, err = parseStress(f.stress, len(files))
	}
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

// read returns an utterance's labels, and whether they were made from text.
func (file *spoken) read(v *model.Voice) (labels label.Sequence, made bool, err error) {
	text := file.Text
	if file.Label != "" {
		if text, err = textfile.ReadUpTo(file.Label, label.MaxFileSize); err != nil {
			return labels, false, err
		}
		var choices []language.Choice
		labels, choices, err = (&shard.Labeller{Language: v.Language}).Read(text)
		// A voice without a language has a better answer to a transcript than the parser's.
		made = choices != nil || v.Language == nil && strings.EqualFold(filepath.Ext(file.Label), ".txt") && !label.FullContext(text) && !label.IsTextGrid(text)
		text = shard.Said(text)
	}
	if made = made || file.Label == ""; made {
		labels, err = v.Labels(text) // with the voice's own pronunciations
	}
	return labels, made, file.blame(err)
}

// blame names the utterance in a fault.
func (file *spoken) blame(err error) error {
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		return textfile.Errorf(file.source(), fault.Line, "%s", fault.Reason)
	} else if err != nil {
		return fmt.Errorf("%s: %w", file.source(), err)
	}
	return nil
}

func (file *spoken) source() string { return cmp.Or(file.Label, "--text") }

func (f *synthFlags) speak(v *model.Voice, file *spoken) error {
	labels, made, err := file.read(v)
	if err != nil {
		return err
	}
	tokens, labels, err := synth.Tokens(v, labels, f.latents)
	if err == nil && !made {
		err = synth.CheckFit(v, tokens)
	}
	if err != nil {
		return file.blame(err)
	}
	durations := synth.Durations(v, tokens)
	if f.labelTimes {
		durations, err = labelDurations(v, labels, tokens)
	}
	if err == nil {
		file.Seconds, err = synth.Seconds(v, durations)
	}
	if err != nil {
		return file.blame(err)
	}
	static := synth.Generate(v, tokens, durations, f.globalVariance)
	if err := saveFile(file.File, audio.EncodeWAV(synth.Waveform(v.Analysis, static))); err != nil || !f.features {
		return err
	}
	for k, values := range static {
		data, err := binary.Append(nil, binary.LittleEndian, values)
		if err := errors.Join(err, saveFile(file.beside("."+v.Model.Streams[k].Name), data)); err != nil {
			return err
		}
	}
	return file.saveTimes(v, labels, made, durations)
}

func labelDurations(v *model.Voice, labels label.Sequence, tokens []acoustic.Token) ([]int, error) {
	frameSeconds := v.Analysis.FrameSeconds()
	if end := float64(labels.Labels[len(tokens)-1].End) * label.Unit; end < frameSeconds*float64(len(tokens)) || end > synth.LongestSeconds {
		return nil, errors.New("--label-times needs labels with times, in units of 100 ns and of up to an hour")
	}
	lengths, start := make([]int, len(tokens)), 0
	for i, l := range labels.Labels {
		end := int(math.Round(float64(l.End) * label.Unit / frameSeconds))
		lengths[i], start = end-start, end
	}
	return synth.FitDurations(v.Model, tokens, lengths), nil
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
	if v.Codewords() != nil && sameFile(path, file.Label) {
		path = file.beside(".codewords.lab")
	}
	if (made || v.Codewords() != nil) && !sameFile(path, file.Label) {
		if err := saveFile(path, times.Phones()); err != nil {
			return err
		}
	}
	return saveFile(file.beside(".states"), times.States())
}
