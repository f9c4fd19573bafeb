package corpus

import (
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// kind is what a file's extension says that it holds.
type kind int

// The audio kinds are in order of preference among copies of one recording.
const (
	unrelated kind = iota
	flacAudio
	wavAudio
	rawAudio
	mp3Audio
	unsupportedAudio
	cmpFeatures
	mgcStream
	lf0Stream
	bapStream
	labels
	textGrid
	transcript
	masterLabels
)

var kinds = map[string]kind{
	".flac": flacAudio, ".wav": wavAudio, ".raw": rawAudio, ".pcm": rawAudio, ".mp3": mp3Audio,
	".ogg": unsupportedAudio, ".opus": unsupportedAudio, ".m4a": unsupportedAudio, ".aac": unsupportedAudio,
	".wma": unsupportedAudio, ".aif": unsupportedAudio, ".aiff": unsupportedAudio, ".sph": unsupportedAudio,
	".cmp": cmpFeatures, ".mgc": mgcStream, ".lf0": lf0Stream, ".bap": bapStream,
	".lab": labels, ".textgrid": textGrid, ".txt": transcript, ".mlf": masterLabels,
}

func (k kind) isRecording() bool { return flacAudio <= k && k <= mgcStream }

const convertAudio = "is in an audio format that tutti does not read; convert it to WAV or FLAC"

func missingLogF0(stem string) string {
	return "has no log F0; put " + stem + ".lf0 beside it, or in a folder lf0 beside its own"
}

// Form is how a recording is stored.
type Form string

// The forms of a recording.
const (
	Audio    Form = ""        // a format that describes itself
	RawAudio Form = "raw"     // samples with no header
	Composed Form = "cmp"     // HTS's features in one file
	Streams  Form = "streams" // mel-cepstra, with a file for each other stream
)

// Form returns what the extension of the recording says.
func (u Utterance) Form() Form {
	switch _, kind := classify(u.Audio); kind {
	case rawAudio:
		return RawAudio
	case cmpFeatures:
		return Composed
	case mgcStream:
		return Streams
	}
	return Audio
}

// classify returns a file's kind, and the stem by which it is paired. The stem
// is in normal form C, since macOS stores names in another form.
func classify(name string) (stem string, k kind) {
	extension := filepath.Ext(name)
	return norm.NFC.String(strings.TrimSuffix(name, extension)), kinds[strings.ToLower(extension)]
}

// hidden reports whether a name is left by a file manager or an archiver.
func hidden(name string) bool { return strings.HasPrefix(name, ".") || name == "__MACOSX" }
