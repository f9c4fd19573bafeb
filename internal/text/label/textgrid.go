package label

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/textfile"
)

// IsTextGrid reports whether decoded text starts as Praat's files do.
func IsTextGrid(text string) bool {
	text = strings.TrimSpace(text)
	line, _, _ := strings.Cut(text[:min(len(text), 100)], "\n")
	return strings.Contains(line, `"ooTextFile`) || strings.HasPrefix(line, `"Praat chronological`)
}

// gridTier is an interval tier as it was read. Its labels leave out the empty intervals.
type gridTier struct {
	Tier
	line       int
	start, end int64
}

const maxTiers = 1000

// parseTextGrid returns the interval tiers that have any text.
func parseTextGrid(file, text string) (tiers []gridTier, err error) {
	if len(text) > MaxFileSize {
		return nil, textfile.Errorf(file, 0,
			"is over %d MiB, too large for the TextGrid of an utterance; split the recording", MaxFileSize>>20)
	}
	s := gridScanner{file: file, rest: text, line: 1}
	if !strings.HasPrefix(s.text(), "ooTextFile") || s.text() != "TextGrid" {
		return nil, textfile.Errorf(file, 1,
			`is not a TextGrid in Praat's long or short format; select the TextGrid in Praat, and choose "Save as text file"`)
	}
	s.time()
	s.time()
	if s.take(flagToken) == "<exists>" {
		for range s.count(maxTiers, "tiers") {
			if tier := s.tier(); len(tier.Labels) > 0 {
				tiers = append(tiers, tier)
			}
		}
	}
	if kind, _ := s.next(); kind != endToken {
		s.fail("there is more after the last tier; correct the sizes, or save the file again in Praat")
	}
	return tiers, s.err
}

func (s *gridScanner) tier() (t gridTier) {
	class := s.text()
	if class != "IntervalTier" && class != "TextTier" {
		s.fail("expected a tier, found %.40q; correct the size of the tier before, or save the file again in Praat", class)
	}
	t.Name = strings.TrimSpace(s.text())
	t.line = s.line
	t.start, t.end = s.time(), s.time()
	var end int64
	for n := s.count(2*maxLabels, "intervals or points in a tier"); n > 0 && s.err == nil; n-- {
		l := Label{Start: s.time()}
		if class == "TextTier" { // of points, which say nothing of phones or words
			s.text()
			continue
		}
		l.End = s.time()
		if l.End < l.Start || !trimOverlap(&l, end) {
			s.fail("the interval from %g to %g s runs backwards, or overlaps the one before; put the intervals in order",
				float64(l.Start)/TicksPerSecond, float64(l.End)/TicksPerSecond)
		}
		end = l.End
		l.Context = strings.TrimSpace(s.text())
		l.Line = s.line
		if l.Context != "" {
			t.Labels = append(t.Labels, l)
		}
	}
	t.end = max(t.end, end)
	return t
}

// Both of Praat's formats are one series of tokens. What the long one adds, such
// as xmin = and item [1]:, is comment.
type token string

const (
	endToken    token = "the end of the file"
	textToken   token = "a text in quotes"
	numberToken token = "a number"
	flagToken   token = "<exists>"
)

// gridScanner keeps its first fault, and returns zero values from then on.
type gridScanner struct {
	file, rest   string
	line         int // of the latest token
	pendingLines int // line ends since the start of that token
	err          error
}

func (s *gridScanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = textfile.Errorf(s.file, s.line, format, args...)
		s.rest = ""
	}
}

func (s *gridScanner) advance(n int) (text string) {
	text, s.rest = s.rest[:n], s.rest[n:]
	s.pendingLines += strings.Count(text, "\n")
	return text
}

// until advances to the first rune that is a stop.
func (s *gridScanner) until(stop func(rune) bool) string {
	if n := strings.IndexFunc(s.rest, stop); n >= 0 {
		return s.advance(n)
	}
	return s.advance(len(s.rest))
}

func (s *gridScanner) next() (token, string) {
	separates := func(r rune) bool { return r == '=' || unicode.IsSpace(r) }
	for {
		s.until(func(r rune) bool { return !separates(r) })
		if s.rest == "" {
			return endToken, ""
		}
		s.line += s.pendingLines
		s.pendingLines = 0
		switch s.rest[0] {
		case '"':
			return textToken, s.quoted()
		case '!':
			s.until(func(r rune) bool { return r == '\n' })
		case '[':
			s.until(func(r rune) bool { return r == ']' || r == '\n' })
		case '<':
			return flagToken, s.until(separates)
		default:
			if word := s.until(separates); numeric(word) {
				return numberToken, word
			}
		}
	}
}

// quoted reads a text, in which a quote is doubled.
func (s *gridScanner) quoted() string {
	for end := 1; ; end++ {
		n := strings.IndexByte(s.rest[end:], '"')
		if n < 0 {
			s.fail(`a text has no closing quote; add it, and write "" for a quote within a text`)
			return ""
		}
		end += n + 1
		if strings.HasPrefix(s.rest[end:], `"`) {
			continue
		}
		text := s.advance(end)[1 : end-1]
		if s.until(func(r rune) bool { return r == '!' || unicode.IsSpace(r) }) != "" {
			s.fail(`a text goes on after its closing quote; write "" for a quote within a text`)
		}
		return strings.ReplaceAll(text, `""`, `"`)
	}
}

func (s *gridScanner) take(want token) string {
	kind, value := s.next()
	if kind != want {
		s.fail("expected %s, found %s; the file is cut short or a size in it is wrong, so save it again in Praat", want, kind)
		return ""
	}
	return value
}

func (s *gridScanner) text() string { return s.take(textToken) }

func (s *gridScanner) time() int64 {
	word := s.take(numberToken)
	seconds, err := strconv.ParseFloat(word, 64)
	ticks := math.Round(seconds * TicksPerSecond)
	if err != nil || ticks < -roundingTolerance || ticks > maxTime {
		s.fail("%.40q is not a time; write seconds with a decimal point, from 0 to a day", word)
		return 0
	}
	return max(int64(ticks), 0)
}

func (s *gridScanner) count(limit int, what string) int {
	word := s.take(numberToken)
	n, err := strconv.Atoi(word)
	if err != nil || n < 0 || n > limit {
		s.fail("there cannot be %.40s %s; the limit is %d, so split the recording into utterances", word, what, limit)
		return 0
	}
	return n
}
