package output

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

// table lines up cells, and keeps their control characters off the terminal.
type table struct{ *tabwriter.Writer }

func newTable(w io.Writer) table { return table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)} }

func (t table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = progress.Printable(cell)
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

func number(value float64, decimals int) string {
	if math.IsNaN(value) {
		return "-"
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

// optional formats a number that may be missing.
func optional(value *float64, decimals int) string { return number(result.OrNaN(value), decimals) }

// measuredIn lists the measures that the scores have.
func measuredIn(s score.Scores) []score.Measure {
	return slices.DeleteFunc(score.Shown(), func(m score.Measure) bool { return math.IsNaN(m.Of(s)) })
}

func headings(measures []score.Measure) (cells []string) {
	for _, m := range measures {
		cells = append(cells, m.Name+" "+m.Unit)
	}
	return cells
}

func numbers(measures []score.Measure, s score.Scores) (cells []string) {
	for _, m := range measures {
		cells = append(cells, number(m.Of(s), m.Decimals))
	}
	return cells
}

// PrintScores writes an evaluation for a terminal.
func PrintScores(w io.Writer, e *result.Evaluation) error {
	measures := measuredIn(e.Scores)
	t := newTable(w)
	t.row(append([]string{"speaker", "utterances"}, headings(measures)...)...)
	row := func(name string, s score.Scores) {
		t.row(append([]string{name, strconv.Itoa(s.Utterances)}, numbers(measures, s)...)...)
	}
	for _, speaker := range e.Speakers {
		row(speaker.Name, speaker.Scores)
	}
	if len(e.Speakers) > 1 {
		row("all", e.Scores)
	}
	if e.Average != nil {
		row("average voice, without offsets", e.Average.Scores)
	}
	toneErrors := measuredIn(score.Scores{ToneErrors: e.ToneErrors})
	if len(e.Tones) > 0 {
		t.row()
		t.row(append([]string{"tone", "syllables", "F0 RMSE cents", "syllable RMSE ms"}, headings(toneErrors)...)...)
	}
	for _, tone := range e.Tones {
		cells := []string{tone.Tone, strconv.Itoa(tone.Syllables), optional(tone.F0RMSE, 1), optional(tone.SyllableRMSE, 2)}
		t.row(append(cells, numbers(toneErrors, score.Scores{ToneErrors: tone.ToneErrors})...)...)
	}
	fmt.Fprintln(t, report.Method(e))
	return t.Flush()
}

// Print writes the ranking for a terminal.
func (r *Ranking) Print(w io.Writer) error {
	t := newTable(w)
	sets := r.TestSets()
	for _, set := range sets {
		first := set.Variants[0]
		if len(sets) > 1 {
			t.row("Test set " + first.TestSet + ":")
		}
		t.ranking(set.As(r.RankedAs), "the best")
		if first.Average != nil {
			t.row("As average voices, with each test speaker's offset in pitch and spectrum removed:")
			t.ranking(set.As(result.AsAverage), "the first")
		}
		speech := ""
		if r.Synthetic {
			speech = " of synthetic speech"
		}
		t.row(fmt.Sprintf("Scored on %d utterances%s.", first.Paired, speech))
		if len(sets) > 1 {
			t.row()
		}
	}
	for _, v := range r.Variants {
		if v.Evaluation == nil {
			t.row(append([]string{"failed"}, settingsOf(v, r.Keys)...)...)
		}
	}
	for _, note := range report.RankingNotes(r.Ranking) {
		t.row(note)
	}
	fmt.Fprintf(t, "%d jobs run and %d reused, in %.1f s.%s\n",
		r.Jobs.Run, r.Jobs.Reused, r.WallSeconds, report.Caveat(r.Variants...))
	return t.Flush()
}

func settingsOf(v Ranked, keys []string) (cells []string) {
	for _, key := range keys {
		cells = append(cells, config.Format(v.Settings[key]))
	}
	return cells
}

// ranking writes the variants of one test set. The heading of their differences calls the first by a name.
func (t table) ranking(r result.Ranking, first string) {
	measures, by := r.Measures(), r.RankingMeasure()
	lastHeading := by.Name + " above " + first + " (95%)"
	t.row(slices.Concat([]string{"rank"}, report.ShortKeys(r.Keys), headings(measures), []string{lastHeading})...)
	for i, v := range r.Variants {
		difference := "-"
		if in, found := v.Intervals[by.Key]; found && i > 0 {
			difference = fmt.Sprintf("%s (%s to %s)", number(in.Difference, by.Decimals),
				number(in.DifferenceLow, by.Decimals), number(in.DifferenceHigh, by.Decimals))
		}
		rank := []string{strconv.Itoa(i + 1)}
		t.row(slices.Concat(rank, settingsOf(v, r.Keys), numbers(measures, v.Scores), []string{difference})...)
	}
}
