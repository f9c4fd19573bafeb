package language

import (
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/textfile"
)

func TestNotation(t *testing.T) {
	expect(t, load(t, "thai", ""), said, map[string]string{
		"khw-aa-m^-0":                          "khw-aa-m^-0",
		"/ khw-aa-mˆ-0 th-ii-zˆ-1 /":           "khw-aa-m^-0 th-ii-1",
		"KH-O-N^-0.th-a-j^-0/ncmn ph-@@-0.":    "kh-o-n^-0|th-a-j^-0/NCMN ph-@@-0",
		"m-aa-0|l-x-3, z-@-1;d-ii-0 # n-a-3\n": "m-aa-0|l-x-3 # z-@-1 # d-ii-0 # n-a-3",
		"# m-aa-0\r\nd-ii-0!?":                 "m-aa-0 d-ii-0",
		"(/PUNC m-aa-0/VACT )/PUNC ,/PUNC":     "m-aa-0/VACT",
	})
}

func TestUnspacedText(t *testing.T) {
	expect(t, load(t, "thai", smallLexicon), spelled, map[string]string{
		"ฉันกินข้าว":                   "ฉัน กิน ข้าว",
		"ฉันกินข้าว แมวกินน้ำ":         "ฉัน กิน ข้าว # แมว กิน น้ำ",
		"ฉันกินข้าว\nแมวกินน้ำ":        "ฉัน กิน ข้าว # แมว กิน น้ำ",
		"ฉัน กิน ข้าว แมว กินน้ำ":      "ฉัน กิน ข้าว แมว กิน น้ำ",
		"ฉัน กิน, แมว กิน":             "ฉัน กิน # แมว กิน",
		"ฉัน|กิน|ข้าว":                 "ฉัน กิน ข้าว",
		"ฉัน/PPRS กินข้าว แมวกิน":      "ฉัน/PPRS กิน ข้าว แมว กิน",
		"\ufeffฉัน\u200bกิ\u200dน":     "ฉัน กิน",
		"ฉันกิน\u00a0\u00a0แมวกิน":     "ฉัน กิน # แมว กิน",
		"น\u0e4d\u0e49\u0e32":          "น้ำ",
		"น\u0e49\u0e4d\u0e32":          "น้ำ",
		"น\u0e33\u0e49":                "น้ำ",
		"\u0e40\u0e40มว":               "แมว",
		"เด็กๆกินมาก ๆ แมวมา":          "เด็ก เด็ก กิน มาก มาก แมว มา",
		"มากรุงเทพฯ กินข้าว":           "มา กรุงเทพ กิน ข้าว",
		"ฉันกิน “ข้าว” 2 Tv":           "ฉัน กิน ข้าว 2 tv",
		"ฉันกินp-aa-0แมวกิน s-uu-4 มา": "ฉัน กิน p-aa-0 แมว กิน s-uu-4 มา",
		"กินมาก.":                      "กิน มาก",
		"มาม.ค.ฉันกิน":                 "มา ม.ค. ฉัน กิน",
		"ก ท ม":                        "ก ท ม",
		"มากมาย":                       "มากมาย",
		"ตากลม":                        "ตา กลม",
	})
}

func TestUnknownWordsAreListedAndNotSpelled(t *testing.T) {
	l := load(t, "thai", smallLexicon)
	for text, want := range map[string]UnknownError{
		"ฉันกิน\nปลา แมวกินปลาๆ": {[]string{"ปลา", "ปลา"}, 2},
		"กินกทม":              {[]string{"กทม"}, 1},
		"กินเมา":              {[]string{"เมา"}, 1},
		"กิ่น":                {[]string{"กิ่น"}, 1},
		"กินมาท":              {[]string{"มาท"}, 1},
		"กิน 25 2.5 2,5 ๒ 5%": {[]string{"25", "2.5", "2,5", "๒", "%"}, 1},
		"TVs e-mail 😀":        {[]string{"tvs", "e-mail", "😀"}, 1},
	} {
		_, err := l.Read(text)
		got, ok := errors.AsType[*UnknownError](err)
		if !ok || !slices.Equal(got.Words, want.Words) || got.Line != want.Line ||
			!strings.Contains(err.Error(), want.Words[0]) {
			t.Errorf("%q gives %#v, not %v", text, err, want)
		}
	}
}

func TestPinyin(t *testing.T) {
	expect(t, load(t, "mandarin", ""), said, map[string]string{
		"ni3 hao3":                     "n-i-3 h-ao-3",
		"Ni3HAO3 ma5，de0":              "n-i-3|h-ao-3 m-a-5 # d-e-5",
		"Nǐhǎo ma?":                    "n-i-3|h-ao-3 m-a-5",
		"ni\u030cha\u0306o ｍａ１":        "n-i-3|h-ao-3 m-a-1",
		"Xī'ān xī’ān xīān xiān xi1an1": "x-i-1|a-n^-1 x-i-1|a-n^-1 x-i-1|a-n^-1 x-ia-n^-1 x-i-1|a-n^-1",
		"fǎngǎn fāng'àn fang1an4":      "f-a-n^-3|g-a-n^-3 f-a-ng^-1|a-n^-4 f-a-ng^-1|a-n^-4",
		"lv4 lü4 lu:4 LǛ lu4":          "l-v-4 l-v-4 l-v-4 l-v-4 l-u-4",
		"ju1 jü1 xue2 yuan2 qun2 lue4": "j-v-1 j-v-1 x-ve-2 y-va-n^-2 q-v-n^-2 l-ve-4",
		"zi3 sì shi4 rì xi1 ye3":       "z-ii-3 s-ii-4 sh-iii-4 r-iii-4 x-i-1 y-ie-3",
		"nar3 kuair4 diǎnr kongr4 er2": "n-a-r^-3 k-uai-r^-4 d-ia-r^-3 k-o-ng^-r^-4 er-2",
		"gèrén nǚ'ér péngyou":          "g-e-4|r-e-n^-2 n-v-3|er-2 p-e-ng^-2|y-ou-5",
		"xiong2/noun zh-o-ng^-1":       "x-iu-ng^-2/NOUN zh-o-ng^-1",
	})
	expect(t, load(t, "mandarin", "你好\tni3 hao3\n方案 fāng àn\n的 de\n的 di4\n南 nan2\nT恤 ti4xu4"), said, map[string]string{
		"你好，南的方案。ma5": "n-i-3|h-ao-3 # n-a-n^-2 d-e-5 or d-i-4 f-a-ng^-1|a-n^-4 # m-a-5",
		"的t恤":         "d-e-5 or d-i-4 t-i-4|x-v-4",
	})
}

func TestALanguageNeedsOnlyAProfile(t *testing.T) {
	expect(t, load(t, "cantonese", "香港\thoeng1 gong2"), said, map[string]string{
		"ngo5 m4goi1, gwong2dung1waa2 ng5 香港": "ng-o-5 m_-4|g-o-i^-1 # gw-o-ng^-2|d-u-ng^-1|w-aa-2 ng_-5 h-oe-ng^-1|" +
			"g-o-ng^-2",
	})
	toneless := load(t, "toki-pona", "")
	expect(t, toneless, said, map[string]string{"Sina sona, tenpo a-n^|t-e": "s-i|n-a s-o|n-a # t-e-n^|p-o a-n^|t-e"})
	if toneless.Tones().Tonal() || toneless.Tones().Current != "" {
		t.Errorf("the tones are %+v", toneless.Tones())
	}
}

func TestFaultsOfATranscript(t *testing.T) {
	for _, c := range []struct {
		language, text string
		line           int
		want           string
	}{
		{"thai", " \n,", 1, "no words"},
		{"thai", "m-aa-0\nkh-aa-m^", 2, "does not end in a tone"},
		{"thai", "kh-aa-5", 1, "0 1 2 3 4"},
		{"thai", "kh-ay-0", 1, `"ay" is not a phone`},
		{"thai", "kh-aa-m-0", 1, "not a syllable"},
		{"thai", "aa-0", 1, "not a syllable"},
		{"thai", "m-aa-0/NOUN", 1, "NCMN"},
		{"thai", "m-aa-0/VACT/VSTA", 1, "one part of speech"},
		{"thai", "ๆ", 1, "no word to repeat"},
		{"thai", "\n\xff", 2, "not valid Unicode"},
		{"toki-pona", "toki/VERB", 1, "lists none"},
		{"mandarin", "ni3 hao", 1, "lacks a tone"},
		{"mandarin", "ni hao", 1, "lacks a tone"},
		{"mandarin", strings.Repeat("ma1\n", maxSyllables+1), maxSyllables + 1, "syllables"},
		{"mandarin", strings.Repeat("ma1", maxWordBytes), 1, "spaces between words"},
		{"mandarin", "\n" + strings.Repeat(",", maxLineBytes+1), 2, "the line is over"},
		{"mandarin", strings.Repeat("\n", maxTextBytes+1), 1, "the text is over"},
	} {
		_, err := load(t, c.language, "").Read(c.text)
		if got, ok := errors.AsType[*textfile.Error](err); !ok || got.File != "" || got.Line != c.line ||
			!strings.Contains(got.Reason, c.want) {
			t.Errorf("%.40q gives %v, not %q on line %d", c.text, err, c.want, c.line)
		}
	}
}

func TestSegmentationHasTheFewestWordsOfAnyCut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	draw := func(most int) (text string) {
		for range 1 + random.IntN(most) {
			text += string([]rune("一二三")[random.IntN(3)])
		}
		return text
	}
	for range 30 {
		var words []string
		for range 12 {
			words = append(words, draw(3))
		}
		var fewest func(text string) float64
		fewest = func(text string) float64 {
			if text == "" {
				return 0
			}
			least := math.Inf(1)
			for _, word := range words {
				if rest, found := strings.CutPrefix(text, word); found {
					least = min(least, 1+fewest(rest))
				}
			}
			return least
		}
		l := load(t, "mandarin", strings.Join(words, " a1\n")+" a1")
		for range 20 {
			text, got := draw(8), math.Inf(1)
			if s, err := l.Read(text); err == nil {
				got = float64(len(s.Words))
			}
			if got != fewest(text) {
				t.Fatalf("%s has %v words of %v, not %v", text, got, words, fewest(text))
			}
		}
	}
}

func TestRealTranscripts(t *testing.T) {
	for _, c := range []struct {
		language, lexicon, corpus string
		read, mostIgnored         int
	}{
		{"thai", "thai-mfa.dict", "thai", 99, 2500},
		{"thai", "thai-syllables.tsv", "thai", 81, 30},
		{"mandarin", "", "mandarin", 490, 0},
		{"mandarin", "", "mandarin-syllables", 552, 0},
	} {
		var lexicon Source
		if c.lexicon != "" {
			lexicon = readFile(t, testkit.Shared(t, "corpora", "lexicons", c.lexicon))
		}
		l, ignored, err := New(profileSource(t, c.language), lexicon)
		if err != nil {
			t.Fatal(err)
		}
		read := 0
		err = filepath.WalkDir(testkit.Shared(t, "corpora", c.corpus), func(path string, _ fs.DirEntry, err error) error {
			if filepath.Ext(path) == ".txt" {
				if _, err := l.Read(readFile(t, path).Text); err == nil {
					read++
				}
			}
			return err
		})
		t.Logf("%s %s: %d read, %d lines ignored", c.corpus, c.lexicon, read, len(ignored))
		if err != nil || read < c.read || len(ignored) > c.mostIgnored {
			t.Errorf("that is worse than %+v (%v)", c, err)
		}
	}
}
