package corpus

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/textfile"
)

// maxTitleLines is how many lines may stand above a table's header.
const maxTitleLines = 20

type row struct {
	line  int
	cells map[string]string // by column, in lower case; empty cells are absent
}

// take removes a cell, so that the attributes remain.
func (r row) take(column string) string {
	defer delete(r.cells, column)
	return r.cells[column]
}

type record struct {
	line   int
	fields []string
}

// parseTable reads CSV or TSV text. The header is the first line that has the
// column key, and it shows the separator.
func parseTable(file, text, key string) (header record, rows []row, err error) {
	if strings.TrimSpace(text) == "" {
		return header, nil, textfile.Errorf(file, 0, "is empty; it needs a header with a column %q, and a row for each", key)
	}
	text, titleLines, separator := findHeader(text, key)
	if text == "" {
		return header, nil, textfile.Errorf(file, 1,
			"has no header with a column %q; name the columns in the first line, separated by tabs or commas", key)
	}
	records, err := split(text, separator)
	if fault, ok := errors.AsType[*csv.ParseError](err); ok {
		return header, nil, textfile.Errorf(file, titleLines+fault.StartLine,
			`has a stray quotation mark; put the whole cell in quotes, and write "" for each one inside it`)
	}
	header = record{titleLines + 1, records[0].fields}
	columns, seen := header.fields, map[string]bool{}
	for i := range columns {
		columns[i] = columnName(columns[i])
		if columns[i] != "" && seen[columns[i]] {
			return header, nil, textfile.Errorf(file, header.line, "has two columns named %q; rename or remove one", columns[i])
		}
		seen[columns[i]] = true
	}
	for _, record := range records[1:] {
		r := row{titleLines + record.line, map[string]string{}}
		for i, cell := range record.fields {
			cell = strings.TrimSpace(cell)
			switch {
			case cell == "":
			case i >= len(columns):
				return header, nil, textfile.Errorf(file, r.line,
					"has more cells than the header's %d; put quotes around a cell that holds %q", len(columns), separator)
			case columns[i] != "": // an unnamed column holds row numbers
				r.cells[columns[i]] = cell
			}
		}
		// Tables that were joined repeat their header.
		if len(r.cells) > 0 && columnName(r.cells[key]) != key {
			rows = append(rows, r)
		}
	}
	return header, rows, nil
}

func columnName(cell string) string {
	return strings.ToLower(strings.TrimSpace(strings.TrimLeft(cell, "# ")))
}

// findHeader returns text from its header on, or "" if it has none.
func findHeader(text, key string) (rest string, titleLines int, separator rune) {
	isKey := func(cell string) bool { return columnName(cell) == key }
	rest = text
	for line := range strings.Lines(text) {
		for _, separator := range "\t,;|" {
			records, err := split(line, separator)
			if err == nil && len(records) == 1 && slices.ContainsFunc(records[0].fields, isKey) {
				return rest, titleLines, separator
			}
		}
		titleLines++
		if titleLines > maxTitleLines {
			break
		}
		rest = rest[len(line):]
	}
	return "", 0, 0
}

func split(text string, separator rune) ([]record, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = separator
	reader.FieldsPerRecord = -1
	reader.TrimLeadingSpace = separator != '\t'
	var records []record
	for {
		fields, err := reader.Read()
		switch {
		case err == io.EOF:
			return records, nil
		case separator == '\t' && (err != nil || slices.ContainsFunc(fields, spansRows)):
			return splitPlain(text), nil
		case err != nil:
			return nil, err
		}
		line, _ := reader.FieldPos(0)
		records = append(records, record{line, fields})
	}
}

// spansRows reports whether a quoted cell of a TSV runs on into later rows.
func spansRows(cell string) bool {
	_, below, _ := strings.Cut(cell, "\n")
	return strings.Contains(below, "\t")
}

// splitPlain reads TSV as scripts write it, where a quotation mark is just text.
func splitPlain(text string) (records []record) {
	for line := range strings.Lines(text) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		for i, field := range fields {
			if len(field) >= 2 && field[0] == '"' && field[len(field)-1] == '"' && strings.Count(field, `"`) == 2 {
				fields[i] = field[1 : len(field)-1]
			}
		}
		records = append(records, record{len(records) + 1, fields})
	}
	return records
}
