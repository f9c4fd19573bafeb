package corpus

import (
	"cmp"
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
	transcript
)

const convertAudio = "is in an audio format that tutti does not read; convert it to WAV or FLAC"

// Annotation is what goes with each recording.
type Annotation int

// The kinds of annotation.
const (
	Labels      Annotation = iota // a .lab file
	Transcripts                   // a .txt file, or else a .lab file
)

// choose returns which of a recording's files to use. Either name may be empty.
func (a Annotation) choose(labels, transcript string) string {
	if a == Transcripts {
		return cmp.Or(transcript, labels)
	}
	return labels
}

// missing says that a recording has no annotation, though it may have a transcript.
func (a Annotation) missing(stem string, hasTranscript bool) string {
	switch {
	case a == Transcripts:
		return "has no transcript; put " + stem + ".txt beside it"
	case hasTranscript:
		return "has a transcript but no labels; train with --language, or put " + stem + ".lab beside it"
	}
	return "has no labels; put " + stem + ".lab beside it"
}

// classify returns a file's kind, and the stem by which it is paired: macOS
// spells the same name in another normal form.
func classify(name string) (stem string, k kind) {
	extension := filepath.Ext(name)
	switch strings.ToLower(extension) {
	case ".wav", ".flac":
		k = audio
	case ".lab":
		k = labels
	case ".txt":
		k = transcript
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
