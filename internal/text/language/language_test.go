package language

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/unicode/norm"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/textfile"
)

func TestLexiconFormats(t *testing.T) {
	for lines, want := range map[string]string{
		"คำ\tkʰ w aː˧ m r uː˦˥":                       "khw-aa-m^-0|r-uu-3",
		"คำ\tt a˨˩ k r aː˥˩":                          "t-a-1|kr-aa-2",
		"คำ\ttɕ a˨˩ k̚ r iː˧":                         "c-a-k^-1|r-ii-0",
		"คำ\tʔ a˦˥ f r i˦˥ k aː˧":                     "z-a-3|fr-i-3|k-aa-0",
		"คำ\tk aː˧ w aː˧ w":                           "k-aa-0|w-aa-w^-0",
		"คำ\tp l a˦˥ s t ɯa˩˩˦ ʔ":                     "pl-a-s^-3|t-vva-4",
		"คำ\tt͡ɕʰ i a̯ ŋ . m a j 1":                   "ch-iia-ng^-0|m-a-j^-1",
		"คำ\tn ɔː k 2 . r ɯː a .":                     "n-@@-k^-2|r-vva-0",
		"คำ\tc aː":                                    "ch-aa-0",
		"คำ   kh-a-m^-0 m-aa-z^-4":                    "kh-a-m^-0|m-aa-4",
		"คำ\tn a˦˥\nคำ\tm aː˧\nคำ\tn a˦˥ ʔ":           "n-a-3 or m-aa-0",
		"คำ\t0.2\tn a˦˥\nคำ\t0.99\t.1\t1.0\t2\tm aː˧": "m-aa-0 or n-a-3",
	} {
		expect(t, load(t, "thai", lines), said, map[string]string{"คำ": want})
	}
	expect(t, load(t, "thai", "จาน\tc aː n"), said, map[string]string{"จาน": "c-aa-n^-0"})
}

func TestUnusableLexiconLines(t *testing.T) {
	bad := []string{
		"<unk>\tspn",
		"คำ",
		"คำ\tkʰ n a˧",
		"คำ\taː˧",
		"คำ\tm aː˧˧",
		"คำ\tm-aa",
		strings.Repeat("ก", 400) + "\tk ɔː˧",
	}
	text := "# a comment\n" + strings.Join(bad, "\n") + "\n"
	_, ignored, err := New(profileSource(t, "thai"), Source{"my.dict", text + smallLexicon})
	if err != nil || len(ignored) != len(bad) {
		t.Fatal(ignored, err)
	}
	for i, err := range ignored {
		if got, ok := errors.AsType[*textfile.Error](err); !ok || got.File != "my.dict" || got.Line != i+2 {
			t.Errorf("%q gives %v", bad[i], err)
		}
	}
	for text, want := range map[string]string{text + "มา\tm aː˧": "7 of 8 entries", "\n": "has no entries"} {
		if _, _, err := New(profileSource(t, "thai"), Source{"my.dict", text}); err == nil ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("%v does not say %q", err, want)
		}
	}
}

func TestFaultsOfAProfile(t *testing.T) {
	text := profileSource(t, "cantonese").Text
	for _, c := range [][3]string{
		{text, "", "p.yaml: is empty"},
		{"name: cantonese", "name: a/b", ":1: the name"},
		{"  final:", "  Final:", `:5: the key "Final" is unknown`},
		{"  final:", "  nucleus:", ":5: mapping key"},
		{"  final: i^", "  final: @ i^", ":5: found character"},
		{"final: i^", "final: a-b i^", ":5: the phone \"a-b\" cannot"},
		{"final: i^", "final: M i^", `:5: the phone "M" is given twice`},
		{"nucleus: aa", "nucleus: sp aa", ":4: in labels"},
		{"StopFinal: p^", "StopFinal: q^", `:8: the class StopFinal holds "q^"`},
		{"StopFinal: p^ t^ k^", "StopFinal: {a: b}", ":8: this value is of the wrong kind; give a list"},
		{"StopFinal", "Pause", ":8: the class"},
		{"names: 1", "names: x 1", `:10: "x" cannot`},
		{"[1 3 6,", "[1 3,", ":9: the constancy groups"},
		{"unspaced: Han", "unspaced: Hanzi", ":13: \"Hanzi\" is not a script"},
		{"romanised: true", "romanised: maybe", ":15: this value is of the wrong kind; give true or false"},
		{"gw: gw", "gw: gv", `:17: "gv" is not a phone`},
		{"{i: i^", "{i: i", ":19: i is not listed under phones.final"},
		{"{i: i^", "{i: ", ":19: the rule"},
		{"6: 6}", "6: 7}", `:20: "7" is not a tone`},
		{"    tones: {", "    marks: {", `:20: "1" is not one combining mark`},
		{"6: 6}\n", "6: 6}\n---\nname: b", ":21: a second YAML document"},
	} {
		_, _, err := New(Source{"p.yaml", strings.Replace(text, c[0], c[1], 1)}, Source{})
		if _, ok := errors.AsType[*textfile.Error](err); !ok || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q gives %v, not %q", c[1], err, c[2])
		}
	}
}

func TestEncodingHoldsOnlyTheMeaning(t *testing.T) {
	vary := func(text string) Source {
		text, err := textfile.Decode(
			"",
			[]byte("\ufeff# A comment.\r\n\r\n"+norm.NFD.String(strings.ReplaceAll(text, "\n", " \r\n"))),
		)
		if err != nil {
			t.Fatal(err)
		}
		return Source{"another name", text}
	}
	for name, lexicon := range map[string]string{"thai": smallLexicon, "mandarin": "女\tnǚ\n"} {
		varied, _, err := New(vary(profileSource(t, name).Text), vary(lexicon+lexicon))
		if err != nil || !bytes.Equal(varied.Encode(), load(t, name, lexicon).Encode()) {
			t.Errorf("%s has other bytes, or %v", name, err)
		}
	}
}

func TestDecode(t *testing.T) {
	l := load(t, "thai", smallLexicon)
	data := l.Encode()
	decoded, err := Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	for size := 0; size < len(data); size += 97 {
		if _, err := Decode(data[:size]); err == nil {
			t.Errorf("%d bytes are taken for a language", size)
		}
	}
	data[bytes.Index(data, []byte("ฉัน\x00"))+len("ฉัน\x00")] = firstTone - 1
	if _, err := Decode(data); err == nil {
		t.Error("a phone that does not exist is taken")
	}
	clear(data)
	expect(t, decoded, said, map[string]string{"ฉันกินๆ": "ch-a-n^-4 k-i-n^-0 k-i-n^-0"})
	if !bytes.Equal(decoded.Encode(), l.Encode()) || !bytes.Equal(decoded.Questions().Encode(), l.Questions().Encode()) ||
		!reflect.DeepEqual(decoded.Tones(), l.Tones()) {
		t.Error("the language has changed")
	}
}

func BenchmarkLanguage(b *testing.B) {
	profile, lexicon := profileSource(b, "thai"), readFile(b, testkit.Shared(b, "corpora", "lexicons", "thai-mfa.dict"))
	l, _, err := New(profile, lexicon)
	if err != nil {
		b.Fatal(err)
	}
	const text = "วันนี้อากาศดีมาก เราจะไปเดินเล่นที่สวนสาธารณะใกล้บ้าน"
	s, err := l.Read(text)
	if err != nil {
		b.Fatal(err)
	}
	data, choices := l.Encode(), s.Default()
	run := func(name string, f func()) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				f()
			}
		})
	}
	run("New", func() { _, _, _ = New(profile, lexicon) })
	run("Decode", func() { _, _ = Decode(data) })
	run("Questions", func() { l.generateQuestions() })
	run("Read", func() { _, _ = l.Read(text) })
	run("Labels", func() { l.Labels(s, choices) })
}

func TestFurtherLexiconAddsAndReplaces(t *testing.T) {
	text, _ := configs.Language("thai")
	with := func(lexicon string) *Language {
		l, _, err := New(Source{Text: string(text)}, Source{Text: lexicon})
		if err != nil {
			t.Fatal(err)
		}
		return l
	}
	const kept, same = "b\tn-aa-0\nb\tm-aa-0\n", "d\td-ii-0\n"
	got, changed, _, err := with(
		kept + same + "c\tm-ii-0\n",
	).With(Source{Text: same + "c\tt-aa-0\na\tp-aa-0\na\tk-aa-0\n"})
	if err != nil || strings.Join(changed, " ") != "a c" ||
		string(got.Encode()) != string(with(kept+same+"c\tt-aa-0\na\tp-aa-0\na\tk-aa-0\n").Encode()) {
		t.Errorf("%v are changed, the error is %v, or the lexicon is another", changed, err)
	}
}

func TestEntriesWalkTheLexicon(t *testing.T) {
	l := load(t, "mandarin", "行\t0.2 hang2\n你好\tni3 hao3\n行\t0.8 xing2")
	var got []string
	for word, pronunciation := range l.Entries() {
		got = append(got, word+" "+l.Spell(pronunciation))
	}
	if want := []string{"你好 ni3hao3", "行 xing2", "行 hang2"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
