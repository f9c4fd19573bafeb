package phonology

import "math/rand/v2"

const (
	lexiconSize         = 300
	mostWordSyllables   = 3
	mostPhrases         = 2
	mostPhraseLength    = 10 // syllables
	leastSentenceLength = 7
)

// Role is a phone's place in its syllable.
type Role int

// The roles, in order. A pause has none.
const (
	Onset Role = iota + 1
	Nucleus
	Coda
)

// Place is the position of something among its kind, counted from 1.
type Place struct{ Index, Of int }

// Last reports whether nothing follows.
func (p Place) Last() bool { return p.Index == p.Of }

// Syllable is a syllable with its place in a sentence.
type Syllable struct {
	Onset, Vowel, Coda string // Coda may be empty
	Tone               int
	Stressed           bool
	InWord, InPhrase   Place
	Phrase             Place

	previous, next *Syllable // within the phrase
}

// Segment is one phone of a sentence.
type Segment struct {
	Phone    string
	Role     Role
	Syllable *Syllable // nil for a pause
}

// Sentence is a sequence of phrases with a pause before and after each.
type Sentence []Segment

// Lexicon holds the words that sentences are made of.
type Lexicon [][]Syllable

// NewLexicon invents words of one to three syllables, one of them stressed.
func NewLexicon(random *rand.Rand) Lexicon {
	pick := func(from []string) string { return from[random.IntN(len(from))] }
	words := make(Lexicon, lexiconSize)
	for w := range words {
		length := 1 + random.IntN(mostWordSyllables)
		stressed := random.IntN(length)
		for i := range length {
			s := Syllable{
				Onset: pick(onsets), Vowel: pick(vowels), Tone: High + random.IntN(Falling),
				Stressed: i == stressed, InWord: Place{i + 1, length},
			}
			if random.IntN(3) == 0 {
				s.Coda = pick(codas)
			}
			words[w] = append(words[w], s)
		}
	}
	return words
}

// Sentence draws a sentence of one or two phrases.
func (l Lexicon) Sentence(random *rand.Rand) Sentence {
	sentence := Sentence{{Phone: Pause}}
	phrases := 1 + random.IntN(mostPhrases)
	for p := range phrases {
		syllables := l.phrase(random, (leastSentenceLength+random.IntN(2))/phrases)
		for i := range syllables {
			s := &syllables[i]
			s.InPhrase, s.Phrase = Place{i + 1, len(syllables)}, Place{p + 1, phrases}
			if i > 0 {
				s.previous, syllables[i-1].next = &syllables[i-1], s
			}
			sentence = append(sentence, Segment{s.Onset, Onset, s}, Segment{s.Vowel, Nucleus, s})
			if s.Coda != "" {
				sentence = append(sentence, Segment{s.Coda, Coda, s})
			}
		}
		sentence = append(sentence, Segment{Phone: Pause})
	}
	return sentence
}

func (l Lexicon) phrase(random *rand.Rand, leastSyllables int) (syllables []Syllable) {
	for len(syllables) < leastSyllables {
		syllables = append(syllables, l[random.IntN(len(l))]...)
	}
	return syllables
}
