package label

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/internal/textfile"
)

const mlfHeader = "#!MLF!#"

// MLFEntry is one definition in a master label file: either labels, or a folder to find them in.
type MLFEntry struct {
	Pattern string // of the label files that it stands for, such as */a0001.lab
	Line    int    // of the pattern; line n of Text is line Line+n of the MLF
	Text    string // its label lines; empty for a redirection
	Folder  string // of a redirection
	Deep    bool   // the redirection is =>, which also searches below Folder
}

// IsMLF reports whether decoded text is an HTK master label file.
func IsMLF(text string) bool { return strings.HasPrefix(strings.TrimSpace(text), mlfHeader) }

// ParseMLF splits the decoded text of a master label file into its entries, and
// leaves their labels unread. Entries share the memory of text.
func ParseMLF(file, text string) (entries []MLFEntry, err error) {
	if !IsMLF(text) {
		return nil, textfile.Errorf(file, 1, "is not a master label file; start it with the line %s", mlfHeader)
	}
	const between = -1
	number, offset, body := 0, 0, between // body is where the open entry's labels start
	for raw := range strings.Lines(text) {
		number++
		offset += len(raw)
		switch line := strings.TrimSpace(raw); {
		case len(line) > maxLineBytes:
			return nil, textfile.Errorf(file, number,
				"the line is over %d bytes long; write one label on each line", maxLineBytes)
		case body != between && line == ".":
			entries[len(entries)-1].Text = text[body : offset-len(raw)]
			body = between
		case body != between && (line == mlfHeader || startsEntry(line)):
			return nil, textfile.Errorf(file, number,
				"the entry of line %d has not ended; put a line with only a full stop before this one",
				entries[len(entries)-1].Line)
		case body != between, line == "", line == mlfHeader: // files that were joined have several headers
		case len(entries) == maxMLFEntries:
			return nil, textfile.Errorf(file, number, "there are over %d entries; split the file", maxMLFEntries)
		default:
			entry, err := parseMLFPattern(line)
			if err != nil {
				return nil, textfile.Errorf(file, number, "%v", err)
			}
			entry.Line = number
			if entry.Folder == "" {
				body = offset
			}
			entries = append(entries, entry)
		}
	}
	switch {
	case len(entries) == 0:
		return nil, textfile.Errorf(file, 0, "has no entries; add them, or remove the file")
	case body != between:
		return nil, textfile.Errorf(file, entries[len(entries)-1].Line,
			"this entry has no end, so the file may be cut short; end it with a line with only a full stop")
	}
	return entries, nil
}

// startsEntry tells the line that starts an entry from a label.
func startsEntry(line string) bool {
	if !startsQuoted(line) && !strings.HasPrefix(line, "*") {
		return false
	}
	pattern, _, _ := cutQuoted(line)
	extension := strings.ToLower(pattern[max(len(pattern)-4, 0):])
	return extension == ".lab" || extension == ".rec"
}

func parseMLFPattern(line string) (entry MLFEntry, err error) {
	var rest string
	if entry.Pattern, rest, err = cutPath(line); err != nil {
		return entry, err
	}
	if strings.HasPrefix(rest, "=>") || strings.HasPrefix(rest, "->") {
		entry.Deep = rest[0] == '='
		entry.Folder, rest, err = cutPath(strings.TrimSpace(rest[2:]))
	}
	if err == nil && (rest != "" || entry.Pattern == ".") {
		err = fmt.Errorf(`%.60q starts no entry; write a file's name such as "*/a0001.lab", or "*/*.lab" -> "FOLDER"`, line)
	}
	return entry, err
}

// cutPath reads a pattern or a folder. Only HTK's escapes of bytes beyond ASCII
// count, so a path from Windows keeps its backslashes.
func cutPath(line string) (path, rest string, err error) {
	path, rest = cutField(line)
	if startsQuoted(line) {
		var closed bool
		path, rest, closed = strings.Cut(line[1:], line[:1])
		if !closed {
			return "", "", fmt.Errorf("a quote is not closed; add the second %s", line[:1])
		}
	}
	if path == "" {
		return "", "", errors.New(`a file's name or a folder is missing; write "*/a0001.lab", or "*/*.lab" -> "FOLDER"`)
	}
	if unescaped, err := unescape(path, false); err == nil { // or else it is a folder such as \201
		path = unescaped
	}
	return path, strings.TrimSpace(rest), nil
}
