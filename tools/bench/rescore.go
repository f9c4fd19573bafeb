package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// rescore returns tutti's log likelihood a frame, without pruning, for the
// utterances of an export. Training has no such figure for its final model,
// since a pass scores the model that it starts from.
func rescore(v *model.Voice, export string) (float64, error) {
	paths, err := os.ReadFile(filepath.Join(export, "train.scp"))
	if err != nil {
		return 0, err
	}
	accumulator := hsmm.NewAccumulator(hsmm.NewScorer(v.Model), hsmm.Search{Exhaustive: true}, 1000)
	total, frames := 0.0, 0
	for path := range strings.FieldsSeq(string(paths)) {
		u, err := readExported(v, export, strings.TrimSuffix(filepath.Base(path), ".cmp"))
		if err != nil {
			return 0, err
		}
		ends := make([]int32, hsmm.States*len(u.Tokens)) // any alignment starts an exhaustive search
		for j := range ends {
			ends[j] = int32((j + 1) * u.Frames / len(ends))
		}
		_, logLikelihood, err := accumulator.Add(u, hsmm.Alignment{Earliest: ends, Latest: ends})
		if err != nil {
			return 0, fmt.Errorf("%s: %w", path, err)
		}
		total += logLikelihood
		frames += u.Frames
	}
	return total / float64(frames), nil
}

// readExported reads only the static features, so tutti's deltas are its own.
func readExported(v *model.Voice, export, name string) (*hsmm.Utterance, error) {
	const headerValues = 3
	data, err := os.ReadFile(filepath.Join(export, "cmp", name+".cmp"))
	if err != nil {
		return nil, err
	}
	values := make([]float32, len(data)/4)
	if _, err := binary.Decode(data, binary.LittleEndian, values); err != nil {
		return nil, err
	}
	dim := v.Analysis.Order + 1
	u := &hsmm.Utterance{Utterance: acoustic.Utterance{Static: make([][]float32, 2)}}
	for frame := range slices.Chunk(values[headerValues:], hsmm.Windows*(dim+1)) {
		u.Frames++
		u.Static[feature.MGC] = append(u.Static[feature.MGC], frame[:dim]...)
		u.Static[feature.LF0] = append(u.Static[feature.LF0], frame[hsmm.Windows*dim])
	}

	labels, err := os.ReadFile(filepath.Join(export, "labels", "full", name+".lab"))
	for line := range strings.Lines(string(labels)) {
		fields := strings.Fields(line)
		context := fields[len(fields)-1]
		if unquoted, err := strconv.Unquote(context); err == nil { // HTK's octal escapes are Go's
			context = unquoted
		}
		answers := make(question.Answers, v.Questions.Words())
		v.Questions.Answer(context, answers)
		u.Tokens = append(u.Tokens, acoustic.Token{Answers: answers})
	}
	return u, err
}
