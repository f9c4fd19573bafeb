package label

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/textfile"
)

const (
	firstState = 2                      // HTK's number for the first emitting state
	maxTime    = 24 * 3600 * 10_000_000 // a day
	maxLabels  = 1 << 20
	// No utterance is shorter than this many 100 ns for each of its phones.
	// Times in milliseconds, frames or samples are.
	shortestMeanPhone = 10_000
)

// Parse reads decoded text whose lines are "CONTEXT" or "START END CONTEXT".
// As in HTK, further columns after a timed label are ignored. The lines of a
// state-level file, whose contexts end in [2], [3] and so on, are joined into
// phones. Contexts share the memory of text. Errors name file and the line.
func Parse(file, text string) (Sequence, error) {
	p := parser{Sequence: Sequence{Labels: make([]Label, 0, min(strings.Count(text, "\n")+1, 1024))}}
	number := 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		if err := p.add(line, number); err != nil {
			return Sequence{}, textfile.Errorf(file, number, "%v", err)
		}
	}
	if len(p.Labels) == 0 {
		return Sequence{}, textfile.Errorf(file, 0, "has no labels; write one phone on each line, or remove the file")
	}
	if last := p.Labels[len(p.Labels)-1]; p.Timed && last.End < shortestMeanPhone*int64(len(p.Labels)) {
		return Sequence{}, textfile.Errorf(file, last.Line, "the labels end at %d, which is %g ms; give times in units of 100 ns (10000000 to a second), or leave them out", last.End, float64(last.End)/1e4)
	}
	return p.Sequence, nil
}

type parser struct {
	Sequence
	state int // of the previous line; 0 in a phone-level file
}

func (p *parser) add(line string, number int) error {
	label, timed, err := parseLine(line)
	if err != nil {
		return err
	}
	var state int
	label.Context, state = cutState(label.Context)
	label.Line = number
	previousState := p.state
	p.state = state

	var previous *Label
	if len(p.Labels) == 0 {
		p.Timed = timed
	} else {
		previous = &p.Labels[len(p.Labels)-1]
		switch {
		case timed != p.Timed:
			return fmt.Errorf("only one of this line and line %d has times; give them on every line or on none", previous.Line)
		case label.Start < previous.End:
			return fmt.Errorf("starts at %d, before the previous label ends at %d; put the labels in order, without overlap", label.Start, previous.End)
		case (state == 0) != (previousState == 0):
			return fmt.Errorf("only one of this line and line %d has a state number such as [2]; give one on every line or on none", previous.Line)
		}
	}
	if state > firstState {
		if previous == nil || state <= previousState || label.Context != previous.Context {
			return fmt.Errorf("state [%d] does not follow an earlier state of its phone; list each phone's states in order from [2]", state)
		}
		previous.End = label.End
		return nil
	}
	if len(p.Labels) == maxLabels {
		return errors.New("the file has over a million labels; split the recording into utterances")
	}
	p.Labels = append(p.Labels, label)
	return nil
}

func parseLine(line string) (label Label, timed bool, err error) {
	first, rest := cutField(line)
	second, rest := cutField(rest)
	context, _ := cutField(rest)
	switch {
	case first == "#!MLF!#":
		return label, false, errors.New("this is a master label file (MLF); split it into one .lab file for each recording")
	case strings.HasPrefix(line, `File type = "ooTextFile`):
		return label, false, errors.New("this is a Praat TextGrid; convert it to HTS labels")
	case second == "":
		if start, _, ok := strings.Cut(strings.ReplaceAll(first[:min(len(first), 16)], ";", ","), ","); ok && numeric(start) {
			return label, false, errors.New("the columns are joined by commas or semicolons; separate START END CONTEXT with spaces")
		}
		return Label{Context: first}, false, nil
	case !numeric(first):
		return label, false, fmt.Errorf("%.40q is not a label; write CONTEXT or START END CONTEXT, one phone on each line", line)
	case context == "" || !numeric(second):
		return label, false, fmt.Errorf("%.40q lacks a time or a context; write START END CONTEXT", line)
	}
	label.Context = context
	if label.Start, err = parseTime(first); err == nil {
		label.End, err = parseTime(second)
	}
	if err == nil && label.End < label.Start {
		err = fmt.Errorf("ends at %d, before it starts at %d; write START END CONTEXT", label.End, label.Start)
	}
	return label, true, err
}

// cutField splits a line with no leading space after its first field.
func cutField(line string) (field, rest string) {
	i := 0
	for i < len(line) && line[i]-'!' <= '~'-'!' { // most labels are printable ASCII
		i++
	}
	space := strings.IndexFunc(line[i:], unicode.IsSpace)
	if space < 0 {
		return line, ""
	}
	return line[:i+space], strings.TrimLeftFunc(line[i+space:], unicode.IsSpace)
}

// cutState splits "context[3]" into the context and 3. Without a state it returns 0.
func cutState(context string) (string, int) {
	if inner, ok := strings.CutSuffix(context, "]"); ok {
		if i := strings.LastIndexByte(inner, '['); i > 0 {
			if state, err := strconv.ParseUint(inner[i+1:], 10, 8); err == nil && state >= firstState {
				return inner[:i], int(state)
			}
		}
	}
	return context, 0
}

// numeric reports whether a field was meant as a number.
func numeric(field string) bool {
	field = strings.TrimLeft(field, "+-.")
	return field != "" && '0' <= field[0] && field[0] <= '9'
}

// parseTime also takes 1250000.0 and 1.25e+06, as scripts print whole numbers,
// with the rounding error that they pick up on the way.
func parseTime(field string) (int64, error) {
	if whole, err := strconv.ParseInt(field, 10, 64); err == nil && 0 <= whole && whole <= maxTime {
		return whole, nil
	}
	value, err := strconv.ParseFloat(field, 64)
	switch {
	case err != nil || value < 0 || value > maxTime:
		return 0, fmt.Errorf("%.40q is not a time; write a whole number of 100 ns, from 0 to a day", field)
	case value < shortestMeanPhone && value != math.Round(value):
		return 0, fmt.Errorf("the time %.40s seems to be in seconds; multiply the times by 10000000 to get units of 100 ns", field)
	}
	return int64(math.Round(value)), nil
}
