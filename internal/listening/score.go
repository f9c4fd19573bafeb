package listening

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// Results is what listeners made of the variants. Lists are from best to worst.
type Results struct {
	Synthetic  bool          `json:"synthetic"` // the speech that they heard
	Sheets     []*Sheet      `json:"sheets"`
	Tones      []ToneErrors  `json:"tone_error"`
	Preference []Preferences `json:"preference"`
	Warnings   []string      `json:"warnings"`
}

// ToneErrors is the share of a variant's syllables that were judged to have a wrong tone.
type ToneErrors struct {
	Variant string `json:"variant"`
	Share
	AboveBest *Share `json:"above_best,omitempty"`
	Tones     []Part `json:"per_tone"`

	answers tally
}

// Preferences is the share of its pairs that a variant won. A tie counts half.
type Preferences struct {
	Variant string `json:"variant"`
	Share
	Against []Part `json:"against"`
}

// Part is the share for one tone, or against one other variant.
type Part struct {
	Name string `json:"name"`
	Share
}

// Score treats each sheet as a different listener's.
func (k *Key) Score(sheets []*Sheet) *Results {
	r := &Results{
		Synthetic: true, Sheets: sheets, Tones: []ToneErrors{}, Preference: []Preferences{}, Warnings: []string{},
	}
	names := make([]string, len(k.Variants))
	for v, variant := range k.Variants {
		names[v] = variant.Name
	}
	for v, name := range names {
		if all, parts := k.gather(sheets, toneTest, v, k.Tones); len(parts) > 0 {
			r.Tones = append(r.Tones, ToneErrors{Variant: name, Share: *all.share(), Tones: parts, answers: all})
		}
		if all, parts := k.gather(sheets, preferenceTest, v, names); len(parts) > 0 {
			r.Preference = append(r.Preference, Preferences{name, *all.share(), parts})
		}
	}
	slices.SortStableFunc(r.Tones, func(a, b ToneErrors) int { return cmp.Compare(a.Percent, b.Percent) })
	slices.SortStableFunc(r.Preference, func(a, b Preferences) int { return cmp.Compare(b.Percent, a.Percent) })
	for i := 1; i < len(r.Tones); i++ {
		r.Tones[i].AboveBest = r.Tones[i].answers.above(r.Tones[0].answers)
	}
	for _, test := range []string{toneTest, preferenceTest} {
		if len(slices.DeleteFunc(slices.Clone(sheets), func(s *Sheet) bool { return s.Test != test })) == 1 {
			r.Warnings = append(r.Warnings, "one listener judged the "+test+", so the intervals say nothing of other listeners")
		}
	}
	if len(k.Sentences) == 1 {
		r.Warnings = append(r.Warnings, "the test has one sentence, so the intervals say nothing of other sentences")
	}
	return r
}

// gather tallies a variant's answers in a test: all of them, and those of each tone or opponent.
func (k *Key) gather(sheets []*Sheet, test string, variant int, names []string) (all tally, parts []Part) {
	all = newTally(len(sheets), len(k.Sentences))
	byName := make([]tally, len(names))
	for i := range byName {
		byName[i] = newTally(len(sheets), len(k.Sentences))
	}
	for listener, sheet := range sheets {
		for at, value := range sheet.answers { // sums of halves are exact in any order
			t := k.Trials[at.trial]
			place, part := slices.Index(t.Variants, variant), 0
			switch {
			case sheet.Test != test || place < 0:
				continue
			case !t.paired():
				part = slices.Index(names, k.Sentences[t.Sentence].Syllables[at.syllable].Tone)
			case place == 0:
				part = t.Variants[1]
			default:
				part, value = t.Variants[0], 1-value
			}
			all.add(listener, t.Sentence, value)
			if part >= 0 {
				byName[part].add(listener, t.Sentence, value)
			}
		}
	}
	for i, answers := range byName {
		if share := answers.share(); share != nil {
			parts = append(parts, Part{names[i], *share})
		}
	}
	return all, parts
}

func (s *Share) String() string {
	if s == nil {
		return "-"
	}
	return fmt.Sprintf("%.1f (%.1f to %.1f)", s.Percent, s.Low, s.High)
}

// Print writes the results for a terminal.
func (r *Results) Print(w io.Writer) error {
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(cells ...any) { fmt.Fprintf(t, strings.Repeat("%v\t", len(cells)-1)+"%v\n", cells...) }
	if len(r.Tones) > 0 {
		row("variant", "tone", "answers", "wrong tones % (95%)", "above the best")
		for _, v := range r.Tones {
			row(v.Variant, "all", v.Answers, &v.Share, v.AboveBest)
			for _, tone := range v.Tones {
				row("", tone.Name, tone.Answers, &tone.Share, "")
			}
		}
		row("")
	}
	if len(r.Preference) > 0 {
		row("variant", "against", "answers", "preferred % (95%)")
		for _, v := range r.Preference {
			row(v.Variant, "all", v.Answers, &v.Share)
			for _, other := range v.Against {
				row("", other.Name, other.Answers, &other.Share)
			}
		}
		row("")
	}
	row("sheet", "test", "answered", "blank")
	for _, s := range r.Sheets {
		row(s.File, s.Test, s.Answered, s.Blank)
	}
	row("The speech was synthetic. Intervals are clustered by listener and by sentence.")
	for _, warning := range r.Warnings {
		row("warning: " + warning)
	}
	return t.Flush()
}
