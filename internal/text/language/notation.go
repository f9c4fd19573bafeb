package language

import (
	"fmt"
	"strings"
)

// readNotation reads a word such as "kh-o-n^-0|th-a-j^-0".
func (v *inventory) readNotation(word string) (code, error) {
	var all code
	for _, syllable := range strings.FieldsFunc(word, func(r rune) bool { return r == '|' || r == '.' || r == ' ' }) {
		names, end := strings.Split(syllable, "-"), byte(firstTone)
		if v.tonal() {
			var found bool
			end, found = v.toneCode(names[len(names)-1])
			if !found {
				return "", fmt.Errorf("the syllable %.40q does not end in a tone; end it with - and one of %s",
					syllable, strings.Join(v.tones, " "))
			}
			names = names[:len(names)-1]
		}
		phones, err := v.phoneCodes(names)
		if err != nil {
			return "", fmt.Errorf("in the syllable %.40q, %w; use those of the profile, and put | between syllables",
				syllable, err)
		}
		phones += code([]byte{end})
		if !v.wellFormed(phones) {
			return "", fmt.Errorf("%.40q is not a syllable; "+
				"write its initial, its nucleus and any final, in that order, by the profile's names for each part", syllable)
		}
		all += phones
	}
	if all == "" {
		return "", fmt.Errorf("%.40q has no syllables; write a pronunciation", word)
	}
	return all, nil
}

// resemblesNotation tells a typo in the notation from a word with a hyphen: two
// of its pieces are phones, or one is and another is a tone.
func (v *inventory) resemblesNotation(word string) bool {
	var phones, tones int
	for piece := range strings.FieldsFuncSeq(word, func(r rune) bool { return strings.ContainsRune("-|. ", r) }) {
		if _, found := v.index[piece]; found {
			phones++
		} else if _, found := v.toneCode(piece); found {
			tones++
		}
	}
	return strings.Contains(word, "-") && phones > 0 && phones+tones > 1
}
