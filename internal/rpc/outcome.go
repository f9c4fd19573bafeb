package rpc

import (
	"encoding/json"
	"time"

	"github.com/tutti-speech/tutti/internal/digest"
)

// ResultRecords is the kind of store record that holds a job's Record.
const ResultRecords = "results"

// Record is what the store remembers of a finished job. It is valid only while
// its outputs are there.
type Record struct {
	Result  json.RawMessage `json:"result,omitempty"`
	Outputs []digest.Hash   `json:"outputs,omitempty"`
}

// Outcome is a worker's report of one job. Unless Error or Lost is set, the job
// is done. A Record too large for a message is left out, and read from the store.
type Outcome struct {
	Job digest.Hash `json:"job"`
	Record
	Error string      `json:"error,omitempty"`
	Lost  digest.Hash `json:"lost,omitzero"` // an input that is missing or damaged
	// Process identifies the worker's process, as Transport.Process does.
	Process string `json:"process"`
	Usage   Usage  `json:"usage"`
}

// Usage is what a job cost.
type Usage struct {
	CPU     time.Duration `json:"cpu"` // reads included
	Wall    time.Duration `json:"wall"`
	Written int           `json:"written,omitempty"` // bytes
	Reads   []Read        `json:"reads,omitempty"`
}

// Read is one object that a job used.
type Read struct {
	Object uint64 `json:"o"` // the start of its hash
	Bytes  int    `json:"b"`
	// CPU is the time spent fetching, checking and decoding it; 0 if it was cached.
	CPU       time.Duration `json:"t,omitempty"`
	Cacheable bool          `json:"c,omitempty"`
}
