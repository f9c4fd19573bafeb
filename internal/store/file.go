package store

import (
	"context"
	"fmt"
	"strings"
)

// PutFile stores plain bytes under a key such as "voices/NAME/3-ab12/model.tutti",
// for people and other tools to download. In a folder it survives a power cut.
func (s *Store) PutFile(ctx context.Context, key string, data []byte) error {
	if err := checkReserved(key); err != nil {
		return err
	}
	if int64(len(data)) > maxObjectSize {
		return fmt.Errorf("a file of %d bytes exceeds the store's limit of 2 GiB", len(data))
	}
	return s.backend.saveDurably(ctx, key, data)
}

// GetFile returns a file's bytes if their Sum is want, and else an error that
// wraps ErrDamaged or ErrNotFound.
func (s *Store) GetFile(ctx context.Context, key string, want Hash) ([]byte, error) {
	data, err := s.load(ctx, key, maxObjectSize)
	if err == nil && Sum(data) != want {
		err = ErrDamaged
	}
	if err != nil {
		return nil, fmt.Errorf("%s in the store: %w", key, err)
	}
	return data, nil
}

// checkReserved refuses the keys that the store reserves for itself.
func checkReserved(key string) error {
	top, _, _ := strings.Cut(key, "/")
	if top == Objects || top == markerKey || top == locksFolder || strings.Contains("/"+key, "/"+partialPrefix) {
		return fmt.Errorf("%q is a key that the store keeps for itself", key)
	}
	return nil
}
