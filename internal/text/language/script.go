package language

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// script knows the characters that a language is written in.
type script struct {
	unspaced                 []*unicode.RangeTable
	joinsNext, joinsPrevious string
	letters, repeat, silent  string
	replacer                 *strings.Replacer
}

func newScript(rules scriptRules, c *checker) *script {
	s := &script{
		joinsNext:     strings.Join(rules.JoinsNext, ""),
		joinsPrevious: strings.Join(rules.JoinsPrevious, ""),
		letters:       strings.Join(rules.Letters, ""),
		repeat:        strings.Join(rules.Repeat, ""),
		silent:        strings.Join(rules.Silent, ""),
		replacer:      newReplacer(rules.Replace, normalize, strings.ToLower, path{"script", "replace"}, c),
	}
	for _, name := range rules.Unspaced {
		if unicode.Scripts[name] == nil {
			c.fail(path{"script", "unspaced"}, "%q is not a script; give its name in Unicode, such as Lao or Hiragana", name)
		}
		s.unspaced = append(s.unspaced, unicode.Scripts[name])
	}
	return s
}

// normalize returns text in lower case and normal form KC, with plain spaces and
// apostrophes, and without invisible characters.
func normalize(text string) string {
	return norm.NFC.String(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case r == '’':
			return '\''
		case unicode.In(r, unicode.Cf, unicode.Variation_Selector):
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(text)))
}

// fold gives all ways of typing a text one form.
func (s *script) fold(text string) string {
	return s.replacer.Replace(strings.Join(strings.Fields(normalize(text)), " "))
}

// kind is what a character does in a text.
type kind uint8

const (
	other    kind = iota // a symbol that only the lexicon can read
	spaced               // part of a word that spaces or punctuation delimit
	unspaced             // part of a word that only the lexicon delimits
	space
	silent
	phraseEnd
	repeat
)

func (s *script) kind(r rune) kind {
	switch {
	case r == ' ':
		return space
	case strings.ContainsRune(s.repeat, r):
		return repeat
	case strings.ContainsRune(s.silent+`"'-/|`, r) || unicode.In(r, unicode.Ps, unicode.Pe, unicode.Pi, unicode.Pf):
		return silent
	case unicode.IsDigit(r) || strings.ContainsRune(phoneSymbols, r):
		return spaced
	case unicode.IsPunct(r) && !strings.ContainsRune(`%‰&*\§`, r):
		return phraseEnd
	case unicode.In(r, s.unspaced...):
		return unspaced
	case unicode.IsLetter(r) || unicode.IsMark(r):
		return spaced
	}
	return other
}

// cluster is the smallest piece of text: no word starts or ends inside one.
type cluster struct {
	start, end int
	kind       kind
}

// clusters cuts a folded text. A word of a spaced script is one cluster, with any
// hyphens, dots, bars and apostrophes inside it.
func (s *script) clusters(text string) (clusters []cluster) {
	var previous rune
	for i, r := range text {
		c := cluster{i, i + utf8.RuneLen(r), s.kind(r)}
		if n := len(clusters); n > 0 && s.continues(clusters[n-1].kind, previous, text[i:]) {
			clusters[n-1].end = c.end
		} else {
			clusters = append(clusters, c)
		}
		previous = r
	}
	return clusters
}

// continues reports whether the start of rest belongs to the cluster that ends in previous.
func (s *script) continues(last kind, previous rune, rest string) bool {
	r, size := utf8.DecodeRuneInString(rest)
	switch this := s.kind(r); last {
	case unspaced:
		return unicode.IsMark(r) ||
			this == unspaced && (strings.ContainsRune(s.joinsNext, previous) || strings.ContainsRune(s.joinsPrevious, r))
	case spaced:
		next, _ := utf8.DecodeRuneInString(rest[size:])
		inNumber := strings.ContainsRune(",:", r) && unicode.IsDigit(previous) && unicode.IsDigit(next)
		return this == spaced || inNumber || strings.ContainsRune("-.|'", r) && s.kind(next) == spaced
	}
	return false
}

// spelledOut reports whether a word of so many syllables is the names of its
// letters. One with dots inside is plainly an abbreviation, and does not count.
func (s *script) spelledOut(word string, syllables int) bool {
	word = strings.TrimSuffix(word, ".")
	return strings.Trim(word, s.letters) == "" && syllables >= utf8.RuneCountInString(word)
}

// newReplacer makes one pass over a text, and prefers longer keys. Its keys are
// put in the form that the text will have.
func newReplacer(
	rules map[string]string, keyForm, valueForm func(string) string, at path, c *checker,
) *strings.Replacer {
	keys := sortedKeys(rules)
	slices.SortStableFunc(keys, func(a, b string) int { return len(keyForm(b)) - len(keyForm(a)) })
	var pairs []string
	for _, key := range keys {
		value := valueForm(rules[key])
		if keyForm(key) == "" || len(value) > 2*maxSymbolBytes || strings.ContainsAny(value, "\x00\n") {
			c.fail(at.to(key), "%q cannot be replaced by %.70q; replace some text by at most %d bytes on one line",
				key, value, 2*maxSymbolBytes)
			continue
		}
		pairs = append(pairs, keyForm(key), value)
	}
	return strings.NewReplacer(pairs...)
}
