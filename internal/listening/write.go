package listening

import (
	_ "embed" // the instructions
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/signal/audio"
)

// What a test adds to a sweep's folder.
const (
	Folder  = "listening"
	KeyFile = "listening-key.json"
)

// The two tests, which name their sheets and files.
const (
	toneTest       = "tones"
	preferenceTest = "pairs"
)

const (
	gapSeconds  = 0.7  // between the halves of a pair
	targetLevel = 2500 // RMS
	fullScale   = 32000
)

//go:embed instructions.txt
var instructions string

// Write puts the listeners' folder and the key into dir. Speak returns a sentence
// as each variant says it. People may have filled in the sheets that are there, so
// the same test is left as it is, and another is set aside under its code.
func (k *Key) Write(dir string, speak func(sentence int) ([]audio.Clip, error)) error {
	folder := filepath.Join(dir, Folder)
	keyFile := filepath.Join(dir, KeyFile)
	old, _ := ReadKey(keyFile) // nil if there is none
	if _, err := os.Stat(folder); err == nil && old != nil && old.Code == k.Code {
		return nil
	}
	partial := folder + ".partial"
	if err := errors.Join(os.RemoveAll(partial), os.MkdirAll(partial, 0o777)); err != nil {
		return err
	}
	if err := k.writeFolder(partial, speak); err != nil {
		return errors.Join(err, os.RemoveAll(partial))
	}
	if old == nil || old.Code != k.Code {
		if err := setAside(dir, old); err != nil {
			return err
		}
	}
	key, _ := json.MarshalIndent(k, "", "  ") // it holds only strings and integers
	if err := os.WriteFile(keyFile, append(key, '\n'), 0o666); err != nil {
		return err
	}
	return os.Rename(partial, folder)
}

// setAside moves an earlier test into a folder of its own, which can be scored like a sweep's.
func setAside(dir string, old *Key) (err error) {
	pattern, aside := "earlier-test-", ""
	if old != nil {
		pattern += filepath.Base(old.Code) + "-"
	}
	for _, name := range []string{Folder, KeyFile} {
		if _, missing := os.Lstat(filepath.Join(dir, name)); errors.Is(missing, fs.ErrNotExist) {
			continue
		}
		if aside == "" {
			aside, err = os.MkdirTemp(dir, pattern)
		}
		if err == nil {
			err = os.Rename(filepath.Join(dir, name), filepath.Join(aside, name))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (k *Key) writeFolder(dir string, speak func(sentence int) ([]audio.Clip, error)) error {
	stamp := time.Now().Truncate(time.Minute)
	save := func(name string, data []byte) error {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, data, 0o666); err != nil {
			return err
		}
		return os.Chtimes(path, stamp, stamp)
	}
	for s := range k.Sentences {
		clips, err := speak(s)
		if err != nil {
			return err
		}
		equalise(clips)
		for _, t := range k.Trials { // in their shuffled order, which is all that the file system can tell
			if t.Sentence != s {
				continue
			}
			clip := clips[t.Variants[0]]
			if t.paired() {
				gap := make([]float32, int(gapSeconds*float64(clip.Rate)))
				clip.Samples = slices.Concat(clip.Samples, gap, clips[t.Variants[1]].Samples)
			}
			if err := save(t.File, audio.EncodeWAV(clip)); err != nil {
				return err
			}
		}
	}
	parts := strings.Split(instructions, "\f\n")
	text := parts[0]
	for i, rows := range k.sheets() {
		if len(rows) > 1 {
			if err := save([]string{toneTest, preferenceTest}[i]+".csv", encodeSheet(rows)); err != nil {
				return err
			}
			text += "\n" + parts[i+1]
		}
	}
	return save("README.txt", []byte(text))
}

// equalise gives the clips the same rate, length and level, so that none can be told by those.
func equalise(clips []audio.Clip) {
	rate := 0
	length := 0
	level := float64(targetLevel)
	for _, clip := range clips {
		rate = max(rate, clip.Rate)
	}
	levels := make([]float64, len(clips))
	for i := range clips {
		clips[i] = clips[i].Resample(rate)
		squares, peak := 0.0, 1.0
		for _, x := range clips[i].Samples {
			squares += float64(x) * float64(x)
			peak = max(peak, math.Abs(float64(x)))
		}
		levels[i] = max(math.Sqrt(squares/float64(max(len(clips[i].Samples), 1))), 1)
		length = max(length, len(clips[i].Samples))
		level = min(level, fullScale*levels[i]/peak)
	}
	for i, clip := range clips {
		clips[i].Samples = make([]float32, length)
		for n, x := range clip.Samples {
			clips[i].Samples[n] = x * float32(level/levels[i])
		}
	}
}

// sheets returns the rows of the test of tones, and of that of preference.
func (k *Key) sheets() [2][][]string {
	tones := [][]string{{fileColumn, "text", syllableColumn, "sounds", "tone", answerColumn}}
	pairs := [][]string{{fileColumn, "text", answerColumn}}
	for _, t := range k.Trials {
		sentence := k.Sentences[t.Sentence]
		if t.paired() {
			pairs = append(pairs, []string{t.File, sentence.Text, ""})
			continue
		}
		for i, s := range sentence.Syllables {
			tones = append(tones, []string{t.File, sentence.Text, strconv.Itoa(i + 1), s.Phones, s.Tone, ""})
		}
	}
	return [2][][]string{tones, pairs}
}

// encodeSheet starts with a byte-order mark, without which Excel misreads UTF-8.
func encodeSheet(rows [][]string) []byte {
	return append([]byte("\ufeff"), report.CSV(rows)...)
}
