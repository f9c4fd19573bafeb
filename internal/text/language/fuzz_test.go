package language

import (
	"bytes"
	"errors"
	"testing"

	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/textfile"
)

var fuzzTexts = []string{
	"ฉันกินข้าวๆ มาก.\nม.ค. ปลากิน",
	"kh-aa-w^-2|z-@@-0/NCMN # TV 2.5",
	"Xī'ān nar3, lu:4 你好",
	"toki a-n^",
}

// exercise checks that a text gives sound labels, or one of the promised errors.
func exercise(t *testing.T, l *Language, text string) {
	s, err := l.Read(text)
	if err != nil {
		_, unknown := errors.AsType[*UnknownError](err)
		if _, fault := errors.AsType[*textfile.Error](err); !unknown && !fault {
			t.Fatalf("%q gives a %T", text, err)
		}
		return
	}
	for _, word := range s.Words {
		if _, err := l.inventory.readNotation(notation(word.Pronunciations[0])); err != nil {
			t.Fatalf("%q gives %v: %v", text, word, err)
		}
	}
	for _, one := range l.Labels(s, s.Default()).Labels {
		if _, known := l.inventory.index[label.Phone(one.Context)]; !known && !label.IsPause(label.Phone(one.Context)) {
			t.Fatalf("%q gives %s", text, one.Context)
		}
	}
}

// exerciseAll checks that a language can be stored and used.
func exerciseAll(t *testing.T, l *Language) {
	decoded, err := Decode(l.Encode())
	if err != nil || !bytes.Equal(decoded.Encode(), l.Encode()) || l.Questions() == nil {
		t.Fatalf("the language changes when stored, or has no questions (%v)", err)
	}
	for _, text := range fuzzTexts {
		exercise(t, decoded, text)
	}
}

func FuzzRead(f *testing.F) {
	languages := []*Language{load(f, "thai", smallLexicon), load(f, "mandarin", "你好 nǐhǎo"), load(f, "toki-pona", "")}
	for _, text := range fuzzTexts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, l := range languages {
			exercise(t, l, text)
		}
	})
}

func FuzzLexicon(f *testing.F) {
	l := load(f, "thai", "")
	f.Add(smallLexicon)
	f.Add("มา\t0.5\t1\tm aː˧ . k-aa-0")
	f.Fuzz(func(t *testing.T, text string) {
		var err error
		if l.lexicon, _, err = l.readLexicon(Source{Text: text}); err == nil {
			exerciseAll(t, l)
		}
	})
}

func FuzzProfile(f *testing.F) {
	for _, name := range profileNames {
		f.Add(profileSource(f, name).Text)
	}
	f.Add("---")
	f.Fuzz(func(t *testing.T, text string) {
		if l, _, err := New(Source{Text: text}, Source{}); err == nil {
			exerciseAll(t, l)
		}
	})
}

func FuzzDecode(f *testing.F) {
	f.Add(load(f, "thai", smallLexicon).Encode())
	f.Add(load(f, "toki-pona", "ฉัน toki").Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if l, err := Decode(data); err == nil {
			exerciseAll(t, l)
		}
	})
}
