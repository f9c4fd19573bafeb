package tone

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/tutti-speech/tutti/internal/text/question"
)

// Probe finds out which questions ask about tone. Their names and patterns cannot
// be trusted to say, so it puts other tones into labels, and sees which answers change.
type Probe struct {
	names     []string
	fields    []field
	questions *question.Set
	// Tonal marks the questions found so far.
	Tonal         question.Answers
	before, after question.Answers
}

// field is a place where labels hold a tone.
type field struct {
	*regexp.Regexp
	seen bool
}

// NewProbe returns a probe of the questions. The system must be valid.
func NewProbe(s System, questions *question.Set) *Probe {
	answers := func() question.Answers { return make(question.Answers, questions.Words()) }
	p := &Probe{names: s.Names, questions: questions, Tonal: answers(), before: answers(), after: answers()}
	names := strings.ReplaceAll(regexp.QuoteMeta(bytesToRunes(strings.Join(s.Names, " "))), " ", "|")
	expand := strings.NewReplacer(`\\`, `\\`, `\*`, `.*`, `\?`, `.`, regexp.QuoteMeta(Mark), "("+names+")")
	for _, pattern := range []string{s.Current, s.Previous, s.Next} {
		if pattern != "" {
			expression := "(?s)^" + expand.Replace(regexp.QuoteMeta(bytesToRunes(pattern))) + "$"
			p.fields = append(p.fields, field{Regexp: regexp.MustCompile(expression)})
		}
	}
	return p
}

// Add tries every tone in each of a label's places for one.
func (p *Probe) Add(context string) {
	p.questions.Answer(context, p.before)
	wide := bytesToRunes(context)
	for i := range p.fields {
		at := p.fields[i].FindStringSubmatchIndex(wide)
		if at == nil {
			continue
		}
		p.fields[i].seen = true
		start := utf8.RuneCountInString(wide[:at[2]])
		end := utf8.RuneCountInString(wide[:at[3]])
		for _, name := range p.names {
			p.questions.Answer(context[:start]+name+context[end:], p.after)
			for w := range p.Tonal {
				p.Tonal[w] |= p.before[w] ^ p.after[w]
			}
		}
	}
}

// Complete reports whether each place has been tried. That is enough for
// questions that each ask about one field of a label.
func (p *Probe) Complete() bool {
	return !slices.ContainsFunc(p.fields, func(f field) bool { return !f.seen })
}

// bytesToRunes makes each byte a character, since ? stands for a byte.
func bytesToRunes(text string) string {
	wide, _ := charmap.ISO8859_1.NewDecoder().String(text) // it has every byte
	return wide
}
