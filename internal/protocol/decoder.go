package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs of the phone recogniser and the lexical decoder. Each normalises a
// speaker shard by shard, so none needs a pass over the speaker first.
var (
	// AccumulatePhones gathers the statistics of one pass over a batch.
	AccumulatePhones = define[AccumulatePhonesArgs, store.Hash]("accumulate-phones", 2)
	// MergePhones adds such statistics, in the order given.
	MergePhones = define[[]store.Hash, store.Hash]("merge-phones", 2)
	// EstimatePhones adds them, and makes the next recogniser from their sum, or adapts a finished one.
	EstimatePhones = define[EstimatePhonesArgs, store.Hash]("estimate-phones", 2)
	// CountWords counts a batch's words, and the recogniser's confusions in a sample of it.
	CountWords = define[CountWordsArgs, store.Hash]("count-words", 2)
	// MergeCounts adds such counts.
	MergeCounts = define[[]store.Hash, store.Hash]("merge-counts", 1)
	// TrimCounts adds them, and keeps as many as a voice should hold.
	TrimCounts = define[[]store.Hash, store.Hash]("trim-counts", 1)
	// Recognise decodes a batch, and judges its transcripts.
	Recognise = define[RecogniseArgs, RecogniseResult]("recognise", 2)
)

// AccumulatePhonesArgs gives an aligned batch, and the last pass's recogniser or else phones.New's.
type AccumulatePhonesArgs struct {
	Recogniser store.Hash     `json:"recogniser"`
	Speech     acoustic.Batch `json:"speech"`
}

// EstimatePhonesArgs names a recogniser, and statistics gathered with it.
type EstimatePhonesArgs struct {
	Recogniser store.Hash   `json:"recogniser"`
	Statistics []store.Hash `json:"statistics"`
}

// CountWordsArgs gives a batch. An utterance that failed in its alignment stays out.
type CountWordsArgs struct {
	Speech   acoustic.Batch `json:"speech"`
	Language store.Hash     `json:"language"`
	// Recogniser, unless zero, hears those of the first utterances that fit into Frames.
	Recogniser store.Hash `json:"recogniser,omitzero"`
	Frames     int        `json:"frames,omitempty"`
}

// RecogniseArgs gives speech, which needs no alignment, and a voice's models.
type RecogniseArgs struct {
	Parts []acoustic.BatchPart `json:"parts"`
	// Unlabelled is empty, or lists for each part more recordings of its shard, which follow its entries.
	Unlabelled [][]int        `json:"unlabelled,omitempty"`
	Analysis   feature.Config `json:"analysis"`
	Recogniser store.Hash     `json:"recogniser"`
	// Without Counts only phones are recognised, which is enough for the misfits.
	Counts     store.Hash `json:"counts,omitzero"`
	Language   store.Hash `json:"language,omitzero"`
	Classifier store.Hash `json:"classifier,omitzero"`
	// Sentences is how many are kept for each utterance.
	Sentences int `json:"sentences"`
}

// RecogniseResult covers every utterance of the parts, in order. The misfit of an unlabelled one means nothing.
type RecogniseResult struct {
	Results store.Hash   `json:"results"` // for decode.ReadResults
	Misfits []float64    `json:"misfits"`
	Tally   decode.Tally `json:"tally"`
}
