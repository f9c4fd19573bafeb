package question

import (
	"fmt"
	"strings"
	"unicode"
)

const example = `QS "name" {*-a+*,*-e+*}`

// Parse reads the text of a .hed file, in UTF-8 with LF line ends. The file's
// name serves only in errors.
//
// Each question reads QS "name" {pattern,pattern}. Names and patterns may be
// quoted or bare, and a list may span lines. Outside the braces, # and // start
// a comment. Merlin's CQS lines and substring patterns are refused.
func Parse(file, text string) (*Set, error) {
	p := parser{rest: text, line: 1}
	var questions []Question
	var lines []int
	type definition struct{ index, line int }
	defined := map[string]definition{}
	for p.skipComments(); p.rest != ""; p.skipComments() {
		line := p.line
		q, err := p.question()
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", file, line, err)
		}
		if first, repeated := defined[q.Name]; !repeated {
			defined[q.Name] = definition{len(questions), line}
			questions, lines = append(questions, q), append(lines, line)
		} else if !samePatterns(q, questions[first.index]) {
			return nil, fmt.Errorf("%s:%d: question %q has other patterns on line %d; rename one of the two", file, line, q.Name, first.line)
		}
	}
	if len(questions) == 0 {
		return nil, fmt.Errorf("%s:1: there are no questions; add lines such as %s", file, example)
	}
	set, err := NewSet(questions)
	if err == nil {
		set.lines = lines
	}
	return set, err
}

type parser struct {
	rest string
	line int
}

func (p *parser) question() (q Question, err error) {
	switch command := p.bare(`"'{`); command {
	case "QS":
	case "CQS":
		return q, fmt.Errorf("CQS asks for a number, and trees need yes or no; remove the line, or write a question per value, as in %s", example)
	default:
		return q, fmt.Errorf("expected QS, found %.30q; remove the line, or write it as %s", command+p.restOfLine(), example)
	}
	if q.Name, err = p.word("{"); err != nil {
		return q, err
	}
	if q.Name == "" || !p.accept("{") {
		return q, fmt.Errorf("QS needs a name and then {; write it as %s", example)
	}
	for !p.accept("}") {
		pattern, err := p.word(",}")
		if err != nil {
			return q, err
		}
		if isFragment(pattern) {
			return q, fmt.Errorf("pattern %q has no *, so it must equal a whole label, but it looks like part of one, as in Merlin's files; write * wherever the label goes on, as in %q", pattern, "*"+pattern+"*")
		}
		if pattern != "" { // a stray comma is harmless
			q.Patterns = append(q.Patterns, pattern)
		}
		if !p.accept(",") && !strings.HasPrefix(p.rest, "}") {
			return q, fmt.Errorf("question %q lacks a comma or } after %q; separate patterns with commas, and end the list with }", q.Name, pattern)
		}
	}
	if len(q.Patterns) == 0 {
		return q, fmt.Errorf("question %q has no patterns; remove it, or write it as %s", q.Name, example)
	}
	return q, nil
}

// isFragment tells Merlin's substring patterns, such as -aa+, from whole
// labels, such as pau or h#, by a field separator at either end.
func isFragment(pattern string) bool {
	return len(pattern) > 1 && !strings.Contains(pattern, "*") &&
		(strings.ContainsAny(pattern[:1], "-+^=_/~|&$!;#:") || strings.ContainsAny(pattern[len(pattern)-1:], "-+^=_/|&$!;"))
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
	word, _, closed := strings.Cut(p.restOfLine()[1:], quote)
	if !closed {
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
