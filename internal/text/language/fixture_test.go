package language

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/textfile"
)

var profileNames = []string{"thai", "mandarin", "cantonese", "toki-pona"}

// smallLexicon mixes the formats, and has the traps of real lexicons.
const smallLexicon = `ฉัน	tɕʰ a˩˩˦ n
กิน	k i˧ n
ข้าว	kʰ aː w 2
น้ำ	n aː˦˥ m
มา	m aː˧
มาก	m aː˥˩ k̚
มากมาย	m aː˥˩ k̚ m aː˧ j
มาก.	m aː˧ k ɔː˧
กิ	k i˨˩
แมว	m-xx-w^-0
เด็ก	d e k̚ 1
ตา	t aː˧
ตาก	t aː˨˩ k̚
กลม	k l o˧ m
กลมกลืน	k l o˧ m k l ɯː˧ n
ลม	l o˧ m
กรุงเทพ	k r u˧ ŋ tʰ eː˥˩ p̚
ก	k ɔː˧
ท	tʰ ɔː˧
ม	m ɔː˧
ทม	tʰ ɔː˧ m ɔː˧
ม.ค.	m ɔː˧ kʰ ɔː˧
TV	tʰ iː˧ w iː˧
2	s ɔː ŋ 4
5	h aː 2
`

func readFile(t testing.TB, path string) Source {
	t.Helper()
	text, err := textfile.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return Source{filepath.Base(path), text}
}

func profileSource(t testing.TB, name string) Source {
	if text, found := configs.Language(name); found {
		return Source{name + ".yaml", string(text)}
	}
	return readFile(t, filepath.Join("testdata", name+".yaml"))
}

// load fails on any line of the lexicon that is ignored.
func load(t testing.TB, name, lexicon string) *Language {
	t.Helper()
	l, ignored, err := New(profileSource(t, name), Source{Text: lexicon})
	if err != nil || ignored != nil {
		t.Fatal(err, ignored)
	}
	return l
}

func notation(syllables []Syllable) string {
	var written []string
	for _, s := range syllables {
		written = append(written, strings.TrimSuffix(strings.Join(s.Phones, "-")+"-"+s.Tone, "-"))
	}
	return strings.Join(written, "|")
}

// show writes each word of a text as word has it, or else the error.
func show(l *Language, text string, word func(Word) string) string {
	s, err := l.Read(text)
	if err != nil {
		return err.Error()
	}
	var shown []string
	for i, w := range s.Words {
		shown = append(shown, strings.TrimSuffix(word(w)+"/"+w.PartOfSpeech, "/"))
		if w.EndsPhrase && i+1 < len(s.Words) {
			shown = append(shown, "#")
		}
	}
	return strings.Join(shown, " ")
}

func spelled(w Word) string { return w.Text }

func said(w Word) string {
	var all []string
	for _, p := range w.Pronunciations {
		all = append(all, notation(p))
	}
	return strings.Join(all, " or ")
}

func expect(t *testing.T, l *Language, word func(Word) string, cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		if got := show(l, text, word); got != want {
			t.Errorf("%q reads as %q, not %q", text, got, want)
		}
	}
}
