// Package output writes the files that commands leave for the user, and the tables that they print.
package output

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/model/hts"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
)

// The files of a run.
const (
	VoiceFile   = "voice.htsvoice"
	SummaryFile = "summary.json"
	ReportFile  = "report.html"
	TraceFile   = "trace.json"
	ResultsFile = "results.csv"
)

// Write writes a run's files into dir, and those of its adapted voices into their folders.
func Write(dir, title string, made *result.Training, settings *recipe.Recipe) error {
	var errs []error
	for i, adapted := range made.Adapted {
		own := made.Summary.Adapted[i]
		adapted.Summary.Synthetic = made.Summary.Synthetic
		errs = append(errs, writeRun(filepath.Join(dir, own.Folder), own.Speaker, adapted, settings))
	}
	return errors.Join(append(errs, writeRun(dir, title, made, settings))...)
}

func writeRun(dir, title string, made *result.Training, settings *recipe.Recipe) error {
	files := []file{
		summaryFile(made.Summary),
		{TraceFile, func() ([]byte, error) { return json.Marshal(made.Trace) }},
		{ReportFile, func() ([]byte, error) { return describe(title, made, settings).HTML() }},
	}
	if made.Voice == nil {
		return writeAll(dir, files...)
	}
	files = append(files, file{model.File, func() ([]byte, error) { return made.Voice.Encode(), nil }})
	if made.Voice.Traits().Exportable {
		files = append(files, file{VoiceFile, func() ([]byte, error) { return hts.EncodeVoice(made.Voice) }})
		return writeAll(dir, files...)
	}
	// A voice file left by an earlier run would be mistaken for this model's.
	err := os.Remove(filepath.Join(dir, VoiceFile))
	if errors.Is(err, os.ErrNotExist) {
		err = nil
	}
	return errors.Join(err, writeAll(dir, files...))
}

type file struct {
	name   string
	encode func() ([]byte, error)
}

func summaryFile(content any) file {
	return file{SummaryFile, func() ([]byte, error) { return JSON(content) }}
}

// writeAll writes files concurrently. An error in one does not stop the others.
func writeAll(dir string, files ...file) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	errs := make([]error, len(files))
	var writers sync.WaitGroup
	for i, file := range files {
		writers.Go(func() {
			path := filepath.Join(dir, file.name)
			data, err := file.encode()
			if err == nil {
				err = Replace(path, data)
			}
			if err != nil {
				errs[i] = fmt.Errorf("cannot write %s: %w", path, err)
			}
		})
	}
	writers.Wait()
	return errors.Join(errs...)
}

// JSON returns v as indented JSON with a final newline.
func JSON(v any) ([]byte, error) {
	data, err := json.MarshalIndent(v, "", "  ")
	return append(data, '\n'), err
}

// Replace writes a file atomically: a reader finds the old one or the whole new one.
func Replace(path string, data []byte) error {
	partial := fmt.Sprintf("%s.%d.partial", path, os.Getpid())
	err := os.WriteFile(partial, data, 0o666)
	if err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		_ = os.Remove(partial) // it may never have been made
	}
	return err
}
