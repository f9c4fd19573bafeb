package protocol

import (
	"io/fs"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs that turn a corpus into shards.
var (
	// Analyse decodes recordings, and finds their mel-cepstra and F0 candidates, or reads their features.
	Analyse = define[AnalyseArgs, AnalyseResult]("analyse", 2)
	// Shard chooses the F0 tracks of analysed recordings, and packs their features.
	Shard = define[ShardArgs, ShardResult]("shard", 2)
)

// MaxAudioBytes is the size of the largest file of audio or features.
const MaxAudioBytes = 256 << 20

// File is a file below a corpus root: a key below the folder, or else an s3://
// address. Its size, with its time or its ETag, stands in for its hash.
type File struct {
	Key      string `json:"key"`
	Size     int64  `json:"size"`
	Modified int64  `json:"modified,omitempty"` // in Unix nanoseconds
	ETag     string `json:"etag,omitempty"`     // on S3, and only there
}

// FileOf describes the file with the given key.
func FileOf(key string, info fs.FileInfo) File {
	return File{Key: key, Size: info.Size(), Modified: info.ModTime().UnixNano()}
}

// AnalyseArgs names some of one speaker's audio files: as a bundle, or else by their keys.
type AnalyseArgs struct {
	Config feature.Config `json:"config"`
	Audio  store.Hash     `json:"audio,omitzero"`
	Files  []File         `json:"files,omitempty"`
	// Forms has one for each recording, unless all are corpus.Audio. The files of
	// corpus.Streams are the .mgc, the .lf0 and, if Config has bands, the .bap.
	Forms []corpus.Form `json:"forms,omitempty"`
	Raw   audio.Raw     `json:"raw,omitzero"`
	// Separate stores each analysis alone. A large speaker's shards each draw
	// on many bundles, and would otherwise read them all whole.
	Separate bool `json:"separate,omitempty"`
}

// FilesOf returns how many files make one recording of that form.
func (a AnalyseArgs) FilesOf(form corpus.Form) int {
	if form != corpus.Streams {
		return 1
	}
	return 2 + min(max(a.Config.Bands, 0), 1)
}

// AnalyseResult has a Clip for each recording.
type AnalyseResult struct {
	Clips []Clip                 `json:"clips"`
	Pitch feature.PitchHistogram `json:"pitch"`
}

// Clip is an analysed recording, or the reason why a file is none.
type Clip struct {
	Problem string `json:"problem,omitempty"`
	// Warnings are reasons, each with a remedy, to look at a recording that is still used.
	Warnings []string    `json:"doubts,omitempty"`
	Analysis AnalysisRef `json:"analysis,omitzero"`
	Frames   int         `json:"frames,omitempty"`
	// Key follows from the mel-cepstra alone, whatever the file's name or format.
	// Rest tells apart the recordings that differ only in other streams.
	Key  uint64 `json:"key,omitempty"`
	Rest uint64 `json:"rest,omitempty"`
}

// AnalysisRef is one analysis in an object that holds several.
type AnalysisRef struct {
	Object store.Hash `json:"object"`
	Index  int        `json:"index"`
}

// ShardArgs lists a shard's recordings in order.
type ShardArgs struct {
	Recordings []AnalysisRef      `json:"recordings"`
	Pitch      feature.PitchRange `json:"pitch"`
}

// ShardResult names the shard, and sums up its voiced frames.
type ShardResult struct {
	Shard  store.Hash `json:"shard"`
	Voiced int        `json:"voiced"`
	LogF0  float64    `json:"log_f0"`
}
