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
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/store/registry"
)

// The files that a published version has besides a run's.
const (
	RecipeFile = "recipe.yaml"
	CorpusFile = "corpus.csv"
)

// Candidate makes a version of a scored run, whose files Write has put into dir.
func Candidate(dir string, made *result.Training, settings *recipe.Recipe) (c registry.Candidate, err error) {
	s := &made.Summary
	c.Version = registry.Version{
		Corpus: made.CorpusID, Speakers: s.Speakers, Utterances: s.Utterances, Scores: s.Test.Scores,
	}
	c.TolerancePercent = settings.Publish.TolerancePercent
	c.Content = map[string][]byte{RecipeFile: recipeText(settings)}
	for _, name := range []string{model.File, VoiceFile, SummaryFile, ReportFile} {
		if name == VoiceFile && !made.Voice.Traits().Exportable {
			continue
		}
		c.Content[name], err = os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return c, err
		}
	}
	rows := [][]string{{"speaker", "audio", "label", "frames", "fingerprint"}}
	for _, u := range slices.SortedFunc(made.Corpus, func(a, b result.Used) int { return cmp.Compare(a.Audio, b.Audio) }) {
		rows = append(rows, []string{u.Speaker, u.Audio, u.Label, strconv.Itoa(u.Frames), fmt.Sprintf("x%016x", u.Key)})
	}
	c.Content[CorpusFile] = report.CSV(rows)
	return c, nil
}

// recipeText lists every setting, even those at their defaults, since defaults may change.
func recipeText(settings *recipe.Recipe) (text []byte) {
	for _, key := range config.Keys(settings) {
		quoted, _ := json.Marshal(key.Default) // a string always encodes
		text = fmt.Appendf(text, "%s: %s\n", key.Name, quoted)
	}
	return text
}

// WriteSummary replaces a run's summary.
func WriteSummary(dir string, s *result.Summary) error {
	return writeAll(dir, summaryFile(s))
}

// DescribePublished says what became of a version.
func DescribePublished(o *registry.Outcome) string {
	version := fmt.Sprint(o.Voice, "@", o.Version)
	switch o.Verdict {
	case registry.Moved:
		return version + " is now the latest."
	case registry.Unchanged:
		return "The model is " + version + ", which is the latest already."
	case registry.RolledBack:
		return fmt.Sprintf("The model is %s, which was rolled back; the latest stays %d.", version, o.Latest)
	}
	return fmt.Sprintf("The model is %s; the latest stays %d.", version, o.Latest)
}
