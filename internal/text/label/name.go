package label

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/textfile"
)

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

func startsQuoted(line string) bool { return line != "" && (line[0] == '"' || line[0] == '\'') }

// cutQuoted is cutField for a field that may be in quotes, and then hold spaces.
// A quote that is not closed at the end of a field is a letter, as in X-SAMPA.
func cutQuoted(line string) (field, rest string, quoted bool) {
	if startsQuoted(line) {
		for i := 1; i < len(line); i++ {
			if line[i] == '\\' {
				i++
			} else if line[i] == line[0] {
				if after, rest := cutField(line[i+1:]); after == "" {
					return line[1:i], rest, true
				}
				break
			}
		}
	}
	field, rest = cutField(line)
	return field, rest, false
}

// cutName reads a label's name as HTK writes it.
func cutName(line string) (name, rest string, err error) {
	name, rest, quoted := cutQuoted(line)
	if quoted || strings.Contains(name, `\`) {
		if name, err = unescape(name, quoted); err != nil {
			return "", "", err
		}
		if name == "" || strings.ContainsFunc(name, unicode.IsSpace) {
			return "", "", fmt.Errorf("the label %.40q is empty or holds a space, which synthesisers cannot read; rename it",
				name)
		}
	}
	return name, rest, checkLength(name)
}

func checkLength(name string) error {
	if len(name) > maxContextBytes {
		return fmt.Errorf("the label is over %d bytes long; write one phone on each line, with a shorter context",
			maxContextBytes)
	}
	return nil
}

// unescape undoes HTK's escapes. Outside quotes only those of bytes beyond ASCII
// count, as X-SAMPA and Windows have other uses for a backslash.
func unescape(name string, quoted bool) (string, error) {
	if !strings.Contains(name, `\`) {
		return name, nil
	}
	plain := make([]byte, 0, len(name))
	for i := 0; i < len(name); i++ {
		b := name[i]
		if after := name[i+1:]; b == '\\' && after != "" {
			if code, ok := octal(after); ok && (quoted || code > unicode.MaxASCII) {
				b, i = code, i+3
			} else if quoted && strings.IndexByte(`\"'`, after[0]) >= 0 {
				b, i = after[0], i+1
			}
		}
		plain = append(plain, b)
	}
	if len(plain) == len(name) {
		return name, nil
	}
	text, err := textfile.Decode("", plain)
	if err != nil {
		return "", errors.New(`its escapes such as \340 do not spell UTF-8 text; write the names in UTF-8`)
	}
	return text, nil
}

// octal reads three octal digits.
func octal(text string) (code byte, ok bool) {
	n, err := strconv.ParseUint(text[:min(len(text), 3)], 8, 8)
	return byte(n), err == nil && len(text) >= 3
}

// cutState splits "context[3]" into the context and 3. Without a state it returns 0.
func cutState(context string) (string, int) {
	if inner, ok := strings.CutSuffix(context, "]"); ok {
		if i := strings.LastIndexByte(inner, '['); i > 0 {
			if state := stateNumber(inner[i+1:]); state > 0 {
				return inner[:i], state
			}
		}
	}
	return context, 0
}

func stateNumber(digits string) int {
	if state, err := strconv.ParseUint(digits, 10, 8); err == nil && state >= firstState {
		return int(state)
	}
	return 0
}
