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
		header = append(header, TextCell(c.name))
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
	if err := writeRecords(w, records); err != nil {
		return fmt.Errorf("writing the results: %w", err)
	}
	return nil
}

// WriteTable writes rows of text as CSV that a spreadsheet keeps as text.
func WriteTable(w io.Writer, rows [][]string) error {
	records := make([][]string, len(rows))
	for i, row := range rows {
		for _, cell := range row {
			records[i] = append(records[i], TextCell(cell))
		}
	}
	return writeRecords(w, records)
}

// writeRecords ends lines itself, since csv.Writer's UseCRLF drops the carriage returns within cells.
func writeRecords(w io.Writer, records [][]string) error {
	var table bytes.Buffer
	cells := csv.NewWriter(&table)
	for i := range records {
		if err := cells.WriteAll(records[i : i+1]); err != nil {
			return err
		}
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
		columns = append(columns, resultColumn{name, func(v Variant) string { return TextCell(of(v)) }})
	}
	number := func(name string, of func(Variant) float64) {
		columns = append(columns, resultColumn{name, func(v Variant) string {
			if v.Error != "" {
				return ""
			}
			return numberCell(of(v))
		}})
	}
	interval := func(name string, of func(Variant) Interval) {
		number(name, func(v Variant) float64 { return of(v).Value })
		number(name+"_low", func(v Variant) float64 { return of(v).Low })
		number(name+"_high", func(v Variant) float64 { return of(v).High })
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
	for i, tone := range s.Tones {
		number("tone_"+tone+"_f0_rmse_cents", func(v Variant) float64 { return element(v.ToneF0RMSE, i, math.NaN()) })
	}
	for i, tone := range s.Tones {
		number("tone_"+tone+"_duration_rmse_ms", func(v Variant) float64 { return element(v.ToneDurationRMSE, i, math.NaN()) })
	}
	if slices.ContainsFunc(s.Variants, func(v Variant) bool { return len(v.ToneError) > 0 }) {
		for i, tone := range s.Tones {
			number("tone_"+tone+"_error_percent", func(v Variant) float64 { return element(v.ToneError, i, math.NaN()) })
			number("tone_"+tone+"_natural_error_percent", func(v Variant) float64 { return element(v.NaturalToneError, i, math.NaN()) })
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

// numberCell keeps every digit, and uses no exponent.
func numberCell(x float64) string {
	if !finite(x) {
		return ""
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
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
