package handler

import (
	"errors"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

// readSum adds the other parts to the first, in order.
func readSum[T any](
	t *task.Task, parts []store.Hash, decode func([]byte) (T, error), add func(sum, part T) error,
) (sum T, err error) {
	if len(parts) == 0 {
		return sum, errors.New("it names nothing to add")
	}
	if sum, err = task.Read(t, parts[0], decode); err != nil {
		return sum, err
	}
	return sum, rpc.ReadEach(t, parts[1:], decode, func(part T) error { return add(sum, part) })
}
