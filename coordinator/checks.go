package coordinator

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/pkg/corpus"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/shard"
)

// allSkipped lists every file that was left out, in order of name.
func (d *dataset) allSkipped() []corpus.Skipped {
	all := append(append([]corpus.Skipped{}, d.input.Corpus.Skipped...), d.skipped...)
	slices.SortFunc(all, func(a, b corpus.Skipped) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Reason, b.Reason))
	})
	return all
}

// checkSkipped fails if too much has been left out. Files that the scan could
// not pair belong to no selection, so they count against the whole corpus.
func (d *dataset) checkSkipped() error {
	unpaired := len(d.input.Corpus.Skipped)
	paired := 1 - float64(unpaired)/float64(unpaired+max(d.input.Scanned, d.selected, 1))
	percent := 100 * (1 - paired*(1-float64(len(d.skipped))/float64(max(d.selected, 1))))
	limit := d.input.Recipe.Corpus.MaxSkippedPercent

	var text strings.Builder
	switch {
	case len(d.skipped) == d.selected:
		text.WriteString("no utterance can be used; mend these files:")
	case percent > limit+1e-9:
		fmt.Fprintf(&text, "%.1f%% of the corpus cannot be used, and corpus.max_skipped_percent is %v; raise that, or mend these files:", percent, limit)
	default:
		return nil
	}
	const shown = 20
	all := d.allSkipped()
	for _, skipped := range all[:min(shown, len(all))] {
		fmt.Fprintf(&text, "\n  %s: %s", skipped.File, skipped.Reason)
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
func (d *dataset) unknownWords() (words []UnknownWord) {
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
	return fmt.Sprintf("these words are unknown, so their utterances are left out: %s; correct them, or add them to the lexicon", abridge(words))
}

// checkFit refuses labels that are of another kind than the questions, or than
// those that the model, if there is one, was trained on.
func (d *dataset) checkFit(r *run, m *hsmm.Model) error {
	var known []string
	if m != nil {
		known = m.Phones
	}
	unknown, err := shard.CheckFit(d.Phones, d.Unanswered, known)
	if err != nil {
		return InputError{fmt.Errorf("%s and the other labels: %w", d.member(0, 0).Label, err)}
	}
	if len(unknown) > 0 {
		r.warn("the model never heard these phones, and takes them for whatever its trees lead to: %s", abridge(unknown))
	}
	return nil
}

// sharedWith counts the recordings that other has too.
func (d *dataset) sharedWith(other *dataset) (count int) {
	keys := map[uint64]bool{}
	for _, s := range slices.Concat(other.shards...) {
		for _, u := range s.utterances {
			keys[u.Key] = true
		}
	}
	for _, s := range slices.Concat(d.shards...) {
		for _, u := range s.utterances {
			if keys[u.Key] {
				count++
			}
		}
	}
	return count
}

// warnOfGaps names the phones, tones and speakers that have too little of something.
func (d *dataset) warnOfGaps(r *run) {
	var rare []string
	for _, phone := range slices.Sorted(maps.Keys(d.Phones)) {
		if d.Phones[phone] < d.input.Recipe.Training.MinPhoneTokens {
			rare = append(rare, fmt.Sprintf("%q (%d)", phone, d.Phones[phone]))
		}
	}
	if len(rare) > 0 {
		r.warn("these phones occur too rarely, and back off to the model of all phones until clustering: %s; record more of them, or map them to others", abridge(rare))
	}
	for _, name := range d.input.tones.Names {
		if d.Tones[name] == 0 {
			r.warn("the corpus has no syllable of tone %s, so the voice will say it as another tone", name)
		}
	}
	var voiceless []string
	for _, speaker := range d.speakers {
		if !slices.ContainsFunc(speaker.shards, func(s shardData) bool { return s.Voiced > 0 }) {
			voiceless = append(voiceless, fmt.Sprintf("%q", speaker.Name))
		}
	}
	if slices.Sort(voiceless); len(voiceless) > 0 {
		r.warn("these speakers have no voiced frames, and teach the voice nothing of F0: %s; check their recordings", abridge(voiceless))
	}
}

func abridge(items []string) string {
	const shown = 20
	if len(items) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:shown], ", "), len(items)-shown)
	}
	return strings.Join(items, ", ")
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
