// Package phonology invents words and sentences that Thai could have, and
// writes them in phonetic notation. It knows nothing of how they sound.
package phonology

import (
	"slices"
	"strings"
)

// The tones, by their digits in the notation.
const (
	Mid = iota
	Low
	Falling
	High
	Rising
)

// toneShares are those of the running syllables of the TSynC corpus, in percent.
var toneShares = []share[int]{{Mid, 38}, {Low, 22}, {Falling, 17}, {High, 15}, {Rising, 8}}

// The phones' shares of running syllables only imitate Thai, and none is so
// small that a corpus of 2,000 syllables would lack its phone. Loan phones and
// the short diphthongs, which Thai hardly uses, are left out.
var (
	initialShares = []share[string]{
		{"k", 7}, {"kh", 7}, {"th", 7}, {"n", 6.5}, {"m", 6.5}, {"s", 6.5}, {"r", 5}, {"l", 5}, {"t", 4}, {"d", 4},
		{"c", 3.5}, {"ph", 3.5}, {"p", 3}, {"ch", 3}, {"h", 3}, {"j", 3}, {"w", 3}, {"z", 3}, {"b", 2.5},
		{"ng", 1.2}, {"f", 1},
		{"pr", 1.4}, {"khr", 1.1}, {"khw", 1.1}, {"kr", 1}, {"kl", 1}, {"tr", 0.9}, {"phr", 0.9},
		{"pl", 0.9}, {"kw", 0.9}, {"khl", 0.9}, {"phl", 0.9}, {"thr", 0.9},
	}
	vowelShares = []share[string]{
		{"a", 22}, {"aa", 20}, {"ii", 6.5}, {"@@", 6.5}, {"o", 5.5}, {"i", 5}, {"u", 3.5}, {"uu", 3.5}, {"xx", 3.5},
		{"e", 3}, {"uua", 3}, {"ee", 2.5}, {"iia", 2.5}, {"vva", 2.2}, {"oo", 2}, {"qq", 1.8}, {"vv", 1.6},
		{"v", 1.6}, {"@", 1.5}, {"x", 1.3}, {"q", 1},
	}
	finalShares = []share[string]{
		{"", 27}, {"n^", 17}, {"ng^", 14}, {"j^", 11}, {"t^", 8}, {"m^", 7}, {"k^", 7}, {"p^", 5}, {"w^", 4},
	}
)

// Syllable is an initial, a vowel, perhaps a final, and a tone. Phones have
// the symbols of TSynC.
type Syllable struct {
	Initial, Vowel, Final string
	Tone                  int
}

// Long reports whether the vowel is long, which its symbol shows by a doubled letter.
func (s Syllable) Long() bool { return len(s.Vowel) > 1 && s.Vowel[0] == s.Vowel[1] }

// Dead reports whether the syllable ends in a stop or a short vowel.
func (s Syllable) Dead() bool {
	return slices.Contains([]string{"p^", "t^", "k^"}, s.Final) || s.Final == "" && !s.Long()
}

// possible applies Thai's phonotactics. It accepts a syllable that has no initial yet.
func (s Syllable) possible() bool {
	front := strings.ContainsAny(s.Vowel[:1], "iex")
	rounded := strings.ContainsAny(s.Vowel[:1], "uo@")
	highCentral := s.Vowel[0] == 'v'
	switch {
	case rounded && (s.Initial == "kw" || s.Initial == "khw"),
		front && s.Initial == "j",
		s.Final == "w^" && (rounded || highCentral),
		s.Final == "j^" && (front || highCentral && s.Vowel != "vva"):
		return false
	case !s.Dead():
		return true
	case s.Long():
		return s.Tone == Low || s.Tone == Falling
	}
	return s.Tone == Low || s.Tone == High
}
