package output

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/result"
)

// ModelKey is the one setting in which existing voices differ.
const ModelKey = "model"

// PlanComparison is Plan for voices that exist. It makes a point of each, to be
// scored on the corpus of sources. Without a Dir, the sweep writes no files.
func (s *Sweep) PlanComparison(
	ctx context.Context, r *input.Reader, sources input.Sources, models []string, removeOffsets bool,
) error {
	if len(models) < 2 {
		return input.Badf("a comparison needs two models or more; tutti eval scores one")
	}
	s.keys, s.existing, s.rankAs = []string{ModelKey}, true, result.AsGiven
	if removeOffsets {
		s.rankAs = result.WithoutOffsets
	}
	taken := map[string]bool{}
	for _, name := range models {
		sources.Model = name
		in, v, err := r.LoadForScoring(ctx, sources)
		if err != nil {
			return fmt.Errorf("comparing %s: %w", name, err)
		}
		s.Points = append(s.Points, &Point{
			Name: unique(name, taken), Recipe: in.Recipe, Input: in, Voice: v, values: []any{name},
		})
	}
	if s.Dir == "" {
		return nil
	}
	for _, name := range []string{SummaryFile, ReportFile, ResultsFile, model.File} {
		if _, err := os.Stat(filepath.Join(s.Dir, name)); err == nil && !holdsComparison(s.Dir) {
			return input.Badf("%s holds a voice or a report that is no comparison's, and its files would be replaced; "+
				"give another folder for --out", s.Dir)
		}
	}
	return MakeFolder(s.Dir)
}

func holdsComparison(dir string) bool {
	var last struct {
		Variants []struct{ Settings map[string]any }
	}
	data, err := os.ReadFile(filepath.Join(dir, SummaryFile))
	return err == nil && json.Unmarshal(data, &last) == nil &&
		len(last.Variants) > 0 && last.Variants[0].Settings[ModelKey] != nil
}
