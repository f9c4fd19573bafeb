package textfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tutti-speech/tutti/internal/testkit"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

func TestEverySpellingDecodesAlike(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	for _, want := range []string{"a\n", "0 50000 pau\n\n50000 90000 a\n", "caf\u00e9 \U0001F600 \ufffd\nma\u0294\n",
		"ภาษาไทยไม่มีช่องว่าง\n", "ภาษาไทย"} {
		for _, spelling := range []string{
			want, norm.NFD.String(want), strings.ReplaceAll(want, "\n", "\r\n"), strings.ReplaceAll(want, "\n", "\r"),
			strings.ReplaceAll(want, "\n", "\r\r\n"), strings.ReplaceAll(want, " ", " \u200b\ufeff"), want + "\x1a",
		} {
			for _, e := range encodings {
				data, err := e.NewEncoder().Bytes([]byte(spelling))
				if err != nil {
					t.Fatal(err)
				}
				if got, err := Decode("f", data); got != want || err != nil {
					t.Errorf("%q in %v gives %q, %v", spelling, e, got, err)
				}
			}
		}
	}
}

func TestFaultsNameTheLine(t *testing.T) {
	for data, want := range map[string]string{
		"one\r\ntwo\rcaf\xe9\n": "f:3: is not valid Unicode text (byte 0xE9 at offset 12): it is in an " +
			"older encoding",
		"a\nภาษาไท\xe0\xb8\n":            "f:2: is not valid Unicode text (byte 0xE0 at offset 20): the rest is UTF-8",
		"a\n\xe4\xb7\xc2\n":              "f:2: is not valid Unicode text (byte 0xE4 at offset 2): it is in an older",
		"\x34\x04\x30\x04":               "f:1: holds the control character 0x04 at offset 1",
		"a long first line\nb\x00\n":     "f:2: holds a zero byte",
		"\xff\xfea\x00\n\x00b":           "f:2: is not valid Unicode",
		"\xff\xfe\n\x00\x00\xd8a\x00":    "f:2: is not valid Unicode",
		"RIFF\x24\x00\x00\x00WAVEfmt \n": "f:1: holds a zero byte",
	} {
		_, err := Decode("f", []byte(data))
		if _, ok := errors.AsType[*Error](err); !ok || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", data, err, want)
		}
	}
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if _, err := Read(path); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
	if _, err := Read(filepath.Dir(path)); err == nil {
		t.Error("a folder is read")
	}
	if err := os.WriteFile(path, []byte("a\r\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	if text, err := Read(path); text != "a\n" || err != nil {
		t.Errorf("got %q, %v", text, err)
	}
	if err := os.Truncate(path, MaxSize+1); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("a huge file gives %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\x3d\xd8\x00\xde"))
	f.Add([]byte("e\u200b\u0301\r\n"))
	f.Add(encode(f, charmap.Windows874, thaiSentences[0]))
	f.Fuzz(func(t *testing.T, data []byte) {
		var text string
		var err error
		testkit.AllocatesAtMost(t, 1<<20+100*len(data), func() { text, err = Decode("f", data) })
		if err == nil && (!utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00\ufeff\u200b")) {
			t.Errorf("got %q", text)
		}
	})
}
