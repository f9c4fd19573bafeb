package corpus

import (
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// kind is what a file's extension says that it holds.
type kind int

const (
	unrelated kind = iota
	audio
	foreignAudio
	labels
)

const (
	noLabels     = "has no labels; put %s.lab beside it"
	convertAudio = "is in an audio format that tutti does not read; convert it to WAV or FLAC"
)

// classify returns a file's kind, and the stem by which it is paired: macOS
// spells the same name in another normal form.
func classify(name string) (stem string, k kind) {
	extension := filepath.Ext(name)
	switch strings.ToLower(extension) {
	case ".wav", ".flac":
		k = audio
	case ".lab":
		k = labels
	case ".mp3", ".ogg", ".opus", ".m4a", ".aac", ".wma", ".aif", ".aiff", ".sph", ".raw":
		k = foreignAudio
	}
	return norm.NFC.String(strings.TrimSuffix(name, extension)), k
}

// loosely returns what is left of a speaker's name whoever types it, and
// after a spreadsheet has taken "03" for a number.
func loosely(speaker string) string {
	return strings.TrimLeft(strings.TrimRight(strings.ToLower(norm.NFKC.String(speaker)), ".,;"), "0")
}

// hidden reports whether a name is litter from a file manager or an archiver.
func hidden(name string) bool { return strings.HasPrefix(name, ".") || name == "__MACOSX" }
