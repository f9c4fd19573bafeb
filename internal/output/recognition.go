package output

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/result"
)

// PrintRecognition writes error rates, the worst-fitting utterances and what was
// heard in those without a transcript, for a terminal.
func PrintRecognition(w io.Writer, r *result.Recognition) error {
	t := newTable(w)
	t.row("utterances", fmt.Sprintf("%d, %.1f minutes", r.Utterances, r.Minutes))
	rate := func(name string, percent *float64) {
		if percent != nil {
			t.row(name, number(*percent, 1)+"%")
		}
	}
	rate("phone error", r.Phones)
	rate("syllable error", r.Syllables)
	rate("  without the tone classifier", r.WithoutClassifier)
	rate("  ignoring tones", r.Toneless)
	rate("word error", r.Words)
	rate("syllables in the graph", r.InGraph)
	if r.Graph.Arcs > 0 {
		t.row("lattices", fmt.Sprintf("%d nodes, %d arcs", r.Lattice.Nodes, r.Lattice.Arcs))
		t.row("graphs", fmt.Sprintf("%d nodes, %d arcs", r.Graph.Nodes, r.Graph.Arcs))
	}

	var unusable, scored []result.Suspect
	above := 0
	for _, s := range r.Suspects {
		if s.Reason != "" {
			unusable = append(unusable, s)
			continue
		}
		scored = append(scored, s)
		if s.Above {
			above++
		}
	}
	printSuspects(t, "Transcripts that cannot be used, and are in no error rate:", unusable)
	heading := fmt.Sprintf("The worst fits. A score above %.2f is suspect, and %d of %d have one:",
		r.Threshold, above, len(scored))
	printSuspects(t, heading, scored)
	if len(r.Untranscribed) > 0 {
		fmt.Fprintln(t, "\nHeard in the recordings that have no transcript:")
	}
	for _, h := range r.Untranscribed {
		t.row(h.File, h.Text)
	}
	return t.Flush()
}

func printSuspects(w io.Writer, heading string, suspects []result.Suspect) {
	const shown = 10
	if len(suspects) > 0 {
		fmt.Fprintf(w, "\n%s\n", heading)
	}
	for _, s := range suspects[:min(shown, len(suspects))] {
		said := "said   " + s.Said
		verdict := ""
		if s.Reason != "" {
			said = s.Reason
		} else if s.Above {
			verdict = "  (suspect)"
		}
		fmt.Fprintf(w, "%6.2f  %s%s\n        %s\n        heard  %s\n",
			s.Score, progress.Printable(s.File), verdict, progress.Printable(said), progress.Printable(s.Text))
	}
	if len(suspects) > shown {
		fmt.Fprintf(w, "and %d more, which --json lists\n", len(suspects)-shown)
	}
}

// DecodedFiles returns the files that describe a recording, by their extensions.
func DecodedFiles(d result.Decoded, name string) map[string][]byte {
	files := map[string][]byte{".txt": []byte(d.Text + "\n")}
	if len(d.Sentences) == 0 {
		return files
	}
	ranking := []byte("score\tacoustic\twords\n")
	for _, s := range d.Sentences {
		ranking = fmt.Appendf(ranking, "%.2f\t%.2f\t%s\n",
			s.Score, s.Acoustic, strings.Join(s.Words, " "))
	}
	files[".tsv"] = ranking
	files[".lat"] = d.Graph.HTK(name)
	files[".dot"] = d.Graph.DOT(name)
	return files
}

var separators = strings.NewReplacer("/", "_", `\`, "_", "\x00", "_")

// NamesBySpeaker gives each recording of a corpus a path SPEAKER/NAME of its own,
// without an extension. No name leaves the folder that it is joined to.
func NamesBySpeaker(c *corpus.Corpus) map[string]string {
	names, taken := map[string]string{}, map[string]bool{}
	for _, speaker := range c.Speakers {
		folder := separators.Replace(speaker.Name)
		if strings.Trim(folder, ".") == "" {
			folder = "_" + folder
		}
		folder = unique(folder, taken)
		for _, u := range speaker.Utterances {
			base := filepath.Base(u.Audio)
			names[u.Audio] = unique(folder+string(filepath.Separator)+strings.TrimSuffix(base, filepath.Ext(base)), taken)
		}
	}
	return names
}
