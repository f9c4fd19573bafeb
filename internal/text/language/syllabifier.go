package language

import (
	"iter"
	"strings"
)

// syllabifier cuts one pronunciation into syllables, by dynamic programming.
type syllabifier struct {
	*spelling
	omitsTones bool
	text       string
	extracted  []toneMark
	best       []parse // of the text from each byte on
}

type toneMark struct {
	after int // so many bytes of the text
	tone  byte
}

type parse struct {
	known, possible bool
	cost            int64
	code            code
}

const (
	unitCost      = 1
	noInitialCost = 1 << 16
	syllableCost  = 1 << 32
)

func (p *syllabifier) extractMarks(text string) {
	var rest strings.Builder
	for _, r := range text {
		if tone := p.marks[r]; tone != 0 {
			p.extracted = append(p.extracted, toneMark{rest.Len(), tone})
		} else {
			rest.WriteRune(r)
		}
	}
	p.text = rest.String()
}

// span is a unit, or the lack of one, and where the next starts.
type span struct {
	code code
	end  int
	cost int64
}

// units yields the units of a table that the text has at start, and then none.
func (p *syllabifier) units(t table, start int) iter.Seq[span] {
	return func(yield func(span) bool) {
		if start < len(p.text) {
			for _, u := range t[p.text[start]] {
				if !strings.HasPrefix(p.text[start:], u.text) {
					continue
				}
				end := start + len(u.text)
				if !p.romanised && strings.HasPrefix(p.text[end:], " ") {
					end++
				}
				if !yield(span{u.code, end, unitCost}) {
					return
				}
			}
		}
		yield(span{end: start})
	}
}

func (p *syllabifier) parseFrom(start int) parse {
	start = len(p.text) - len(strings.TrimLeft(p.text[start:], syllableBreaks))
	if start == len(p.text) {
		return parse{possible: true}
	}
	best := &p.best[start]
	if best.known {
		return *best
	}
	best.known = true
	for onset := range p.units(p.parts[initial], start) {
		if onset.code == "" {
			if p.inventory.needsInitial {
				continue
			}
			onset.cost = noInitialCost
		}
		for vowel := range p.units(p.parts[nucleus], onset.end) {
			if vowel.code != "" {
				p.tryCodas(start, span{onset.code + vowel.code, vowel.end, onset.cost + vowel.cost})
			}
		}
	}
	return *best
}

// tryCodas tries each ending for the syllable at start, whose head reaches to the end of its nucleus.
func (p *syllabifier) tryCodas(start int, head span) {
	for toneBefore := range p.units(p.tones, head.end) {
		for coda := range p.units(p.parts[final], toneBefore.end) {
			for toneAfter := range p.units(p.tones, coda.end) {
				tone := p.tone(toneBefore.code+toneAfter.code, start, toneAfter.end)
				if tone == 0 {
					continue
				}
				rest, best := p.parseFrom(toneAfter.end), &p.best[start]
				if cost := syllableCost + head.cost + coda.cost + rest.cost; rest.possible && (!best.possible || cost < best.cost) {
					*best = parse{true, true, cost, head.code + coda.code + code([]byte{tone}) + rest.code}
				}
			}
		}
	}
}

// tone returns the one tone of the syllable from start to end, or 0.
func (p *syllabifier) tone(written code, start, end int) byte {
	for _, mark := range p.extracted {
		if start < mark.after && mark.after <= end {
			written += code([]byte{mark.tone})
		}
	}
	switch {
	case len(written) == 1:
		return written[0]
	case written == "" && p.omitsTones:
		return p.unmarked
	}
	return 0
}
