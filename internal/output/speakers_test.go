package output

import (
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/input"
)

func TestSpeakersGetSafeFoldersOfTheirOwn(t *testing.T) {
	var targets []input.Target
	var want []string
	for _, pair := range [][2]string{
		{"a/b", "a_b-2"}, {"a_b", "a_b"}, {"..", "speaker"}, {"", "speaker-2"}, {"../../up", "_.._up"},
		{"Ann", "Ann"}, {"ann", "ann-2"}, {"Store", "Store-2"}, {"summary.json", "summary.json-2"},
		{"สมชาย ใจดี", "สมชาย ใจดี"}, {"x\x00\n", "x__"}, {`C:\x`, "C__x"},
		{strings.Repeat("ก", 100), strings.Repeat("ก", 66)},
	} {
		targets, want = append(targets, input.Target{Speaker: pair[0]}), append(want, pair[1])
	}
	if got := SpeakerFolders(targets); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
