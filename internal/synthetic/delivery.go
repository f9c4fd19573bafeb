package synthetic

import (
	"math/rand/v2"

	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
)

// How likely a speaker is to pause between two words.
const (
	pauseWithinPhrase = 1.0 / 12
	pauseAtPhraseEnd  = 0.8
)

// A delivery is a sentence as a speaker says it once: a segment for each label.
type delivery []segment

// A segment is a phone, or silence.
type segment struct {
	phone    string
	role     role
	syllable *syllable // nil for silence
}

type role int

const (
	edge role = iota // the silence before and after the sentence
	pause
	initial
	nucleus
	final
)

// A syllable knows what prosody needs of its place in a delivery.
type syllable struct {
	phonology.Syllable
	phrase                   int // from 0
	startsWord, startsPhrase bool
	stressed                 bool
	endsPhrase, endsSentence bool
	next                     *syllable // nil before silence
}

// choosePauses says for each word whether a pause follows it.
func choosePauses(sentence phonology.Sentence, within, atEnd float64, random *rand.Rand) (pauses []bool) {
	for p, phrase := range sentence {
		for range len(phrase) - 1 {
			pauses = append(pauses, random.Float64() < within)
		}
		pauses = append(pauses, p+1 < len(sentence) && random.Float64() < atEnd)
	}
	return pauses
}

// deliver lays a sentence out. As in the labels, a pause ends a phrase, and a
// marked end stays one without a pause.
func deliver(sentence phonology.Sentence, pauses []bool) delivery {
	d := delivery{{phone: silence, role: edge}}
	phrase := 0
	startsPhrase := true
	for _, marked := range sentence {
		for w, word := range marked {
			var s *syllable
			for i, written := range word.Syllables {
				s = &syllable{Syllable: written, phrase: phrase, startsWord: i == 0, startsPhrase: i == 0 && startsPhrase}
				d = d.add(s)
			}
			s.stressed = true
			s.endsPhrase = w+1 == len(marked) || pauses[0]
			s.endsSentence = len(pauses) == 1
			if pauses[0] {
				d = append(d, segment{phone: silence, role: pause})
			}
			startsPhrase = s.endsPhrase
			if startsPhrase {
				phrase++
			}
			pauses = pauses[1:]
		}
	}
	return append(d, segment{phone: silence, role: edge})
}

func (d delivery) add(s *syllable) delivery {
	if previous := d[len(d)-1].syllable; previous != nil {
		previous.next = s
	}
	d = append(d, segment{s.Initial, initial, s}, segment{s.Vowel, nucleus, s})
	if s.Final != "" {
		d = append(d, segment{s.Final, final, s})
	}
	return d
}
