package acoustic

import (
	"github.com/tutti-speech/tutti/internal/digest"
)

// Batch names some shards of one batch in the store, with that batch's alignment.
type Batch struct {
	Parts     []BatchPart `json:"parts"`
	Alignment digest.Hash `json:"alignment,omitzero"` // zero if there is none yet
	// First is the number of the batch's utterances that come before Parts.
	First int `json:"first,omitempty"`
}

// BatchPart is one shard of a batch.
type BatchPart struct {
	Speaker    int         `json:"speaker"`
	Shard      digest.Hash `json:"shard"`
	Transcript digest.Hash `json:"transcript"`
	Transform  digest.Hash `json:"transform,omitzero"` // through which the model sees the speaker
	// Uncached marks a corpus so large that its shards would only churn a cache.
	Uncached bool `json:"uncached,omitempty"`
}
