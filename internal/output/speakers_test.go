package output

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/input"
)

func TestSpeakersGetSafeFoldersOfTheirOwn(t *testing.T) {
	var targets []input.Target
	var want []string
	for _, pair := range [][2]string{
		{"a/b", "a_b-"}, {"a_b", "a_b"}, {"..", "speaker-"}, {"", "speaker-"}, {"../../up", "_.._up-"},
		{"Ann", "Ann"}, {"ann", "ann-"}, {"Store", "Store-"}, {"summary.json", "summary.json-"},
		{"สมชาย ใจดี", "สมชาย ใจดี"}, {"x\x00\n", "x__-"}, {`C:\x`, "C__x-"},
		{strings.Repeat("ก", 100), strings.Repeat("ก", 66) + "-"},
	} {
		if strings.HasSuffix(pair[1], "-") {
			pair[1] += fmt.Sprintf("%.3x", sha256.Sum256([]byte(pair[0])))
		}
		targets, want = append(targets, input.Target{Speaker: pair[0]}), append(want, pair[1])
	}
	if got := SpeakerFolders(targets); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
