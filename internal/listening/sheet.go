package listening

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tutti-speech/tutti/internal/textfile"
)

// The columns that are read back.
const (
	fileColumn     = "file"
	syllableColumn = "syllable"
	answerColumn   = "answer"
)

const (
	maxSheetBytes = 64 << 20
	maxFaults     = 20 // shown for a sheet
)

// Sheet is one listener's answers to one test.
type Sheet struct {
	File     string `json:"file"`
	Test     string `json:"test"`
	Answered int    `json:"answered"`
	Blank    int    `json:"blank"` // rows that are empty or missing

	answers map[item]float64 // 1 for a wrong tone, or for the first of a pair
}

// item is a row of a sheet. Syllables count from 0.
type item struct{ trial, syllable int }

// test is what tells the two sheets apart.
type test struct {
	words  map[float64]string // that stand for each answer
	remedy string
}

var tests = map[string]test{
	toneTest: {
		map[float64]string{
			0: "y yes 1 true right correct ok ✓ ✔ √ 是 对 對 ใช่ ถูก",
			1: "n no 0 false wrong incorrect ✗ ✘ 否 错 錯 ไม่ ไม่ใช่ ผิด",
		},
		"y if the tone is right, n if it is not",
	},
	preferenceTest: {
		map[float64]string{1: "a 1 first", 0: "b 2 second", 0.5: "same equal tie ="},
		"A for the first, B for the second, same for neither",
	},
}

func (t test) value(word string) (float64, bool) {
	for value, words := range t.words {
		if slices.Contains(strings.Fields(words), word) {
			return value, true
		}
	}
	return 0, false
}

var trialName = regexp.MustCompile(`(?i)(` + toneTest + `|` + preferenceTest + `)-\d+-synthetic-[0-9a-f]+`)

// normaliseCell undoes what keyboards and spreadsheets do to a cell.
func normaliseCell(cell string) string {
	cell = strings.Trim(strings.ToLower(norm.NFKC.String(cell)), " \t\n\u200b\ufeff'\"#")
	if number, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64); err == nil {
		return strconv.FormatFloat(number, 'g', -1, 64)
	}
	return strings.TrimSuffix(cell, ".")
}

type record struct {
	line  int
	cells []string
}

func (r record) cell(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return normaliseCell(r.cells[column])
}

func (r record) column(name string) int {
	return slices.IndexFunc(r.cells, func(cell string) bool { return normaliseCell(cell) == name })
}

func (r record) isHeader() bool { return r.column(fileColumn) >= 0 && r.column(answerColumn) >= 0 }

// readRecords finds the separator by the header, which sorting may have moved anywhere.
func readRecords(path string) (header record, records []record, err error) {
	file, err := os.Open(path)
	if err != nil {
		return header, nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxSheetBytes+1))
	if err != nil {
		return header, nil, err
	}
	text, err := textfile.Decode(path, data)
	switch {
	case len(data) > maxSheetBytes ||
		strings.HasPrefix(string(data), "PK\x03\x04") || strings.HasPrefix(string(data), "\xd0\xcf"):
		return header, nil, textfile.Errorf(path, 0,
			"is a workbook or another file, and not a sheet in text; save the sheet as CSV")
	case err != nil && slices.Contains(data, 0):
		return header, nil, err
	case err != nil: // any code page will do, as file names and the usual answers are ASCII
		text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.ToValidUTF8(string(data), "\ufffd"))
	}
	for _, separator := range ",;\t|" {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma = separator
		reader.FieldsPerRecord = -1
		reader.LazyQuotes = true
		reader.TrimLeadingSpace = separator != '\t'
		records = nil
		// With lazy quotes, the only error is the end of the text.
		for cells, err := reader.Read(); err == nil; cells, err = reader.Read() {
			line, _ := reader.FieldPos(0)
			records = append(records, record{line, cells})
		}
		if i := slices.IndexFunc(records, record.isHeader); i >= 0 {
			return records[i], records, nil
		}
	}
	return header, nil, textfile.Errorf(path, 1,
		"has no header with the columns %q and %q; put back the sheet's first row", fileColumn, answerColumn)
}

// ReadSheet reads a filled sheet of either test. Its error lists the bad rows.
func (k *Key) ReadSheet(path string) (*Sheet, error) {
	header, records, err := readRecords(path)
	if err != nil {
		return nil, err
	}
	r := sheetReader{
		key: k, Sheet: &Sheet{File: path, answers: map[item]float64{}}, trials: map[string]int{}, lines: map[item]int{},
		file: header.column(fileColumn), syllable: header.column(syllableColumn),
		answer: header.column(answerColumn), width: len(header.cells),
	}
	if (record{cells: header.cells[r.answer+1:]}).column(answerColumn) >= 0 {
		return nil, textfile.Errorf(path, header.line,
			"has two columns named %q; give each listener a sheet of their own", answerColumn)
	}
	for i, t := range k.Trials {
		r.trials[trialName.FindString(t.File)] = i
	}
	var faults []error
	for _, row := range records {
		if row.isHeader() {
			continue
		}
		if err := r.read(row, row.line < header.line); err != nil {
			faults = append(faults, textfile.Errorf(path, row.line, "%v", err))
		}
	}
	if len(faults) > maxFaults {
		faults = append(faults[:maxFaults], fmt.Errorf("%s: and %d more", path, len(faults)-maxFaults))
	}
	r.Answered = len(r.answers)
	if len(faults) == 0 && r.Answered == 0 {
		return nil, textfile.Errorf(path, 0,
			"has no answers in the column %q; fill it in, or leave the sheet out", answerColumn)
	}
	r.Blank = k.rows(r.Test) - r.Answered
	return r.Sheet, errors.Join(faults...)
}

func (k *Key) rows(test string) (n int) {
	for _, t := range k.Trials {
		if t.paired() && test == preferenceTest {
			n++
		} else if !t.paired() && test == toneTest {
			n += len(k.Sentences[t.Sentence].Syllables)
		}
	}
	return n
}

type sheetReader struct {
	*Sheet
	key                           *Key
	trials                        map[string]int // by name
	lines                         map[item]int
	file, syllable, answer, width int // columns
}

func (r *sheetReader) read(row record, aboveHeader bool) error {
	name := trialName.FindString(row.cell(r.file))
	answer := row.cell(r.answer)
	trial, known := r.trials[name]
	hidesRows := func(cell string) bool {
		_, below, _ := strings.Cut(cell, "\n")
		return trialName.MatchString(below)
	}
	switch {
	case slices.ContainsFunc(row.cells, hidesRows):
		return errors.New("a quotation mark is not closed, and hides the rows below; remove it")
	case name == "" && !slices.ContainsFunc(row.cells, trialName.MatchString) && (aboveHeader || answer == ""):
		return nil // a title or a note
	case name == "":
		return fmt.Errorf("%.40q names no recording; restore the column %q from the empty sheet, or remove the row",
			row.cell(r.file), fileColumn)
	case !known:
		return fmt.Errorf("%s is not in the test %s; "+
			"give the folder of the sweep, or of the earlier test, that wrote this sheet", name, r.key.Code)
	case answer == "" && len(row.cells) > r.width && normaliseCell(strings.Join(row.cells[r.width:], "")) != "":
		return fmt.Errorf("something stands right of the last column; move it into the column %q", answerColumn)
	}
	test, _, _ := strings.Cut(name, "-")
	if r.Test != "" && r.Test != test {
		return errors.New("this row belongs to the other test; keep the two sheets in files of their own")
	}
	r.Test = test
	at := item{trial: trial}
	if test == toneTest {
		syllables := len(r.key.Sentences[r.key.Trials[trial].Sentence].Syllables)
		number, err := strconv.Atoi(row.cell(r.syllable))
		if err != nil || number < 1 || number > syllables {
			return fmt.Errorf("the syllable is %.20q, and must be from 1 to %d; restore the column %q from the empty sheet",
				row.cell(r.syllable), syllables, syllableColumn)
		}
		at.syllable = number - 1
	}
	if slices.Contains([]string{"", "-", "?", "na", "n/a"}, answer) {
		return nil
	}
	value, ok := tests[test].value(answer)
	if !ok {
		return fmt.Errorf("the answer is %.20q; write %s, or leave it empty",
			strings.TrimSpace(row.cells[r.answer]), tests[test].remedy)
	}
	if line, repeated := r.lines[at]; repeated {
		return fmt.Errorf(
			"line %d has answered this already; remove one, and give each listener a sheet of their own", line)
	}
	r.answers[at], r.lines[at] = value, row.line
	return nil
}
