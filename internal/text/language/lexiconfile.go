package language

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tutti-speech/tutti/internal/textfile"
)

const maxEntryBytes = 1000 // bytes in a line

func (l *Language) readLexicon(source Source) (x lexicon, ignored []error, err error) {
	var entries []entry
	for i, line := range strings.Split(source.Text, "\n") {
		line = strings.TrimSpace(line)
		if line == "" || strings.HasPrefix(line, "#") || strings.HasPrefix(line, ";;;") {
			continue
		}
		if e, err := l.readEntry(line); err != nil {
			ignored = append(ignored, textfile.Errorf(source.File, i+1, "%v", err))
		} else {
			entries = append(entries, e)
		}
	}
	if len(ignored) > len(entries) {
		first, _ := errors.AsType[*textfile.Error](ignored[0])
		return x, nil, textfile.Errorf(source.File, first.Line,
			"%s (%d of %d entries cannot be used, so check that this is a lexicon for %s)",
			first.Reason, len(ignored), len(ignored)+len(entries), l.Name())
	}
	if len(entries) == 0 {
		return x, nil, textfile.Errorf(source.File, 0, "has no entries; give each line a word, a tab and a pronunciation")
	}
	rankAll(entries)
	return newLexicon(entries), ignored, nil
}

// readEntry reads a word, up to four numbers, and a pronunciation. The first
// number is its probability, and the others are about silence.
func (l *Language) readEntry(line string) (entry, error) {
	if len(line) > maxEntryBytes {
		return entry{}, fmt.Errorf("the line is over %d bytes long; give each word a line of its own", maxEntryBytes)
	}
	word, rest, tabbed := strings.Cut(line, "\t")
	fields := strings.Fields(rest)
	if !tabbed {
		fields = strings.Fields(line)
		word, fields = fields[0], fields[1:]
	}
	e := entry{word: l.script.fold(word), probability: 1}
	for column := 0; column < 4 && len(fields) > 1 && strings.ContainsAny(fields[0][:1], "0123456789."); column++ {
		number, err := strconv.ParseFloat(fields[0], 64)
		if err != nil {
			break
		}
		fields = fields[1:]
		if column == 0 {
			e.probability = number
		}
	}
	if e.word == "" || len(fields) == 0 || strings.Contains(e.word, "\x00") {
		return e, fmt.Errorf("%.40q is not an entry; write a word, a tab and its pronunciation", line)
	}
	pronunciation := strings.Join(fields, " ")
	for _, s := range l.spellings {
		e.code = s.read(e.word, pronunciation, true)
		if e.code != "" {
			return e, nil
		}
	}
	var err error
	notation := l.script.fold(pronunciation)
	e.code, err = l.inventory.readNotation(notation)
	if err == nil || l.inventory.resemblesNotation(notation) {
		return e, err
	}
	return e, fmt.Errorf("%s is given as \"%s\", which is not a run of %s syllables; correct or remove the line",
		word, pronunciation, l.Name())
}

func rankAll(entries []entry) {
	slices.SortStableFunc(entries, byWord)
	for rest := entries; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].word == rest[0].word {
			n++
		}
		rank(rest[:n])
		rest = rest[n:]
	}
}

// rank orders one word's pronunciations. Aligners' lexicons list forms that drop
// phones, often first, and a voice should not slur a word that it has never heard.
func rank(forms []entry) {
	const maxCompared = 64
	for i := range forms {
		forms[i].reduced = slices.ContainsFunc(forms[:min(len(forms), maxCompared)], func(full entry) bool {
			return forms[i].code.isReductionOf(full.code)
		})
	}
	slices.SortStableFunc(forms, func(a, b entry) int {
		if a.probability != b.probability || a.reduced == b.reduced {
			return cmp.Compare(b.probability, a.probability)
		} else if a.reduced {
			return 1
		}
		return -1
	})
}

// isReductionOf reports whether c is full with some phones, and no syllable, left out.
func (c code) isReductionOf(full code) bool {
	matched := 0
	for _, b := range []byte(full) {
		if matched < len(c) && c[matched] == b {
			matched++
		} else if b >= firstTone {
			return false
		}
	}
	return matched == len(c) && len(c) < len(full)
}
