package textfile

import (
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// toUTF8 converts data from the encoding that it shows. If that fails, it returns
// the text up to the fault, and the reason.
func toUTF8(data string) (text, fault string) {
	if w := wideEncodingOf(data); w.width > 1 {
		return w.decode(data)
	}
	for i := range len(data) {
		if isBinary(rune(data[i])) {
			return data[:i], notText(rune(data[i]), i)
		}
	}
	if utf8.ValidString(data) {
		return data, ""
	}
	first, valid, invalid := countUTF8(data)
	cause := "it is in an older encoding such as Windows-1252, GBK or TIS-620, and does not show which; " +
		"save it as UTF-8, or convert it with iconv -f ITS-ENCODING -t UTF-8"
	switch {
	case valid > invalid || strings.HasPrefix(data, "\ufeff"):
		cause = "the rest is UTF-8, so it was cut short or joined to text in another encoding; " +
			"retype that place, and save it as UTF-8"
	case isThai(data):
		return fromThai(data), ""
	}
	return data[:first], fmt.Sprintf("is not valid Unicode text (byte 0x%02X at offset %d): %s", data[first], first, cause)
}

// isBinary reports whether r is a control character that no text file holds.
func isBinary(r rune) bool { return r < '\t' || '\r' < r && r < 0x1a }

func notText(r rune, offset int) string {
	what := "a zero byte"
	if r != 0 {
		what = fmt.Sprintf("the control character 0x%02X", r)
	}
	return fmt.Sprintf("holds %s at offset %d, so it is not text, or is UTF-16 without a byte-order mark; "+
		"check that it is the right file, and save it as UTF-8", what, offset)
}

// countUTF8 returns the offset of the first invalid byte, and how many of the
// bytes beyond ASCII are valid and invalid.
func countUTF8(data string) (first, valid, invalid int) {
	for i := 0; i < len(data) && invalid < 1<<16; {
		_, size := utf8.DecodeRuneInString(data[i:])
		if size > 1 {
			valid += size
		} else if data[i] >= utf8.RuneSelf {
			if invalid == 0 {
				first = i
			}
			invalid++
		}
		i += size
	}
	return first, valid, invalid
}

// wideEncoding is UTF-16 or UTF-32. The decoders of x/text would replace damage
// with U+FFFD, where users need an error with its offset.
type wideEncoding struct {
	width     int // bytes in a code unit
	bigEndian bool
}

func wideEncodingOf(data string) wideEncoding {
	switch {
	case strings.HasPrefix(data, "\xff\xfe\x00\x00"):
		return wideEncoding{4, false}
	case strings.HasPrefix(data, "\x00\x00\xfe\xff"):
		return wideEncoding{4, true}
	case strings.HasPrefix(data, "\xff\xfe"):
		return wideEncoding{2, false}
	case strings.HasPrefix(data, "\xfe\xff"):
		return wideEncoding{2, true}
	case len(data)%2 != 0:
		return wideEncoding{}
	}
	// Without a mark, UTF-16 shows in the high bytes: zero for ASCII, which
	// includes spaces and line ends, and 0x0E for Thai. Neither occurs in other text.
	data = data[:min(len(data), 1<<16)]
	var high [2]int
	for i := range len(data) {
		if data[i] == 0 || data[i] == 0x0e {
			high[i%2]++
		}
	}
	if larger := max(high[0], high[1]); larger > max(len(data)/64, 1) && larger > 4*min(high[0], high[1]) {
		return wideEncoding{2, high[0] > high[1]}
	}
	return wideEncoding{}
}

// unit returns the code unit that starts data, or -1 if that is too short.
func (w wideEncoding) unit(data string) (r rune) {
	if len(data) < w.width {
		return -1
	}
	for i := range w.width {
		if !w.bigEndian {
			i = w.width - 1 - i
		}
		r = r<<8 | rune(data[i])
	}
	return r
}

func (w wideEncoding) decode(data string) (text, fault string) {
	var b strings.Builder
	b.Grow(len(data) * 3 / 2) // the most that UTF-8 can need
	for i := 0; i < len(data); i += w.width {
		r := w.unit(data[i:])
		if w.width == 2 && utf16.IsSurrogate(r) {
			if pair := utf16.DecodeRune(r, w.unit(data[i+2:])); pair != utf8.RuneError {
				r, i = pair, i+2
			}
		}
		switch {
		case !utf8.ValidRune(r):
			return b.String(), fmt.Sprintf("is not valid Unicode text: "+
				"it starts as UTF-%d, and is cut short or damaged at offset %d; save it again as UTF-8", 8*w.width, i)
		case isBinary(r):
			return b.String(), notText(r, i)
		}
		b.WriteRune(r)
	}
	return b.String(), ""
}
