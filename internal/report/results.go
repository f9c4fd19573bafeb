package report

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
)

// WriteResults writes a sweep as CSV (RFC 4180), with a row for each variant.
// A cell is empty where nothing was measured.
func WriteResults(w io.Writer, s Sweep) error {
	columns := resultColumns(s)
	header := []string{"rank"}
	for _, c := range columns {
		header = append(header, c.name)
	}
	records := [][]string{header}
	for i, v := range s.Variants {
		record := []string{""}
		if v.Error == "" {
			record[0] = strconv.Itoa(i + 1)
		}
		for _, c := range columns {
			record = append(record, c.cell(v))
		}
		records = append(records, record)
	}
	if err := WriteTable(w, records); err != nil {
		return fmt.Errorf("writing the results: %w", err)
	}
	return nil
}

// WriteTable writes rows of text as CSV that a spreadsheet keeps as text.
func WriteTable(w io.Writer, rows [][]string) error {
	var table bytes.Buffer
	writer := csv.NewWriter(&table)
	for _, row := range rows {
		var record []string
		for _, cell := range row {
			record = append(record, TextCell(cell))
		}
		if err := writer.WriteAll([][]string{record}); err != nil {
			return err
		}
		// csv.Writer's UseCRLF would drop the carriage returns within cells.
		table.Truncate(table.Len() - 1)
		table.WriteString("\r\n")
	}
	_, err := table.WriteTo(w)
	return err
}

type resultColumn struct {
	name string
	cell func(Variant) string
}

func resultColumns(s Sweep) (columns []resultColumn) {
	text := func(name string, of func(Variant) string) {
		columns = append(columns, resultColumn{name, of})
	}
	number := func(name string, of func(Variant) float64) {
		text(name, func(v Variant) string {
			x := of(v)
			if v.Error != "" || !finite(x) {
				return ""
			}
			return strconv.FormatFloat(x, 'f', -1, 64) // every digit, and no exponent
		})
	}
	interval := func(name string, of func(Variant) Interval) {
		number(name, func(v Variant) float64 { return of(v).Value })
		number(name+"_low", func(v Variant) float64 { return of(v).Low })
		number(name+"_high", func(v Variant) float64 { return of(v).High })
	}
	toneNumber := func(tone int, suffix string, of func(Variant) []float64) {
		number("tone_"+s.Tones[tone]+suffix, func(v Variant) float64 { return element(of(v), tone, math.NaN()) })
	}
	text("folder", func(v Variant) string { return v.Folder })
	for i, key := range s.Keys {
		text(key, func(v Variant) string { return element(v.Values, i, "") })
	}
	number("utterances", func(v Variant) float64 { return float64(v.Utterances) })
	number("minutes", func(v Variant) float64 { return v.Minutes })
	for i, m := range s.Measures {
		interval(m.Key, func(v Variant) Interval { return v.score(i) })
		interval(m.Key+"_diff", func(v Variant) Interval { return v.difference(i) })
	}
	for i := range s.Tones {
		toneNumber(i, "_f0_rmse_cents", func(v Variant) []float64 { return v.ToneF0RMSE })
	}
	for i := range s.Tones {
		toneNumber(i, "_duration_rmse_ms", func(v Variant) []float64 { return v.ToneDurationRMSE })
	}
	if slices.ContainsFunc(s.Variants, func(v Variant) bool { return len(v.ToneError) > 0 }) {
		for i := range s.Tones {
			toneNumber(i, "_error_percent", func(v Variant) []float64 { return v.ToneError })
			toneNumber(i, "_natural_error_percent", func(v Variant) []float64 { return v.NaturalToneError })
		}
	}
	for _, stream := range s.streams() {
		number("leaves_"+stream, func(v Variant) float64 { return v.leaves(stream) })
	}
	if slices.ContainsFunc(s.Variants, func(v Variant) bool { return v.StressFrom != "" }) {
		text("stress_from", func(v Variant) string { return v.StressFrom })
	}
	text("error", func(v Variant) string { return v.Error })
	return columns
}

var (
	formula        = regexp.MustCompile(`^[\s\pZ]*[-=+@\t\r]`)
	negativeNumber = regexp.MustCompile(`^-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
)

// TextCell keeps a spreadsheet from taking text for a formula. A setting such as -0.5 stays a number.
func TextCell(text string) string {
	if formula.MatchString(text) && !negativeNumber.MatchString(text) {
		return "'" + text
	}
	return text
}
