package label

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tutti-speech/tutti/internal/textfile"
)

const (
	firstState = 2 // HTK's number for the first emitting state
	// roundingTolerance is the overlap or gap, 0.1 ms, that rounding may leave between two labels.
	roundingTolerance = 1000
)

// MaxFileSize is the bytes of the largest label file or TextGrid.
const MaxFileSize = 16 << 20

// The other limits, far above any utterance.
const (
	maxTime         = 24 * 3600 * TicksPerSecond // a day
	maxLabels       = 50_000                     // an hour of speech
	maxContextBytes = 2048
	maxLineBytes    = 8192
	maxMLFEntries   = 1_000_000
)

var errTooMany = fmt.Errorf("the file has over %d labels; split the recording into utterances", maxLabels)

// Parse reads the decoded text of a label file, or the phones of a TextGrid.
//
// A label file's lines are "CONTEXT" or "START END CONTEXT". As in HTK, names may
// be quoted or escaped, and scores and higher levels after a timed label are
// ignored. The lines of a state-level file are joined into phones. Times that are
// all zero count as none. Contexts may share the memory of text. Errors name file
// and the line.
func Parse(file, text string) (Sequence, error) {
	switch {
	case IsTextGrid(text):
		return textGridPhones(file, text)
	case IsMLF(text):
		return Sequence{}, textfile.Errorf(file, 1, "this is a master label file (MLF), "+
			"with the labels of many recordings; give it the extension .mlf in a corpus, or split it into .lab files")
	case len(text) > MaxFileSize:
		return Sequence{}, textfile.Errorf(file, 0,
			"is over %d MiB, too large for the labels of an utterance; split the recording", MaxFileSize>>20)
	}
	if body, ok := strings.CutSuffix(strings.TrimRight(text, " \t\n"), "\n."); ok { // left from an MLF
		text = body
	}
	p := parser{Sequence: Sequence{Labels: make([]Label, 0, min(strings.Count(text, "\n")+1, 1024))}}
	number := 0
	for line := range strings.Lines(text) {
		number++
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		if err := p.add(line, number); err != nil {
			return Sequence{}, textfile.Errorf(file, number, "%v", err)
		}
	}
	if len(p.Labels) == 0 {
		return Sequence{}, textfile.Errorf(file, 0, "has no labels; write one phone on each line, or remove the file")
	}
	p.Timed = p.Labels[len(p.Labels)-1].End > 0
	return p.Sequence, nil
}

type parser struct {
	Sequence
	state int // of the previous line; 0 in a phone-level file
	// levelled marks HVite's states, which are named s2, s3 and so on, with their
	// phone's context at the next level.
	multiLevel bool
}

func (p *parser) add(line string, number int) error {
	label, higher, timed, err := parseLine(line)
	if err != nil {
		return err
	}
	label.Line = number
	previousState := p.state
	if label.Context, p.state, err = p.contextAndState(label.Context, higher); err != nil {
		return err
	}

	var previous *Label
	if len(p.Labels) == 0 {
		p.Timed = timed
	} else {
		previous = &p.Labels[len(p.Labels)-1]
		switch {
		case timed != p.Timed:
			return fmt.Errorf("only one of this line and line %d has times; give them on every line or on none", previous.Line)
		case !trimOverlap(&label, previous.End):
			return fmt.Errorf("starts at %d, before the previous label ends at %d; put the labels in order, without overlap",
				label.Start, previous.End)
		case (p.state == 0) != (previousState == 0):
			return fmt.Errorf("only one of this line and line %d has a state number such as [2]; "+
				"give one on every line or on none", previous.Line)
		}
	}
	if p.state > firstState {
		if previous == nil || p.state <= previousState || label.Context != previous.Context {
			return fmt.Errorf("state [%d] does not follow an earlier state of its phone; "+
				"list each phone's states in order from [2]", p.state)
		}
		previous.End = label.End
		return nil
	}
	if len(p.Labels) == maxLabels {
		return errTooMany
	}
	p.Labels = append(p.Labels, label)
	return nil
}

// trimOverlap reports whether a label comes after end, and removes an overlap due to rounding.
func trimOverlap(l *Label, end int64) bool {
	if l.Start < end-roundingTolerance || l.End < end {
		return false
	}
	l.Start = max(l.Start, end)
	return true
}

// contextAndState takes a line's name, and the scores and higher levels after it.
func (p *parser) contextAndState(name, higher string) (context string, state int, err error) {
	digits, isState := strings.CutPrefix(name, "s")
	if isState && (p.multiLevel || len(p.Labels) == 0) && stateNumber(digits) > 0 {
		if score, rest := cutField(higher); numeric(score) {
			higher = rest
		}
		context, _, err = cutName(higher)
		if context == "" && p.multiLevel {
			context = p.Labels[len(p.Labels)-1].Context
		}
		if p.multiLevel || hasContext(context) {
			p.multiLevel = true
			return context, stateNumber(digits), err
		}
	}
	context, state = cutState(name)
	return context, state, nil
}

func parseLine(line string) (label Label, higher string, timed bool, err error) {
	first, rest := cutField(line)
	second, rest := cutField(rest)
	switch {
	case len(line) > maxLineBytes:
		return label, "", false, fmt.Errorf("the line is over %d bytes long; write one phone on each line", maxLineBytes)
	case line == "///":
		return label, "", false, errors.New("/// starts an alternative to the labels above; keep one of the two")
	case second == "" || !numeric(first):
		label.Context, err = parseUntimed(line)
		return label, "", false, err
	case rest == "" || !numeric(second):
		return label, "", false, fmt.Errorf("%.40q lacks a time or a context; write START END CONTEXT", line)
	}
	label.Start, err = parseTime(first)
	if err == nil {
		label.End, err = parseTime(second)
	}
	if err == nil && label.End < label.Start {
		err = fmt.Errorf("ends at %d, before it starts at %d; write START END CONTEXT", label.End, label.Start)
	}
	if err == nil {
		label.Context, higher, err = cutName(rest)
	}
	return label, higher, true, err
}

func parseUntimed(line string) (string, error) {
	if i := strings.IndexAny(line[:min(len(line), 16)], ",;"); i > 0 && numeric(strings.TrimLeft(line[:i], `"`)) {
		return "", errors.New("the columns are joined by commas or semicolons; separate START END CONTEXT with spaces")
	}
	name, rest, err := cutName(line)
	if err != nil || rest == "" {
		return name, err
	}
	// An aligner repeats the phone after its first state.
	context, state := cutState(name)
	if again, rest, _ := cutName(rest); state == 0 || again != context || rest != "" {
		return "", fmt.Errorf("%.40q is not a label; write CONTEXT or START END CONTEXT, one phone on each line", line)
	}
	return name, nil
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
	fraction := value != math.Round(value)
	switch {
	case err != nil || value < 0 || value > maxTime:
		return 0, fmt.Errorf("%.40q is not a time; write a whole number of 100 ns, from 0 to a day", field)
	case fraction && value < 20: // no first phone lasts 20 s, and few last less than 20 ms
		return 0, fmt.Errorf("the time %.40s seems to be in seconds; multiply the times by 10000000 to get units of 100 ns",
			field)
	case fraction && value < 10_000:
		return 0, fmt.Errorf("the time %.40s seems to be in milliseconds; multiply the times by 10000 to get units of 100 ns",
			field)
	}
	return int64(math.Round(value)), nil
}
