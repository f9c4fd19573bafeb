// Package store keeps write-once objects named by their SHA-256, and small
// records about them, in a folder or on S3.
//
//	tutti-store         the format's marker
//	objects/ab/ab12…    an object
//	results/cd/cd34…    a record of the kind "results"
//	runs/NAME           a pointer, which changes by conditional writes
//	voices/…            pointers, and plain files
//	.locks/             in a folder, what guards the pointers
//
// Nothing else at the location is touched. Every read is verified, so a lost
// or torn write is detected, and writing it again repairs it.
package store

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Objects is the folder of the objects, for List.
const Objects = "objects"

const (
	maxObjectSize = 2 << 30
	markerKey     = "tutti-store"
)

var (
	markerFormat = wire.Format{Name: "store", Magic: "TUTTISTO", Version: 1}

	// ErrDamaged is wrapped by the error for a pointer or a file with the wrong bytes.
	ErrDamaged = errors.New("damaged")
)

// Store is safe for concurrent use, by several processes too.
type Store struct {
	backend backend
}

// LostError reports an object that has to be made again.
type LostError struct {
	Hash    Hash
	Damaged bool // it is there, with the wrong bytes
}

func (e *LostError) Error() string {
	if e.Damaged {
		return fmt.Sprintf("object %s in the store is damaged", e.Hash)
	}
	return fmt.Sprintf("object %s is missing from the store", e.Hash)
}

// Put stores an object of up to 2 GiB. It always writes, and so heals a
// damaged copy.
func (s *Store) Put(ctx context.Context, data []byte) (Hash, error) {
	hash := Sum(data)
	return hash, s.PutAs(ctx, hash, data)
}

// PutAs is Put for a caller that already has Sum(data).
func (s *Store) PutAs(ctx context.Context, hash Hash, data []byte) error {
	if int64(len(data)) > maxObjectSize {
		return fmt.Errorf("an object of %d bytes exceeds the store's limit of 2 GiB", len(data))
	}
	return s.backend.Save(ctx, keyOf(Objects, hash), data)
}

// Get returns an object's verified bytes, aligned to eight, or a *LostError.
func (s *Store) Get(ctx context.Context, hash Hash) ([]byte, error) {
	data, err := s.load(ctx, keyOf(Objects, hash), maxObjectSize)
	if err == nil && Sum(data) != hash {
		err = ErrDamaged
	}
	if err != nil {
		return nil, asLostError(hash, err)
	}
	return data, nil
}

// Check returns a *LostError if an object is absent. It also verifies the
// bytes: always in a folder, and on S3, where that is a download, if thorough.
func (s *Store) Check(ctx context.Context, hash Hash, thorough bool) error {
	key := keyOf(Objects, hash)
	if _, local := s.backend.(folder); !thorough && !local {
		_, err := s.backend.Size(ctx, key)
		return asLostError(hash, err)
	}
	scratch := buffer.Get(128 << 10)
	defer buffer.Release(scratch)
	return asLostError(hash, s.backend.Load(ctx, key, func(body io.Reader, size int64) error {
		if size > maxObjectSize {
			return ErrDamaged
		}
		digest := sha256.New()
		if _, err := io.CopyBuffer(digest, body, scratch); err != nil {
			return err
		}
		if Hash(digest.Sum(scratch[:0])) != hash {
			return ErrDamaged
		}
		return nil
	}))
}

// Delete removes objects. An absent one is no error.
func (s *Store) Delete(ctx context.Context, hashes ...Hash) error {
	keys := make([]string, len(hashes))
	for i, hash := range hashes {
		keys[i] = keyOf(Objects, hash)
	}
	return s.backend.Remove(ctx, keys...)
}

// load reads a whole value. One over the limit was not written by us.
func (s *Store) load(ctx context.Context, key string, limit int64) (data []byte, err error) {
	err = s.backend.Load(ctx, key, func(body io.Reader, size int64) error {
		if size > limit {
			return ErrDamaged
		}
		data = buffer.Get(int(size))
		_, err := io.ReadFull(body, data)
		return err
	})
	return data, err
}

func asLostError(hash Hash, err error) error {
	if damaged := errors.Is(err, ErrDamaged); damaged || errors.Is(err, ErrNotFound) {
		return &LostError{hash, damaged}
	}
	return err
}

func keyOf(kind string, hash Hash) string {
	name := hash.String()
	return kind + "/" + name[:2] + "/" + name
}

// Hash is the name of an object, or the id of a record.
type Hash = digest.Hash

// Sum returns the name of the object that holds data.
func Sum(data []byte) Hash { return digest.Sum(data) }
