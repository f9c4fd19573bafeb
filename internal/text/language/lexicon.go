package language

import (
	"iter"
	"slices"
	"sort"
	"strings"
)

// lexicon is a table that is searched in place. An entry is a word, a zero byte
// and a code. Entries are sorted by word, and a word's most likely comes first.
type lexicon struct {
	entries string
	ends    []uint32
}

func (x lexicon) entry(i int) (word string, pronunciation code) {
	var start uint32
	if i > 0 {
		start = x.ends[i-1]
	}
	word, rest, _ := strings.Cut(x.entries[start:x.ends[i]], "\x00")
	return word, code(rest)
}

// find returns a word's pronunciations, and how many entries start with it, its own among them.
func (x lexicon) find(word string) (pronunciations []code, prefixCount int) {
	first := sort.Search(len(x.ends), func(i int) bool {
		other, _ := x.entry(i)
		return other >= word
	})
	prefixCount = sort.Search(len(x.ends)-first, func(i int) bool {
		other, _ := x.entry(first + i)
		return !strings.HasPrefix(other, word)
	})
	for i := first; i < first+prefixCount; i++ {
		other, pronunciation := x.entry(i)
		if other != word {
			break
		}
		pronunciations = append(pronunciations, pronunciation)
	}
	return pronunciations, prefixCount
}

// wellFormed reports whether a decoded table is safe to search.
func (x lexicon) wellFormed(v *inventory) bool {
	var start uint32
	var previous string
	for i, end := range x.ends {
		if end < start || int64(end) > int64(len(x.entries)) {
			return false
		}
		word, pronunciation := x.entry(i)
		if word < previous || !v.wellFormed(pronunciation) {
			return false
		}
		start, previous = end, word
	}
	return int64(start) == int64(len(x.entries))
}

type entry struct {
	word        string
	code        code
	probability float64
	reduced     bool // another of the word's pronunciations is this one with more phones
}

func byWord(a, b entry) int { return strings.Compare(a.word, b.word) }

// newLexicon takes entries in the order of the table, and drops repeats.
func newLexicon(entries []entry) (x lexicon) {
	var table strings.Builder
	seen := make(map[string]bool, len(entries))
	for _, e := range entries {
		if text := e.word + "\x00" + string(e.code); !seen[text] {
			seen[text] = true
			table.WriteString(text)
			x.ends = append(x.ends, uint32(table.Len()))
		}
	}
	x.entries = table.String()
	return x
}

// HasLexicon reports whether the language knows any word by its spelling.
func (l *Language) HasLexicon() bool { return len(l.lexicon.ends) > 0 }

// With returns the language with a further lexicon, whose words replace its own.
// It also returns the words whose pronunciations that changes, and the lines that it cannot use.
func (l *Language) With(more Source) (_ *Language, changed []string, ignored []error, err error) {
	added, ignored, err := l.readLexicon(more)
	if err != nil {
		return nil, nil, nil, err
	}
	var entries []entry
	for i := range added.ends {
		word, pronunciation := added.entry(i)
		entries = append(entries, entry{word: word, code: pronunciation})
		before, _ := l.lexicon.find(word)
		if after, _ := added.find(word); !slices.Equal(before, after) {
			changed = append(changed, word)
		}
	}
	for i := range l.lexicon.ends {
		word, pronunciation := l.lexicon.entry(i)
		if replacements, _ := added.find(word); len(replacements) == 0 {
			entries = append(entries, entry{word: word, code: pronunciation})
		}
	}
	slices.SortStableFunc(entries, byWord)
	merged := *l
	merged.lexicon = newLexicon(entries)
	return &merged, slices.Compact(changed), ignored, nil
}

// Entries yields each word of the lexicon with each of its pronunciations: the
// words in order, and a word's most likely pronunciation first.
func (l *Language) Entries() iter.Seq2[string, []Syllable] {
	return func(yield func(string, []Syllable) bool) {
		for i := range l.lexicon.ends {
			if word, pronunciation := l.lexicon.entry(i); !yield(word, l.inventory.syllables(pronunciation)) {
				return
			}
		}
	}
}
