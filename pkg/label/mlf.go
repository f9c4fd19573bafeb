package label

import (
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

// ParseMLF splits the decoded text of a master label file into its entries.
func ParseMLF(file, text string) (entries []MLFEntry, err error) {
	if !IsMLF(text) {
		return nil, textfile.Errorf(file, 1, "is not a master label file; start it with the line %s", mlfHeader)
	}
	number, offset, body := 0, 0, -1
	for raw := range strings.Lines(text) {
		number, offset = number+1, offset+len(raw)
		switch line := strings.TrimSpace(raw); {
		case body >= 0:
			if line == "." {
				entries[len(entries)-1].Text, body = text[body:offset-len(raw)], -1
			}
		case line != "" && line != mlfHeader:
			pattern, rest, _ := strings.Cut(strings.TrimPrefix(line, `"`), `"`)
			entry := MLFEntry{Pattern: pattern, Line: number}
			if arrow, folder := cutField(strings.TrimSpace(rest)); arrow == "" {
				body = offset
			} else {
				entry.Folder, entry.Deep = strings.Trim(folder, `"`), arrow == "=>"
			}
			entries = append(entries, entry)
		}
	}
	if body >= 0 {
		return nil, textfile.Errorf(file, entries[len(entries)-1].Line, "the entry has no end; add a line with a full stop")
	}
	return entries, nil
}
