package output

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/store/registry"
)

// The files that a published version has besides a run's.
const (
	RecipeFile = "recipe.yaml"
	CorpusFile = "corpus.csv"
)

// Candidate makes a version of a scored run, whose files Write has put into dir.
func Candidate(dir string, result *coordinator.Result, recipe *coordinator.Recipe) (c registry.Candidate, err error) {
	s := &result.Summary
	c.Version = registry.Version{Corpus: result.CorpusID, Speakers: s.Speakers, Utterances: s.Utterances, Scores: s.Test.Scores}
	c.TolerancePercent, c.Content = recipe.Publish.TolerancePercent, map[string][]byte{RecipeFile: recipeText(recipe)}
	for _, name := range []string{ModelFile, VoiceFile, SummaryFile, ReportFile} {
		if name == VoiceFile && result.Voice.Regression != nil {
			continue
		}
		if c.Content[name], err = os.ReadFile(filepath.Join(dir, name)); err != nil {
			return c, err
		}
	}
	rows := [][]string{{"speaker", "audio", "label", "frames", "fingerprint"}}
	for _, u := range slices.SortedFunc(result.Corpus, func(a, b coordinator.Used) int { return cmp.Compare(a.Audio, b.Audio) }) {
		rows = append(rows, []string{u.Speaker, u.Audio, u.Label, strconv.Itoa(u.Frames), fmt.Sprintf("x%016x", u.Key)})
	}
	c.Content[CorpusFile], err = render(report.WriteTable, rows)
	return c, err
}

// recipeText gives the defaults too, as they may change.
func recipeText(recipe *coordinator.Recipe) (text []byte) {
	for _, key := range config.Keys(recipe) {
		quoted, _ := json.Marshal(key.Default) // of a string
		text = fmt.Appendf(text, "%s: %s\n", key.Name, quoted)
	}
	return text
}

// WriteSummary replaces a run's summary.
func WriteSummary(dir string, s *coordinator.Summary) error {
	return writeAll(dir, file{SummaryFile, func() ([]byte, error) { return JSON(s) }})
}
