package worker

import (
	"errors"

	"github.com/tutti-speech/tutti/internal/store"
)

// readEach passes objects to use in order. Each lives only during its call, so that few are in memory.
func readEach[T any](t *task, parts []store.Hash, decode func([]byte) (T, error), use func(T) error) error {
	keep := len(t.held)
	for _, hash := range parts {
		part, err := read(t, hash, decode)
		if err == nil {
			err = use(part)
		}
		if err != nil {
			return err
		}
		t.release(keep)
	}
	return nil
}

// readSum adds the other parts to the first, in order.
func readSum[T any](t *task, parts []store.Hash, decode func([]byte) (T, error), add func(sum, part T) error) (sum T, err error) {
	if len(parts) == 0 {
		return sum, errors.New("it names nothing to add")
	}
	if sum, err = read(t, parts[0], decode); err != nil {
		return sum, err
	}
	return sum, readEach(t, parts[1:], decode, func(part T) error { return add(sum, part) })
}

// merge returns the handler that stores a sum.
func merge[T interface{ Encode() []byte }](sumOf func(*task, []store.Hash) (T, error)) func(*task, []store.Hash) (store.Hash, error) {
	return func(t *task, parts []store.Hash) (store.Hash, error) {
		sum, err := sumOf(t, parts)
		if err != nil {
			return store.Hash{}, err
		}
		return t.put(sum.Encode())
	}
}
