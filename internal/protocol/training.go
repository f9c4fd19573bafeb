package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs of Baum-Welch. Those whose result is a hash name the one object that they make.
var (
	// Accumulate runs one pass over a batch of shards.
	Accumulate = define[AccumulateArgs, AccumulateResult]("accumulate", 2)
	// Merge adds statistics, in the order given.
	Merge = define[[]store.Hash, store.Hash]("merge", 1)
	// Estimate adds statistics, and makes the next model from their sum.
	Estimate = define[EstimateArgs, store.Hash]("estimate", 2)
	// Tie sums a batch's untied statistics into the leaves of new trees.
	Tie = define[TieArgs, store.Hash]("tie", 1)
	// Doubt lists the alignments of a batch that cannot be trusted.
	Doubt = define[DoubtArgs, []Problem]("doubt", 1)
)

// AccumulateArgs describes a pass over one batch.
type AccumulateArgs struct {
	Model store.Hash           `json:"model"`
	Parts []acoustic.BatchPart `json:"parts"` // in order of speaker
	// Previous is the batch's last alignment. An utterance that failed in it stays out.
	Previous  store.Hash  `json:"previous,omitzero"`
	Search    hsmm.Search `json:"search"`
	Untied    bool        `json:"untied,omitempty"`
	AlignOnly bool        `json:"align_only,omitempty"` // no statistics are stored
}

// AccumulateResult is what a pass made of one batch.
type AccumulateResult struct {
	// Statistics holds the residuals, if the pass is untied.
	Statistics store.Hash `json:"statistics,omitzero"`
	Alignment  store.Hash `json:"alignment"`
	Speakers   []Totals   `json:"speakers"`
	// Problems counts utterances through the whole batch, and omits earlier failures.
	Problems    []Problem `json:"problems,omitempty"`
	Untied      Untied    `json:"untied,omitzero"`
	PruningLoss float64   `json:"pruning_loss,omitempty"`
}

// DoubtArgs names aligned speech.
type DoubtArgs struct {
	Speech       acoustic.Batch `json:"speech"`
	FrameSeconds float64        `json:"frame_seconds"`
}

// Totals is what a pass counted of one speaker.
type Totals struct {
	Speaker       int     `json:"speaker"`
	Utterances    int     `json:"utterances"`
	Frames        int     `json:"frames"`
	LogLikelihood float64 `json:"loglik"`
}

// Add adds the counts of other to t.
func (t *Totals) Add(other Totals) {
	t.Utterances += other.Utterances
	t.Frames += other.Frames
	t.LogLikelihood += other.LogLikelihood
}

// AddTotals adds t to a list in order of speaker. No later speaker may be in it yet.
func AddTotals(list []Totals, t Totals) []Totals {
	if len(list) == 0 || list[len(list)-1].Speaker != t.Speaker {
		return append(list, t)
	}
	list[len(list)-1].Add(t)
	return list
}

// Untied names a batch's statistics by speaker and context.
type Untied struct {
	Contexts store.Hash   `json:"contexts"`
	Tables   []store.Hash `json:"tables"` // one for each bank of the model
	Rows     []Rows       `json:"rows"`
}

// Rows counts one speaker's rows in a table.
type Rows struct {
	Speaker int `json:"speaker"`
	Count   int `json:"count"`
}

// EstimateArgs names a model, and statistics gathered with it.
type EstimateArgs struct {
	Model      store.Hash      `json:"model"`
	Statistics []store.Hash    `json:"statistics"`
	Estimation hsmm.Estimation `json:"estimation"`
}

// TieArgs names a model with new trees, and a batch's untied statistics.
type TieArgs struct {
	Model    store.Hash   `json:"model"`
	Contexts store.Hash   `json:"contexts"`
	Tables   []store.Hash `json:"tables"`
}
