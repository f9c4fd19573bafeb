package phonology

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

const (
	lexiconSize = 400
	zipfOffset  = 20 // a word's frequency is 1/(rank + zipfOffset)

	minWords       = 4 // of a sentence
	maxWords       = 6
	minPhraseWords = 2
)

var (
	lengthShares = []share[int]{{1, 56}, {2, 35}, {3, 9}}
	partShares   = []share[string]{
		{"NCMN", 36}, {"VACT", 20}, {"VSTA", 12}, {"RPRE", 10}, {"ADVN", 8}, {"JCRG", 8}, {"PPRS", 6},
	}
)

// Word is a nonsense word. Its last syllable is stressed.
type Word struct {
	Syllables    []Syllable
	PartOfSpeech string
	frequency    float64
}

// Lexicon holds the words that sentences are made of.
type Lexicon struct {
	words      []Word    // in order of their tones
	cumulative []float64 // the sum of the frequencies up to and with each word
}

// NewLexicon invents words of one to three syllables, with Zipf's frequencies.
// Weighted by those, tones and phones have their shares whatever the seed.
func NewLexicon(random *rand.Rand) Lexicon {
	words, running := make([]Word, lexiconSize), 0.0
	for rank := range words {
		words[rank].frequency = 1 / float64(rank+zipfOffset)
		running += words[rank].frequency
	}
	lengths := newUrn(lengthShares, running)
	parts := newUrn(partShares, running)
	syllables := 0.0
	for i := range words {
		w := &words[i]
		w.Syllables = make([]Syllable, lengths.draw(random, w.frequency, anything))
		w.PartOfSpeech = parts.draw(random, w.frequency, anything)
		syllables += w.frequency * float64(len(w.Syllables))
	}
	tones := newUrn(toneShares, syllables)
	vowels := newUrn(vowelShares, syllables)
	finals := newUrn(finalShares, syllables)
	initials := newUrn(initialShares, syllables)
	for _, w := range words {
		for i := range w.Syllables {
			var s Syllable
			s.Tone = tones.draw(random, w.frequency, anything)
			s.Vowel = vowels.draw(random, w.frequency, anything)
			s.Final = finals.draw(random, w.frequency, func(final string) bool {
				return Syllable{"", s.Vowel, final, s.Tone}.possible()
			})
			s.Initial = initials.draw(random, w.frequency, func(initial string) bool {
				return Syllable{initial, s.Vowel, s.Final, s.Tone}.possible()
			})
			w.Syllables[i] = s
		}
	}
	slices.SortStableFunc(words, func(a, b Word) int {
		return slices.CompareFunc(a.Syllables, b.Syllables, func(a, b Syllable) int { return cmp.Compare(a.Tone, b.Tone) })
	})
	l, sum := Lexicon{words: words}, 0.0
	for _, w := range words {
		sum += w.frequency
		l.cumulative = append(l.cumulative, sum)
	}
	return l
}

// Sentence draws a sentence of one or two phrases. It takes a word from each
// of several equally likely stretches of the lexicon, which keeps the words'
// frequencies and brings even a small corpus close to the tones' shares.
func (l Lexicon) Sentence(random *rand.Rand) Sentence {
	words := make(Phrase, minWords+random.IntN(maxWords-minWords+1))
	for i, stretch := range random.Perm(len(words)) {
		quantile := (float64(stretch) + random.Float64()) / float64(len(words))
		w, _ := slices.BinarySearch(l.cumulative, quantile*l.cumulative[len(l.words)-1])
		words[i] = l.words[w]
	}
	if random.IntN(2) == 0 {
		return Sentence{words}
	}
	cut := minPhraseWords + random.IntN(len(words)-2*minPhraseWords+1)
	return Sentence{words[:cut:cut], words[cut:]}
}
