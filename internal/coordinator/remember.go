package coordinator

import (
	"context"
	"encoding/json"
	"regexp"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// stageVersion rises with any change to how a stage puts its jobs together.
const stageVersion = 1

var hashPattern = regexp.MustCompile(`"[0-9a-f]{64}"`)

// remembered is the result in a stage's record.
type remembered[T any] struct {
	Output T   `json:"output"`
	Jobs   int `json:"jobs"`
}

// remember returns the output of the running stage, which must follow from its
// inputs alone: from the store if it is there, else from compute. Of what the
// jobs made, the store then keeps just the objects that the output names.
func remember[T any](ctx context.Context, r *run, inputs any, compute func() (T, error)) (output T, err error) {
	id, err := r.identify(inputs)
	if err != nil {
		return output, err
	}
	r.Journal.Use(id)
	return once(ctx, r, id, func() (output T, err error) {
		s, record, memory := stageOf(ctx), rpc.Record{}, remembered[T]{}
		if found, err := r.recall(ctx, runs.StageRecords, id, &record); err != nil {
			return output, err
		} else if found && json.Unmarshal(record.Result, &memory) == nil {
			s.reuse(memory.Jobs)
			return memory.Output, nil
		}
		if output, err = compute(); err != nil {
			return output, err
		}
		r.resumable = false
		return output, r.local(ctx, func(*rpc.Usage) error {
			return r.record(ctx, id, remembered[T]{output, s.counts.Run + s.counts.Reused})
		})
	})
}

// record stores the running stage's result, which then stands for its jobs.
func (r *run) record(ctx context.Context, id store.Hash, result any) (err error) {
	s, record := stageOf(ctx), rpc.Record{}
	if record.Result, err = json.Marshal(result); err != nil {
		return err
	}
	for _, text := range hashPattern.FindAll(record.Result, -1) {
		if hash := (store.Hash{}); json.Unmarshal(text, &hash) == nil && s.outputs[hash] {
			record.Outputs = append(record.Outputs, hash)
			delete(s.outputs, hash)
		}
	}
	body, err := json.Marshal(record)
	if err == nil {
		err = r.Store.PutRecord(ctx, runs.StageRecords, id, body)
	}
	if err != nil {
		return err
	}
	for it, unwanted := range s.held {
		s.held[it] = unwanted || it.record || s.outputs[it.hash]
	}
	return nil
}
