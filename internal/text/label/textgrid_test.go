package label

import (
	"reflect"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/textfile"
)

const gridHeader = "File type = \"ooTextFile\"\nObject class = \"TextGrid\"\n"

const shortGrid = gridHeader + `0 1 <exists> 4 ! 4 "tiers"
"TextTier" "tones" 0 1 1 0.5 "H*"
"IntervalTier" "Ann - Words" 0 1 3
0 0.3 "<eps>"
0.3 0.7 " say ""a""
b "
0.7 1 "sp"
"IntervalTier" "Bob - words" 0 1 1 0 1 " "
"IntervalTier" "Ann - phones" 0 1 5
0 0.1 "sil" 0.1 0.3 ""
0.3 5e-1 """a"
0.49999999 0.7 "spn"
0.7 0.8 "sp"
`

// grid gives each word of a tier after its name a tenth of a second.
func grid(tiers ...[]string) string {
	var all []Tier
	for _, texts := range tiers {
		tier := Tier{Name: texts[0]}
		for i, text := range texts[1:] {
			tier.Labels = append(tier.Labels, Label{Start: int64(i) * 1e6, End: int64(i+1) * 1e6, Context: text})
		}
		all = append(all, tier)
	}
	return string(TextGrid(float64(len(tiers[0])-1)/10, all...))
}

func contexts(labels []Label) string {
	var texts []string
	for _, l := range labels {
		texts = append(texts, l.Context)
	}
	return strings.Join(texts, " ")
}

func TestTextGridPhones(t *testing.T) {
	want := Sequence{[]Label{
		{
			0,
			3e6,
			`xx^xx-sil+"a=spn@`,
			13,
		}, {3e6, 5e6, `xx^sil-"a+spn=sil@`, 13}, {5e6, 7e6, `sil^"a-spn+sil=xx@`, 14}, {7e6, 1e7, `"a^spn-sil+xx=xx@`, 15},
	}, true}
	if got, err := Parse("f", shortGrid); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	for text, want := range map[string]string{
		grid([]string{"Phone", "pau", "ก"}, []string{"notes", "a b"}): "xx^xx-pau+ก=xx@ xx^pau-ก+xx=xx@",
		grid([]string{"phones", "sil", "x-a+b/A:1", ""}):              "sil x-a+b/A:1",
		grid([]string{"any", "x-a+b/A:1"}):                            "x-a+b/A:1",
	} {
		if got, err := Parse("f", text); err != nil || contexts(got.Labels) != want {
			t.Errorf("got %v, %v; want %s", got, err, want)
		}
	}
}

func TestTextGridWords(t *testing.T) {
	for text, want := range map[string]string{
		shortGrid: "say \"a\"\nb",
		grid([]string{"Ann", "one two", "", "three"}):                         "one two three",
		grid([]string{"words", "sil", "sil"}, []string{"phones", "sil", "s"}): "sil",
	} {
		if got, err := Words("f", text); err != nil || contexts(got) != want {
			t.Errorf("got %v, %v; want %q", got, err, want)
		}
	}
}

func TestTextGridErrors(t *testing.T) {
	change := func(from, to string) string { return strings.Replace(shortGrid, from, to, 1) }
	for text, want := range map[string]string{
		change(`0 1 " "`, `0 1 "hi"`): `f:10: the tiers "Ann - Words" and "Bob - words" are of several ` +
			`speakers; cut`,
		change("Ann - phones", "Bob - phones"):        "several speakers",
		change("0 1 5", "0 1 4"):                      "f:15: there is more after the last tier",
		change("0 1 5", "0 1 6"):                      "f:15: expected a number, found the end of the file",
		change("0 1 5", "0 1 999999999"):              "f:11: there cannot be 999999999 intervals",
		change("<exists> 4", "<exists> 1001"):         "f:3: there cannot be 1001 tiers",
		change("0.7 0.8", "0,7 0,8"):                  `f:15: "0,7" is not a time`,
		change("0.7 0.8", "0.6 0.8"):                  "f:15: the interval from 0.6 to 0.8 s",
		change(`"""a"`, `""a"`):                       "f:13: a text goes on after its closing quote",
		change(`0.8 "sp"`, `0.8 "sp`):                 "f:15: a text has no closing quote",
		change("spn", "a b"):                          `f:14: "a b" holds a space`,
		change("spn", "ax-h"):                         `f:14: the phone "ax-h" holds - or +`,
		change("spn", "x-a+b"):                        "bare phone among full contexts",
		change("spn", strings.Repeat("a", 400)):       "too long for the name of a phone",
		change("Ann - phones", "other"):               `no tier named phones, only "Ann - Words", "other"`,
		change(`"TextGrid"`, `"Pitch 1"`):             "f:1: is not a TextGrid",
		gridHeader + "0 1 <absent>":                   "f: no interval of the TextGrid has a text",
		gridHeader + strings.Repeat(" ", MaxFileSize): "f: is over 16 MiB",
	} {
		if _, err := Parse("f", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for text, want := range map[string]string{
		grid([]string{"Ann", "a"}, []string{"Bob", "b"}): "if they are several speakers",
		grid([]string{"phones", "a"}):                    "no tier named words",
	} {
		if _, err := Words("f", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOtherProjectsTextGrids(t *testing.T) {
	type facts struct {
		words, phones int
		said          string // at the start
		second        Label  // of the phones
		end           int64
	}
	files := map[string]facts{
		"textgrid_mfa/61-70968-0000.TextGrid": {words: 1, said: "HE BEGAN A CONFUSED COMPLAINT"},
		"textgrid_mfa/acoustic_corpus.TextGrid": {
			58,
			216,
			"this is the acoustic corpus i'm talking",
			Label{10500000, 10600000, "xx^sil-DH+IH0=S@", 236},
			267232500,
		},
		"textgrid_mfa/mfa_michael.TextGrid": {
			3,
			18,
			"montreal forced aligner",
			Label{1100000, 2000000, "xx^m-ɑ+n=tʲ@", 40},
			13586850,
		},
	}
	for _, name := range sharedFiles(t, ".textgrid") {
		want, covered := files[name]
		text, err := textfile.Read(testkit.Shared(t, "formats", name))
		if !covered || err != nil {
			t.Fatalf("nothing is known of %s, or it is unreadable: %v", name, err)
		}
		if words, err := Words(name, text); err != nil || len(words) != want.words ||
			!strings.HasPrefix(contexts(words), want.said) {
			t.Errorf("%s has the %d words %q, %v", name, len(words), contexts(words), err)
		}
		phones, err := Parse(name, text)
		if n := len(phones.Labels); n != want.phones || (err == nil) != (n > 0) ||
			n > 0 && (phones.Labels[1] != want.second || phones.Labels[n-1].End != want.end) {
			t.Errorf("%s has the %d phones %v, %v", name, n, phones, err)
		}
	}
}

func FuzzTextGrid(f *testing.F) {
	f.Add(shortGrid[len(gridHeader):])
	f.Add(grid([]string{"phones", "x-a+b", "", "sil"})[len(gridHeader):])
	f.Fuzz(func(t *testing.T, body string) {
		checkParse(t, gridHeader+body)
		testkit.AllocatesAtMost(t, 1<<20+200*len(body), func() { _, _ = Words("f", gridHeader+body) })
	})
}
