package report

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"slices"
	"strconv"

	"github.com/tutti-speech/tutti/internal/result"
)

// CSV returns a table (RFC 4180) with a row for each variant. A cell is empty where nothing was measured.
func (s Sweep) CSV() []byte {
	entries := s.entries()
	measures := s.Measures()
	streams := s.streams()
	hasToneError := slices.ContainsFunc(entries, func(e entry) bool { return e.ToneError != nil })
	hasStress := slices.ContainsFunc(entries, func(e entry) bool { return e.Stress != "" })
	var rows [][]string
	hasTestSets := len(s.TestSets()) > 1
	other := ""
	if s.Best().Average != nil {
		other = result.AsAverage
	} else if s.Best().WithoutOffsets != nil {
		other = result.WithoutOffsets
	}
	for _, e := range entries {
		row := resultRow{failed: e.Error != ""}
		row.number("rank", float64(e.Rank))
		row.text("folder", e.Folder)
		for i, key := range s.Keys {
			row.text(key, e.Settings[i].Value)
		}
		if !s.Existing {
			row.number("utterances", float64(e.TrainingUtterances))
			row.number("minutes", e.Training.Minutes)
		}
		addScores := func(e entry) {
			for _, m := range measures {
				row.interval(m.Key, e.score(m))
				row.interval(m.Key+"_diff", e.difference(m))
			}
			row.tones(s.Best().Tones, e, hasToneError)
		}
		addScores(e)
		for _, stream := range streams {
			row.number("leaves_"+stream, e.leaves(stream))
		}
		if hasStress {
			row.text("stress_from", e.Stress)
		}
		if other != "" {
			row.prefix = other + "_"
			addScores(entry{Ranked: e.As(other)})
			row.prefix = ""
		}
		if hasTestSets {
			row.text("test_set", e.TestSet)
		}
		row.text("error", e.Error)
		if rows == nil {
			rows = append(rows, row.headings)
		}
		rows = append(rows, row.cells)
	}
	return CSV(rows)
}

// A resultRow collects one variant's cells with their headings. A failed variant has no numbers.
type resultRow struct {
	failed          bool
	prefix          string // of the next headings
	headings, cells []string
}

func (r *resultRow) text(heading, cell string) {
	r.headings = append(r.headings, r.prefix+heading)
	r.cells = append(r.cells, cell)
}

func (r *resultRow) number(heading string, x float64) {
	cell := ""
	if !r.failed && finite(x) {
		cell = strconv.FormatFloat(x, 'f', -1, 64) // every digit, and no exponent
	}
	r.text(heading, cell)
}

func (r *resultRow) interval(heading string, i interval) {
	r.number(heading, i.Value)
	r.number(heading+"_low", i.Low)
	r.number(heading+"_high", i.High)
}

func (r *resultRow) tones(tones []result.ToneScores, e entry, hasToneError bool) {
	add := func(tone int, suffix string, x *float64) { r.number("tone_"+tones[tone].Tone+suffix, result.OrNaN(x)) }
	for i := range tones {
		add(i, "_f0_rmse_cents", e.tone(i).F0RMSE)
	}
	for i := range tones {
		add(i, "_duration_rmse_ms", e.tone(i).SyllableRMSE)
	}
	if hasToneError {
		for i := range tones {
			add(i, "_error_percent", e.tone(i).ToneError)
			add(i, "_natural_error_percent", e.tone(i).NaturalToneError)
		}
	}
}

// CSV encodes rows of text so that a spreadsheet keeps them as text.
func CSV(rows [][]string) []byte {
	var table bytes.Buffer
	writer := csv.NewWriter(&table)
	for _, row := range rows {
		var record []string
		for _, cell := range row {
			record = append(record, textCell(cell))
		}
		_ = writer.WriteAll([][]string{record}) // writing to a buffer cannot fail
		// csv.Writer's UseCRLF would drop the carriage returns within cells.
		table.Truncate(table.Len() - 1)
		table.WriteString("\r\n")
	}
	return table.Bytes()
}

var (
	formula        = regexp.MustCompile(`^[\s\pZ]*[-=+@\t\r]`)
	negativeNumber = regexp.MustCompile(`^-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
)

// textCell keeps a spreadsheet from taking text for a formula. A setting such as -0.5 stays a number.
func textCell(text string) string {
	if formula.MatchString(text) && !negativeNumber.MatchString(text) {
		return "'" + text
	}
	return text
}
