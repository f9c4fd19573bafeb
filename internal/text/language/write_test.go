package language

import (
	"reflect"
	"testing"
)

func TestWrittenGivesAWordOneForm(t *testing.T) {
	mandarin, thai := load(t, "mandarin", "你好\tni3 hao3"), load(t, "thai", "")
	for _, c := range []struct {
		l          *Language
		text, want string
	}{
		{mandarin, "Nǐhǎo", "ni3hao3"}, {mandarin, "你好", "你好"}, {mandarin, "xī'ān", "xi1an1"}, {mandarin, "de0", "de5"},
		{mandarin, "jü3", "ju3"}, {mandarin, "lü4", "lv4"}, {mandarin, "yuan2", "yuan2"}, {mandarin, "ye3", "ye3"},
		{mandarin, "zhi1", "zhi1"}, {mandarin, "z-ii-4", "zi4"}, {mandarin, "liu2", "liu2"}, {mandarin, "nar3", "nar3"},
		{mandarin, "z-i-4", "z-i-4"}, {thai, "KH-o-n^-0.th-a-j^-0", "kh-o-n^-0|th-a-j^-0"},
	} {
		if got := show(c.l, c.text, c.l.Written); got != show(c.l, c.want, spelled) {
			t.Errorf("%s is written %s, want %s", c.text, got, c.want)
		}
	}
}

func TestEverySyllableIsSpeltSoThatItReadsBack(t *testing.T) {
	for _, name := range profileNames {
		l := load(t, name, "")
		p, n := l.profile.Phones, 0
		for _, initial := range p.Initial {
			for _, nucleus := range p.Nucleus {
				n++
				s := Syllable{[]string{initial, nucleus}, l.inventory.tones[n%len(l.inventory.tones)]}
				if len(p.Final) > 0 && n%3 > 0 {
					s.Phones = append(s.Phones, p.Final[n%len(p.Final)])
				}
				word := []Syllable{s, {[]string{nucleus}, s.Tone}}
				if p.NeedsInitial || n%2 == 0 {
					word = word[:1]
				}
				if read, err := l.Read(l.Spell(word)); err != nil || len(read.Words) != 1 ||
					!reflect.DeepEqual(read.Words[0].Pronunciations[0], word) {
					t.Fatalf("%s: %v is spelt %s, which reads as %v, %v", name, word, l.Spell(word), read, err)
				}
			}
		}
	}
}
