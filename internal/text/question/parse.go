package question

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/textfile"
)

const example = `QS "name" {*-a+*,*-e+*}`

// Parse reads the text of a .hed file, in UTF-8 with LF line ends. The file's
// name serves only in errors, which are of type *textfile.Error.
//
// Each question reads QS "name" {pattern,pattern}. Names and patterns may be
// quoted or bare, and a list may span lines. Outside the braces, # and // start
// a comment.
//
// A file with a CQS, or with a pattern that is plainly part of a label, is
// Merlin's, and is translated into HTS's patterns: see Set.Warnings and
// Set.Differences.
func Parse(file, text string) (*Set, error) {
	if len(text) > maxFileBytes {
		return nil, textfile.Errorf(file, 0,
			"is over %d MiB, too large for a question file; check that it is the right one", maxFileBytes>>20)
	}
	p := parser{rest: text, line: 1}
	var definitions []definition
	for p.skipComments(); p.rest != ""; p.skipComments() {
		d, err := p.definition()
		if err != nil {
			return nil, textfile.Errorf(file, d.line, "%v", err)
		}
		definitions = append(definitions, d)
	}
	if len(definitions) == 0 {
		return nil, textfile.Errorf(file, 1, "there are no questions; add lines such as %s", example)
	}
	return translate(file, definitions)
}

type parser struct {
	rest   string
	line   int
	budget budget
}

func (p *parser) definition() (d definition, err error) {
	d.line = p.line
	command := p.bare(`"'{`)
	d.numeric = command == "CQS"
	if !d.numeric && command != "QS" {
		return d, fmt.Errorf("expected QS, found %.30q; remove the line, or write it as %s", command+p.restOfLine(), example)
	}
	if d.Question, err = p.question(); err != nil {
		return d, err
	}
	return d, p.budget.spend(d.Question)
}

func (p *parser) question() (q Question, err error) {
	if q.Name, err = p.word("{"); err != nil {
		return q, err
	}
	if q.Name == "" || !p.accept("{") {
		return q, fmt.Errorf("QS needs a name and then {; write it as %s", example)
	}
	for !p.accept("}") && len(q.Patterns) <= maxPatterns {
		pattern, err := p.word(",}")
		if err != nil {
			return q, err
		}
		if pattern != "" { // a stray comma is harmless
			q.Patterns = append(q.Patterns, pattern)
		}
		if !p.accept(",") && !strings.HasPrefix(p.rest, "}") {
			return q, fmt.Errorf("question %.60q lacks a comma or } after %.60q; "+
				"separate patterns with commas, and end the list with }", q.Name, pattern)
		}
	}
	if len(q.Patterns) == 0 {
		return q, fmt.Errorf("question %.60q has no patterns; remove it, or write it as %s", q.Name, example)
	}
	return q, nil
}

// word reads a quoted string, or a bare one that ends at a space or one of stops.
func (p *parser) word(stops string) (string, error) {
	p.skipSpace()
	if p.rest == "" || p.rest[0] != '"' && p.rest[0] != '\'' {
		word := p.bare(stops)
		if strings.Contains(word, "*，") {
			return "", fmt.Errorf("%.30q has a full-width comma; use a plain one", word)
		}
		if strings.ContainsAny(word, "“”‘") || strings.HasSuffix(word, `"`) {
			return "", fmt.Errorf(`%.30q has a curly or unpaired quote; put a plain " at both ends`, word)
		}
		return word, nil
	}
	quote := p.rest[:1]
	word, _, closed := strings.Cut(p.rest[1:], quote)
	if !closed || strings.Contains(word, "\n") {
		return "", fmt.Errorf("a quote is not closed; add the second %s", quote)
	}
	p.rest = p.rest[len(word)+2:]
	return word, nil
}

func (p *parser) bare(stops string) (word string) {
	end := strings.IndexFunc(p.rest, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(stops, r) })
	if end < 0 {
		end = len(p.rest)
	}
	word, p.rest = p.rest[:end], p.rest[end:]
	return word
}

func (p *parser) accept(token string) (found bool) {
	p.skipSpace()
	p.rest, found = strings.CutPrefix(p.rest, token)
	return found
}

func (p *parser) restOfLine() string {
	line, _, _ := strings.Cut(p.rest, "\n")
	return line
}

func (p *parser) skipSpace() {
	rest := strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	p.line += strings.Count(p.rest[:len(p.rest)-len(rest)], "\n")
	p.rest = rest
}

func (p *parser) skipComments() {
	for p.accept("#") || p.accept("//") {
		p.rest = p.rest[len(p.restOfLine()):]
	}
}
