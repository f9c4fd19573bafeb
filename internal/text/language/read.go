package language

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/textfile"
)

// Sentence is the words of one transcript.
type Sentence struct{ Words []Word }

// Word is a word with the ways to say it.
type Word struct {
	Text           string       // in lower case
	PartOfSpeech   string       // empty unless the transcript gives it
	Pronunciations [][]Syllable // at least one, all different, the most likely first
	EndsPhrase     bool         // always true of the last word
}

// Syllable is a syllable's phones, in order, and its tone.
type Syllable struct {
	Phones []string
	Tone   string // empty in a language without tones
}

// UnknownError lists the words of a transcript that cannot be pronounced.
type UnknownError struct {
	Words []string // in order, with repeats
	Line  int      // of the first
}

func (e *UnknownError) Error() string {
	const maxShown = 10
	var shown []string
	for _, word := range e.Words {
		if quoted := fmt.Sprintf("%.60q", word); !slices.Contains(shown, quoted) {
			if len(shown) == maxShown {
				shown = append(shown, "and more")
				break
			}
			shown = append(shown, quoted)
		}
	}
	return "no pronunciation for " + strings.Join(shown, ", ") +
		"; correct the spelling, give a lexicon that has it, or write it in phonetic notation"
}

// The limits of a transcript, far above any sentence.
const (
	maxTextBytes = 1 << 16
	maxLineBytes = 1 << 14
	maxWordBytes = 1000
	maxSyllables = 1000
)

// reader builds the sentence of one transcript.
type reader struct {
	*Language
	transcript string
	omits      map[*spelling]bool // whether the transcript may leave tones unmarked
	words      []Word
	syllables  int
	unknown    *UnknownError

	last      token // the latest that is not a space
	afterGap  bool  // a space has come since
	gaps      []int // the words after which a space parts two runs of unspaced script
	runLength []int // the words in each such run
	tagged    bool
}

// Read reads the whole of a transcript. Its error is an *UnknownError, or a
// *textfile.Error without a file name.
func (l *Language) Read(text string) (*Sentence, error) {
	if len(text) > maxTextBytes {
		return nil, textfile.Errorf("", 1,
			"the text is over %d bytes long; give each sentence a transcript of its own", maxTextBytes)
	}
	text, err := textfile.Decode("", []byte(text))
	if err != nil {
		return nil, err
	}
	r := reader{Language: l, transcript: text, omits: map[*spelling]bool{}}
	for i, line := range strings.Split(text, "\n") {
		line = l.script.fold(line)
		if len(line) > maxLineBytes {
			return nil, textfile.Errorf("", i+1,
				"the line is over %d bytes long; give each sentence a transcript of its own", maxLineBytes)
		}
		for _, t := range r.segment(line) {
			if err := r.take(t, i+1); err != nil {
				return nil, textfile.Errorf("", i+1, "%v", err)
			}
		}
		r.afterGap = true
	}
	switch {
	case r.unknown != nil:
		return nil, r.unknown
	case len(r.words) == 0:
		return nil, textfile.Errorf("", 1, "there are no words; write what is said")
	}
	r.endPhrases()
	return &Sentence{r.words}, nil
}

// pronounce reads a word in the notation or a romanisation, or returns "".
func (r *reader) pronounce(word string) code {
	if len(word) > maxWordBytes {
		return ""
	}
	if p, err := r.inventory.readNotation(word); err == nil {
		return p
	}
	for _, s := range r.spellings {
		if !s.romanised {
			continue
		}
		if _, known := r.omits[s]; !known {
			r.omits[s] = s.omitsTones(r.transcript)
		}
		if p := s.read(word, word, r.omits[s]); p != "" {
			return p
		}
	}
	return ""
}

func (r *reader) take(t token, line int) error {
	switch n := len(r.words); {
	case t.pronunciations != nil:
		r.countRun(t)
		word := Word{Text: t.text}
		for _, p := range t.pronunciations {
			word.Pronunciations = append(word.Pronunciations, r.inventory.syllables(p))
		}
		r.words = append(r.words, word)
		r.syllables += len(word.Pronunciations[0])
	case t.unknown():
		if err := r.diagnose(t.text); err != nil {
			return err
		}
		if r.unknown == nil {
			r.unknown = &UnknownError{Line: line}
		}
		r.unknown.Words = append(r.unknown.Words, t.text)
		r.words = append(r.words, Word{Pronunciations: [][]Syllable{nil}}) // for marks that follow
	case t.kind == space:
		r.afterGap = true
		return nil
	case t.tag:
		if err := r.tag(t.text[1:]); err != nil {
			return err
		}
	case t.kind == repeat && n == 0:
		return fmt.Errorf("%s has no word to repeat; put it after one", t.text)
	case t.kind == repeat:
		r.words[n-1].EndsPhrase = false
		r.words = append(r.words, r.words[n-1])
		r.syllables += len(r.words[n].Pronunciations[0])
	case t.kind == phraseEnd && n > 0:
		r.words[n-1].EndsPhrase = true
	}
	r.last, r.afterGap = t, false
	if r.syllables > maxSyllables {
		return fmt.Errorf("there are over %d syllables; give each sentence a transcript of its own", maxSyllables)
	}
	return nil
}

// diagnose returns the error in an unknown word that seems meant as notation or romanisation.
func (r *reader) diagnose(word string) error {
	if len(word) > maxWordBytes {
		return fmt.Errorf("%.20q… is over %d bytes long; put spaces between words", word, maxWordBytes)
	}
	for _, s := range r.spellings {
		if s.romanised && s.read(word, word, true) != "" {
			return fmt.Errorf("%.40q lacks a tone; give every syllable its tone, or use tone marks throughout", word)
		}
	}
	if r.inventory.resemblesNotation(word) {
		_, err := r.inventory.readNotation(word)
		return err
	}
	return nil
}

func (r *reader) tag(name string) error {
	n := len(r.words)
	switch {
	case len(r.tags) == 0:
		return errors.New("a slash gives a part of speech, and the profile lists none; remove it")
	case r.tags[name] == "":
		return fmt.Errorf("%.40q after a slash is not a part of speech; use one of %s",
			name, strings.Join(r.profile.PartsOfSpeech, " "))
	case r.last.kind == phraseEnd, r.last.kind == silent && (n == 0 || r.words[n-1].PartOfSpeech != ""):
		// Taggers tag punctuation too.
	case n == 0 || r.last.tag:
		return fmt.Errorf("/%s does not follow a word; give each word one part of speech at most", r.tags[name])
	default:
		r.words[n-1].PartOfSpeech = r.tags[name]
	}
	r.tagged = true
	return nil
}

// countRun counts the word about to be added into its run of unspaced script.
func (r *reader) countRun(t token) {
	if t.kind != unspaced {
		return
	}
	// Typists put a space after a repeat mark or an abbreviation, wherever it is.
	if c := r.script.clusters(r.last.text); r.afterGap && len(c) > 0 && c[len(c)-1].kind == unspaced {
		r.gaps = append(r.gaps, len(r.words)-1)
	}
	if r.afterGap || r.last.kind != unspaced || r.runLength == nil {
		r.runLength = append(r.runLength, 0)
	}
	r.runLength[len(r.runLength)-1]++
}

// endPhrases ends a phrase at each space in unspaced script, unless the spaces
// separate words: then most runs are one word long, or words have tags.
func (r *reader) endPhrases() {
	longer := slices.DeleteFunc(slices.Clone(r.runLength), func(words int) bool { return words == 1 })
	if 2*len(longer) >= len(r.runLength) && !r.tagged {
		for _, word := range r.gaps {
			r.words[word].EndsPhrase = true
		}
	}
	r.words[len(r.words)-1].EndsPhrase = true
}
