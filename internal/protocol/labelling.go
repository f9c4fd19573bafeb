package protocol

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// The jobs that say which phones are in a shard.
var (
	// Transcribe reads the labels or transcripts of a shard, and answers the questions about them.
	Transcribe = define[TranscribeArgs, TranscribeResult]("transcribe", 3)
	// Choose finds the pauses and pronunciations in a batch that has transcripts.
	Choose = define[ChooseArgs, ChooseResult]("choose", 2)
)

// Labelling says how label files and transcripts become tokens.
type Labelling struct {
	Questions    store.Hash  `json:"questions"`
	Language     store.Hash  `json:"language,omitzero"`
	Tones        tone.System `json:"tones,omitzero"`
	FrameSeconds float64     `json:"frame_seconds"`
	Coder
}

// TranscribeArgs names some label files or transcripts, and the recording of each.
// Each is in Files if it has a key there, and else in the bundle.
type TranscribeArgs struct {
	Labelling
	Labels     store.Hash `json:"labels,omitzero"`
	Files      []File     `json:"files,omitempty"`
	Recordings []int      `json:"recordings"` // indices in the shard
	Frames     []int      `json:"frames"`
}

// LabelOrder returns the indices of label files in the order of their recordings.
// Even the labels of one recording get an order that no name decides.
func LabelOrder(recordings []int, contents [][]byte) []int {
	order := make([]int, len(contents))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(recordings[a], recordings[b]), bytes.Compare(contents[a], contents[b]))
	})
	return order
}

// Pick returns the items at the given indices.
func Pick[T any](items []T, indices []int) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = items[index]
	}
	return picked
}

// TranscribeResult names a transcript with an entry for each file without a problem.
type TranscribeResult struct {
	Transcript store.Hash `json:"transcript"`
	Order      []int      `json:"order"`  // the files' LabelOrder, which the entries follow
	Labels     store.Hash `json:"labels"` // the Sum of the files as a bundle, in that order
	Problems   []Problem  `json:"problems,omitempty"`
	Warnings   []Problem  `json:"doubts,omitempty"` // about files that are used all the same
	Coverage
}

// Coverage counts what some entries hold.
type Coverage struct {
	Phones     map[string]int `json:"phones"`               // tokens of each
	Tones      map[string]int `json:"tones,omitempty"`      // syllables of each, or tokens where syllables are not marked
	Unknown    map[string]int `json:"unknown,omitempty"`    // words, in the files that were left out for them
	Untimed    int            `json:"untimed,omitempty"`    // entries
	Unanswered int            `json:"unanswered,omitempty"` // tokens of which no question is true
	// ToneQuestions marks the questions whose answers depend on a tone.
	ToneQuestions question.Answers `json:"tone_questions,omitempty"`
	Matched       question.Answers `json:"matched,omitempty"` // the questions that are true of some token
	Example       string           `json:"example,omitempty"` // one label
}

// NewCoverage returns a coverage of nothing.
func NewCoverage() Coverage {
	return Coverage{Phones: map[string]int{}, Tones: map[string]int{}, Unknown: map[string]int{}}
}

// Add adds other, which has the same questions, to c.
func (c *Coverage) Add(other Coverage) {
	add := func(to, from map[string]int) {
		for name, count := range from {
			to[name] += count
		}
	}
	add(c.Phones, other.Phones)
	add(c.Tones, other.Tones)
	add(c.Unknown, other.Unknown)
	c.Untimed += other.Untimed
	c.Unanswered += other.Unanswered
	c.ToneQuestions = c.ToneQuestions.Or(other.ToneQuestions)
	c.Matched = c.Matched.Or(other.Matched)
	c.Example = max(c.Example, other.Example)
}

// ChooseArgs gives a whole batch, which must have been aligned.
type ChooseArgs struct {
	Labelling
	Model  store.Hash     `json:"model"`
	Speech acoustic.Batch `json:"speech"`
	shard.Pauses
}

// ChooseResult names the batch's new transcripts, one for each part, and their alignment.
type ChooseResult struct {
	Transcripts []store.Hash `json:"transcripts"`
	Alignment   store.Hash   `json:"alignment"`
	Pauses      int          `json:"pauses"`
	// Said counts how often each pronunciation was chosen, for words that have several.
	Said map[string][]int `json:"said,omitempty"`
}

// Problem says why a job left out one of its items.
type Problem struct {
	Item   int    `json:"item"`
	Line   int    `json:"line,omitempty"`
	Reason string `json:"reason"`
}

// AddCounts adds more to counts, which grows if it is the shorter.
func AddCounts(counts, more []int) []int {
	counts = append(counts, make([]int, max(0, len(more)-len(counts)))...)
	for i, n := range more {
		counts[i] += n
	}
	return counts
}
