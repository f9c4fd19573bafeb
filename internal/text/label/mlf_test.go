package label

import (
	"reflect"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

const sampleMLF = `#!MLF!#
"*/a 1.lab"
0 50000 "x-a+b"

50000 90000 b
.

*/\340\270\201.rec
 .
#!MLF!#
"*/s1_*.lab" -> "C:\labels\full"
'*'=> deep
`

func TestParseMLF(t *testing.T) {
	want := []MLFEntry{
		{Pattern: "*/a 1.lab", Line: 2, Text: "0 50000 \"x-a+b\"\n\n50000 90000 b\n"},
		{Pattern: "*/ก.rec", Line: 8},
		{Pattern: "*/s1_*.lab", Line: 11, Folder: `C:\labels\full`},
		{Pattern: "*", Line: 12, Folder: "deep", Deep: true},
	}
	if got, err := ParseMLF("f", sampleMLF); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestParseMLFErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "f: has no entries",
		"\"*/a.lab\"\na":                    "f:2: this entry has no end",
		"\"*/a.lab\"\na\n\"*/b.lab\"\nb\n.": "f:4: the entry of line 2 has not ended",
		"\"*/a.lab\"\n.\n0 5 a\n.":          `f:4: "0 5 a" starts no entry`,
		"\"*/a.lab\"\n.\n.":                 `f:4: "." starts no entry`,
		"\"*/a.lab\n.":                      "f:2: a quote is not closed",
		`"*" ->`:                            "f:2: a file's name or a folder is missing",
		strings.Repeat("a", maxLineBytes+1): "f:2: the line is over",
		strings.Repeat("a\n.\n", maxMLFEntries+1): "there are over 1000000 entries",
	} {
		if _, err := ParseMLF("f", mlfHeader+"\n"+text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gives %v, want %q", text, err, want)
		}
	}
	if _, err := ParseMLF("f", "a\n."); err == nil {
		t.Error("a file without the header is read")
	}
}

func FuzzParseMLF(f *testing.F) {
	f.Add(sampleMLF)
	f.Fuzz(func(t *testing.T, text string) {
		var entries []MLFEntry
		testkit.AllocatesAtMost(t, 1<<20+200*len(text), func() { entries, _ = ParseMLF("f", text) })
		lines := strings.SplitAfter(text, "\n")
		for _, e := range entries {
			if e.Pattern == "" || e.Folder != "" && e.Text != "" ||
				!strings.HasPrefix(strings.Join(lines[e.Line:], ""), e.Text) {
				t.Fatalf("got %+v", e)
			}
		}
	})
}
