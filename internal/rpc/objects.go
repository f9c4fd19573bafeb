package rpc

import (
	"context"
	"reflect"

	"github.com/tutti-speech/tutti/internal/digest"
)

// Objects is the store, as a running job sees it.
type Objects interface {
	// Context ends when the job is cancelled.
	Context() context.Context
	// Put stores an object, and takes over its memory.
	Put(data []byte) (digest.Hash, error)
	// ReadEach passes objects to use in order. Each lives only during its call.
	ReadEach(hashes []digest.Hash, use func(data []byte) error) error
	// Cached is the untyped form of the function Cached.
	Cached(hash digest.Hash, form reflect.Type, decode func([]byte) (any, error)) (any, error)
}

// Cached reads and decodes an object through the worker's cache. The value must not be changed.
func Cached[T any](o Objects, hash digest.Hash, decode func([]byte) (T, error)) (T, error) {
	value, err := o.Cached(hash, reflect.TypeFor[T](), func(data []byte) (any, error) { return decode(data) })
	typed, _ := value.(T) // it is nil after an error
	return typed, err
}

// ReadEach decodes objects in order, and passes them to use. Each lives only during its call.
func ReadEach[T any](o Objects, hashes []digest.Hash, decode func([]byte) (T, error), use func(T) error) error {
	return o.ReadEach(hashes, func(data []byte) error {
		value, err := decode(data)
		if err != nil {
			return err
		}
		return use(value)
	})
}

// Store is Handle for a job that makes one object. It stores what run returns.
func Store[T Objects, A any, R interface{ Encode() []byte }](
	kind Kind[A, digest.Hash], run func(T, A) (R, error),
) Handler[T] {
	return Handle(kind, func(task T, args A) (digest.Hash, error) {
		value, err := run(task, args)
		if err != nil {
			return digest.Hash{}, err
		}
		return task.Put(value.Encode())
	})
}
