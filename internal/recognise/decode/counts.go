package decode

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// Counts is what a voice keeps for decoding beside its phone recogniser. Counts
// add, and a Decoder smooths them.
type Counts struct {
	words      map[string]int    // boundary among them, once a sentence
	pairs      map[[2]string]int // of words in a row
	confusions map[[2]string]int // of a phone said and a phone heard; "" is none
}

// boundary is the word before a sentence, and the word after it.
const boundary = ""

// NewCounts returns empty counts.
func NewCounts() *Counts { return &Counts{map[string]int{}, map[[2]string]int{}, map[[2]string]int{}} }

// AccumulateWords counts a training transcript.
func (c *Counts) AccumulateWords(l *language.Language, s *language.Sentence) {
	before := boundary
	for _, word := range append(written(l, s), boundary) {
		c.words[word]++
		c.pairs[[2]string{before, word}]++
		before = word
	}
}

func written(l *language.Language, s *language.Sentence) []string {
	words := make([]string, len(s.Words))
	for i, word := range s.Words {
		words[i] = l.Written(word)
	}
	return words
}

// AccumulateConfusions counts what the recogniser heard of some phones, without
// silences. It skips utterances that last minutes.
func (c *Counts) AccumulateConfusions(said, heard []string) {
	const maxCells = 1 << 20
	if len(said)*len(heard) > maxCells {
		return
	}
	for _, pair := range phones.Pair(said, heard) {
		c.confusions[pair]++
	}
}

// Add adds other to c.
func (c *Counts) Add(other *Counts) {
	addCounts(c.words, other.words)
	addCounts(c.pairs, other.pairs)
	addCounts(c.confusions, other.confusions)
}

func addCounts[K comparable](sum, more map[K]int) {
	for key, count := range more {
		sum[key] += count
	}
}

// What Trim keeps, which is about half a megabyte when stored.
const (
	maxWordBytes = 1 << 18
	maxPairs     = 1 << 14
)

// Trim drops the rarest words and pairs of a large corpus. Such words are still
// recognised, through the lexicon or as syllables.
func (c *Counts) Trim() {
	size := 0
	for _, word := range byCount(c.words, strings.Compare) {
		size += storedSize(word)
		if size > maxWordBytes && word != boundary {
			delete(c.words, word)
		}
	}
	kept := 0
	for _, pair := range byCount(c.pairs, comparePairs) {
		if kept < maxPairs && c.knows(pair[0]) && c.knows(pair[1]) {
			kept++
		} else {
			delete(c.pairs, pair)
		}
	}
}

func (c *Counts) knows(word string) bool { return c.words[word] > 0 }

// byCount returns the keys, the most frequent first.
func byCount[K comparable](counts map[K]int, compare func(a, b K) int) []K {
	return slices.SortedFunc(maps.Keys(counts), func(a, b K) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), compare(a, b))
	})
}

func comparePairs(a, b [2]string) int { return slices.Compare(a[:], b[:]) }
