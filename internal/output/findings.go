package output

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/tutti-speech/tutti/internal/result"
)

// PrintFindings writes a corpus's coverage unless brief, and then its problems.
func PrintFindings(w io.Writer, f *result.Findings, brief bool) error {
	t := newTable(w)
	if !brief && f.Utterances > 0 {
		printCoverage(t, f)
	}
	for _, p := range f.Problems {
		if p.LeftOut {
			t.row("left out: " + p.String())
		} else {
			t.row("doubtful: " + p.String())
		}
	}
	if len(f.UnknownWords) > 0 {
		t.row()
		t.row("unknown word", "count")
	}
	for _, word := range f.UnknownWords {
		t.row(word.Word, strconv.Itoa(word.Count))
	}
	if brief {
		return t.Flush()
	}
	if len(f.Unmatched) > 0 {
		var names []string
		for _, q := range f.Unmatched[:min(10, len(f.Unmatched))] {
			names = append(names, q.Name)
		}
		t.row(fmt.Sprintf("Questions that never match: %d, such as %s. --json lists them all.",
			len(f.Unmatched), strings.Join(names, ", ")))
	}
	total := fmt.Sprintf("Recordings: %d found, %d usable (%.1f minutes), %d left out",
		f.Recordings, f.Utterances, f.Minutes, f.LeftOut)
	if f.NotSelected > 0 {
		total += fmt.Sprintf(", %d not selected", f.NotSelected)
	}
	t.row(fmt.Sprintf("%s. Speakers: %d. Problems: %d.", total, f.Speakers, len(f.Problems)))
	return t.Flush()
}

func printCoverage(t table, f *result.Findings) {
	heading := []string{"speaker", "utterances", "minutes"}
	for _, tone := range f.Tones {
		heading = append(heading, "tone "+tone.Name)
	}
	t.row(append(heading, "phones lacking")...)
	for _, s := range f.PerSpeaker {
		row := []string{s.Name, strconv.Itoa(s.Utterances), number(s.Minutes, 1)}
		for _, tone := range f.Tones {
			row = append(row, strconv.Itoa(s.Tones[tone.Name]))
		}
		lacking := strconv.Itoa(len(s.MissingPhones))
		if n := len(s.MissingPhones); 0 < n && n <= 12 {
			lacking += ": " + strings.Join(s.MissingPhones, " ")
		}
		t.row(append(row, lacking)...)
	}
	for _, section := range []struct {
		name  string
		items []result.Covered
	}{{"phone", f.Phones}, {"tone", f.Tones}} {
		if len(section.items) == 0 {
			continue
		}
		// A long list goes down several columns.
		rows := max(min(len(section.items), 8), (len(section.items)+3)/4)
		lines := make([][]string, rows+1)
		for i, item := range section.items {
			if i%rows == 0 {
				lines[0] = append(lines[0], section.name, "count", "speakers", "")
			}
			lines[1+i%rows] = append(lines[1+i%rows], item.Name, strconv.Itoa(item.Count), strconv.Itoa(item.Speakers), "")
		}
		t.row()
		for _, line := range lines {
			t.row(line...)
		}
	}
	t.row()
}
