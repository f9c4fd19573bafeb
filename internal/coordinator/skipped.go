package coordinator

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus"
)

// allSkipped lists every file that was left out, in order of name.
func (d *dataset) allSkipped() []corpus.Skipped {
	all := append(append([]corpus.Skipped{}, d.input.Corpus.Skipped...), d.skipped...)
	slices.SortFunc(all, func(a, b corpus.Skipped) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Reason, b.Reason))
	})
	return all
}

// leftOut counts utterances, each of which may have a fault in its labels besides.
func (d *dataset) leftOut() (count int) {
	for _, s := range d.skipped {
		if s.Recording {
			count++
		}
	}
	return count
}

// drop leaves out recordings that have passed the check, and names the first few.
func (t *training) drop(recordings []corpus.Skipped) error {
	t.data.skipped = append(t.data.skipped, recordings...)
	if err := t.data.checkSkipped(); err != nil || t.recipe.fixed != nil { // commands that take a model name them all
		return err
	}
	for _, s := range recordings[:min(warnedOf, len(recordings))] {
		t.warn("left out %v", s)
	}
	if len(recordings) > warnedOf {
		t.warn("and %d more; summary.json lists them all", len(recordings)-warnedOf)
	}
	return nil
}

// checkSkipped fails if too much has been left out. Files that the scan could
// not pair belong to no selection, so they count against the whole corpus.
func (d *dataset) checkSkipped() error {
	unpaired := len(d.input.Corpus.Skipped)
	paired := 1 - float64(unpaired)/float64(unpaired+max(d.input.Scanned, d.selected, 1))
	percent := 100 * (1 - paired*(1-float64(d.leftOut())/float64(max(d.selected, 1))))
	limit := d.input.Recipe.Corpus.MaxSkippedPercent

	var text strings.Builder
	switch {
	case d.leftOut() == d.selected:
		text.WriteString("no utterance can be used; mend these files:")
	case percent > limit+1e-9:
		fmt.Fprintf(&text, "%.1f%% of the corpus cannot be used, and corpus.max_skipped_percent is %v; raise that, or mend these files:", percent, limit)
	default:
		return nil
	}
	const shown = 20
	all := d.allSkipped()
	for _, skipped := range all[:min(shown, len(all))] {
		fmt.Fprintf(&text, "\n  %v", skipped)
	}
	if len(all) > shown {
		fmt.Fprintf(&text, "\n  and %d more", len(all)-shown)
	}
	if len(d.Unknown) > 0 {
		text.WriteString("\n" + d.describeUnknown())
	}
	return InputError{errors.New(text.String())}
}

// UnknownWord is a word of the transcripts that could not be pronounced.
type UnknownWord struct {
	Word  string `json:"word"`
	Count int    `json:"count"`
}

// unknownWords lists the most frequent first.
func (d *dataset) unknownWords() []UnknownWord {
	words := []UnknownWord{}
	for word, count := range d.Unknown {
		words = append(words, UnknownWord{word, count})
	}
	slices.SortFunc(words, func(a, b UnknownWord) int { return cmp.Or(b.Count-a.Count, cmp.Compare(a.Word, b.Word)) })
	return words
}

func (d *dataset) describeUnknown() string {
	var words []string
	for _, w := range d.unknownWords() {
		words = append(words, fmt.Sprintf("%s (%d)", w.Word, w.Count))
	}
	if !d.input.Language.HasLexicon() {
		return fmt.Sprintf("there is no lexicon, so these words are unknown, and their utterances are left out: %s; check --language, give --lexicon, or write them phonetically", abridge(words))
	}
	return fmt.Sprintf("these words are unknown, so their utterances are left out: %s; correct them, or add them to the lexicon", abridge(words))
}
