package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/result"
)

// Skipped lists every file that was left out, in order of name.
func (d *Dataset) Skipped() []corpus.Skipped {
	all := append(append([]corpus.Skipped{}, d.Input.Corpus.Skipped...), d.skipped...)
	slices.SortFunc(all, func(a, b corpus.Skipped) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Reason, b.Reason))
	})
	return all
}

// countRecordings counts utterances, each of which may have a fault in its labels besides.
func countRecordings(skipped []corpus.Skipped) (count int) {
	for _, s := range skipped {
		if s.Recording {
			count++
		}
	}
	return count
}

// Drop leaves out recordings that have passed the check, and warns of them.
func (d *Dataset) Drop(t *engine.Task, recordings []corpus.Skipped) error {
	d.skipped = slices.Concat(d.skipped, recordings)
	if err := d.CheckSkipped(); err != nil {
		return err
	}
	d.WarnOf(t, LeftOut(recordings))
	return nil
}

// CheckSkipped fails if too much has been left out. Files that the scan could
// not pair belong to no selection, so they count against the whole corpus.
func (d *Dataset) CheckSkipped() error {
	leftOut := countRecordings(d.skipped)
	unpaired := len(d.Input.Corpus.Skipped)
	paired := 1 - float64(unpaired)/float64(unpaired+max(d.Input.Scanned, d.selected, 1))
	percent := 100 * (1 - paired*(1-float64(leftOut)/float64(max(d.selected, 1))))
	limit := d.Input.Recipe.Corpus.MaxSkippedPercent

	var text strings.Builder
	switch {
	case leftOut == d.selected:
		text.WriteString("no utterance can be used; mend these files:")
	case percent > limit+1e-9:
		fmt.Fprintf(&text, "%.1f%% of the corpus cannot be used, and corpus.max_skipped_percent is %v; "+
			"raise that, or mend these files:", percent, limit)
	default:
		return nil
	}
	const shown = 20
	all := d.Skipped()
	for _, skipped := range all[:min(shown, len(all))] {
		fmt.Fprintf(&text, "\n  %v", skipped)
	}
	if len(all) > shown {
		fmt.Fprintf(&text, "\n  and %d more", len(all)-shown)
	}
	if len(d.Unknown) > 0 {
		text.WriteString("\n" + d.describeUnknown())
	}
	return input.Bad(errors.New(text.String()))
}

// UnknownWords lists the most frequent first.
func (d *Dataset) UnknownWords() []result.UnknownWord {
	words := []result.UnknownWord{}
	for word, count := range d.Unknown {
		words = append(words, result.UnknownWord{Word: word, Count: count})
	}
	slices.SortFunc(words, func(a, b result.UnknownWord) int {
		return cmp.Or(b.Count-a.Count, cmp.Compare(a.Word, b.Word))
	})
	return words
}

func (d *Dataset) describeUnknown() string {
	var words []string
	for _, w := range d.UnknownWords() {
		words = append(words, fmt.Sprintf("%s (%d)", w.Word, w.Count))
	}
	if !d.Input.Language.HasLexicon() {
		return fmt.Sprintf("there is no lexicon, so these words are unknown, and their utterances are left out: %s; "+
			"check --language, give --lexicon, or write them phonetically", plural.List(words))
	}
	return fmt.Sprintf("these words are unknown, so their utterances are left out: %s; "+
		"correct them, or add them to the lexicon", plural.List(words))
}
