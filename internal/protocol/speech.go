package protocol

import "github.com/tutti-speech/tutti/internal/store"

// Part is one shard of a batch.
type Part struct {
	Speaker    int        `json:"speaker"`
	Shard      store.Hash `json:"shard"`
	Transcript store.Hash `json:"transcript"`
	Transform  store.Hash `json:"transform,omitzero"` // through which the model sees the speaker
	// Uncached marks a corpus so large that its shards would only churn a cache.
	Uncached bool `json:"uncached,omitempty"`
}

// Aligned is some parts of one batch, with that batch's alignment.
type Aligned struct {
	Parts     []Part     `json:"parts"`
	Alignment store.Hash `json:"alignment,omitzero"` // zero if there is none yet
	// First is the number of the batch's utterances that come before Parts.
	First int `json:"first,omitempty"`
}
