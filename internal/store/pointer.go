package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/wire"
)

const nonceSize = 16

var pointerFormat = wire.Format{Name: "pointer", Magic: "TUTTIPTR", Version: 1}

// Version identifies one write of a pointer. It never repeats, even if the
// body does. The empty Version means that the pointer is absent.
type Version string

// ErrConflict means that a pointer is no longer at the expected version.
var ErrConflict = errors.New("changed by someone else")

// GetPointer returns what is under a key such as "runs/NAME", or nothing and
// the empty Version. A damaged pointer gives an error that wraps ErrDamaged,
// and the Version with which to replace it.
func (s *Store) GetPointer(ctx context.Context, key string) (body []byte, v Version, err error) {
	if err := checkReserved(key); err != nil {
		return nil, "", err
	}
	data, v, err := s.backend.loadVersioned(ctx, key)
	if err != nil || v == "" {
		return nil, "", err
	}
	body, valid, err := unseal(pointerFormat, key, data)
	switch {
	case err != nil:
		return nil, "", err
	case !valid || len(body) < nonceSize:
		return nil, v, fmt.Errorf("%s in the store is %w", key, ErrDamaged)
	}
	return body[nonceSize:], v, nil
}

// SwapPointer writes body if the pointer is still at old, and else returns
// ErrConflict. Of several processes that swap one version, at most one succeeds.
//
// An error does not prove that nothing was written: S3's reply may get lost.
// That is an ErrConflict only if someone has since replaced this very write.
func (s *Store) SwapPointer(ctx context.Context, key string, old Version, body []byte) (Version, error) {
	if err := checkReserved(key); err != nil {
		return "", err
	}
	if len(body) > maxRecordSize-nonceSize {
		return "", fmt.Errorf("a pointer of %d bytes exceeds the store's limit of 256 MiB", len(body))
	}
	var nonce [nonceSize]byte
	rand.Read(nonce[:])
	return s.backend.swap(ctx, key, old, seal(pointerFormat, key, slices.Concat(nonce[:], body)))
}
