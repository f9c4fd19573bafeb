// Package output writes the files that a training run leaves for its user.
package output

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/model/hts"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/report"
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

// Write writes a run's files into dir.
func Write(dir, title string, made *result.Training, settings *recipe.Recipe) error {
	files := []file{
		{model.File, func() ([]byte, error) { return made.Voice.Encode(), nil }},
		{SummaryFile, func() ([]byte, error) { return JSON(made.Summary) }},
		{TraceFile, func() ([]byte, error) { return json.Marshal(made.Trace) }},
		{ReportFile, func() ([]byte, error) { return render(report.Write, describe(title, made, settings)) }},
	}
	if made.Voice.Traits().Exportable {
		return writeAll(dir, append(files, file{VoiceFile, func() ([]byte, error) { return hts.EncodeVoice(made.Voice) }})...)
	}
	// One from an earlier run would pass for this model's.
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

func render[T any](write func(io.Writer, T) error, content T) ([]byte, error) {
	var page bytes.Buffer
	err := write(&page, content)
	return page.Bytes(), err
}

// writeAll does not let a fault in one file keep back the others.
func writeAll(dir string, files ...file) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	faults := make([]error, len(files))
	var writers sync.WaitGroup
	for i, file := range files {
		writers.Go(func() {
			path := filepath.Join(dir, file.name)
			data, err := file.encode()
			if err == nil {
				err = Replace(path, data)
			}
			if err != nil {
				faults[i] = fmt.Errorf("cannot write %s: %w", path, err)
			}
		})
	}
	writers.Wait()
	return errors.Join(faults...)
}

// JSON returns v as people and scripts both can read it.
func JSON(v any) ([]byte, error) {
	data, err := json.MarshalIndent(v, "", "  ")
	return append(data, '\n'), err
}

// Replace writes a file so that a reader finds the old one or the whole new one.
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
