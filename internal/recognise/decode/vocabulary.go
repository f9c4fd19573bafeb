package decode

import (
	"maps"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/language"
)

// vocabulary is the words that can be recognised: the lexicon's, the training
// transcripts', and each of their syllables in each tone as a word of its own.
// Those are all the words of a romanised corpus, and elsewhere stand for unknown ones.
type vocabulary struct {
	tones   []string // one empty name in a language without tones
	bases   []base
	baseOf  map[string]int32
	entries []entry
	// The entries form a trie by their syllables without tones. Its root is 0.
	children map[[2]int32]int32 // by node and base
	endingAt [][]int32          // entries, by node
	weights  map[string]float64 // of words before any is counted
}

// base is a syllable without its tone.
type base struct {
	phones []string
	prior  float64 // ln of its share of all syllables
}

type syllable struct{ base, tone int32 }

// entry is a word with one pronunciation.
type entry struct {
	word      string
	syllables []syllable
	prior     float64 // ln P(word)
}

// loneSyllableWeight is that of a lone syllable against a word of a lexicon.
const loneSyllableWeight = 0.01

func newVocabulary(l *language.Language, c *Counts) *vocabulary {
	v := emptyVocabulary(l.Tones().Names)
	for word, pronunciation := range l.Entries() {
		v.add(word, pronunciation, 1)
	}
	for _, word := range slices.Sorted(maps.Keys(c.words)) {
		if v.weights[word] > 0 {
			continue
		}
		if s, err := l.Read(word); err == nil && len(s.Words) == 1 {
			v.add(word, s.Words[0].Pronunciations[0], 1)
		}
	}
	weight := 1.0
	if l.HasLexicon() {
		weight = loneSyllableWeight
	}
	for _, b := range v.bases {
		for _, tone := range v.tones {
			unigram := []language.Syllable{{Phones: b.phones, Tone: tone}}
			v.add(l.Spell(unigram), unigram, weight)
		}
	}
	return v
}

func emptyVocabulary(tones []string) *vocabulary {
	if len(tones) == 0 {
		tones = []string{""}
	}
	return &vocabulary{
		tones: tones, baseOf: map[string]int32{}, children: map[[2]int32]int32{},
		endingAt: [][]int32{nil}, weights: map[string]float64{boundary: 1},
	}
}

// find gives a syllable whose base is unknown the base -1.
func (v *vocabulary) find(s language.Syllable) syllable {
	b, known := v.baseOf[strings.Join(s.Phones, " ")]
	if !known {
		b = -1
	}
	return syllable{b, int32(slices.Index(v.tones, s.Tone))}
}

func (v *vocabulary) add(word string, pronunciation []language.Syllable, weight float64) {
	e := entry{word: word, syllables: make([]syllable, len(pronunciation))}
	node := int32(0)
	for i, s := range pronunciation {
		own := v.find(s)
		if own.base < 0 {
			own.base = int32(len(v.bases))
			v.baseOf[strings.Join(s.Phones, " ")] = own.base
			v.bases = append(v.bases, base{phones: s.Phones})
		}
		child, found := v.children[[2]int32{node, own.base}]
		if !found {
			child = int32(len(v.endingAt))
			v.children[[2]int32{node, own.base}] = child
			v.endingAt = append(v.endingAt, nil)
		}
		e.syllables[i], node = own, child
	}
	if v.weights[word] == 0 {
		v.weights[word] = weight
	} else if slices.ContainsFunc(v.endingAt[node], func(i int32) bool {
		return v.entries[i].word == word && slices.Equal(v.entries[i].syllables, e.syllables)
	}) {
		return
	}
	v.endingAt[node] = append(v.endingAt[node], int32(len(v.entries)))
	v.entries = append(v.entries, e)
}

// estimate returns the bigram over the vocabulary, and sets the priors from it.
func (v *vocabulary) estimate(c *Counts) *bigram {
	full := 0
	for _, weight := range v.weights {
		if weight == 1 {
			full++
		}
	}
	b := newBigram(c, func(word string) float64 { return v.weights[word] },
		float64(full)+loneSyllableWeight*float64(len(v.weights)-full))
	shares, total := make([]float64, len(v.bases)), 0.0
	for i := range v.entries {
		e := &v.entries[i]
		p := b.unigram(e.word)
		for _, s := range e.syllables {
			shares[s.base] += p
			total += p
		}
		e.prior = logarithm(p)
	}
	for i, share := range shares {
		v.bases[i].prior = logarithm(share / total)
	}
	return b
}
