package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/wire"
)

const (
	maxRecordSize = 256 << 20
	sealOverhead  = 64 // magic, version, length, padding and checksum
)

var recordFormat = wire.Format{Name: "record", Magic: "TUTTIREC", Version: 1}

// PutRecord stores body under an id of the caller's choosing, in place of any
// earlier record. A kind is a word in lower case, such as "results".
func (s *Store) PutRecord(ctx context.Context, kind string, id Hash, body []byte) error {
	key, err := recordKey(kind, id)
	if err != nil {
		return err
	}
	if len(body) > maxRecordSize {
		return fmt.Errorf("a record of %d bytes exceeds the store's limit of 256 MiB", len(body))
	}
	return s.backend.Save(ctx, key, seal(recordFormat, key, body))
}

// GetRecord returns a record's body. A damaged record counts as not found; a
// sound one of a newer format is an error.
func (s *Store) GetRecord(ctx context.Context, kind string, id Hash) (body []byte, found bool, err error) {
	key, err := recordKey(kind, id)
	if err != nil {
		return nil, false, err
	}
	data, err := s.load(ctx, key, maxRecordSize+sealOverhead)
	if errors.Is(err, ErrNotFound) || errors.Is(err, ErrDamaged) {
		return nil, false, nil
	}
	if err != nil {
		return nil, false, err
	}
	return unseal(recordFormat, key, data)
}

// DeleteRecord removes records. An absent one is no error.
func (s *Store) DeleteRecord(ctx context.Context, kind string, ids ...Hash) (err error) {
	keys := make([]string, len(ids))
	for i, id := range ids {
		if keys[i], err = recordKey(kind, id); err != nil {
			return err
		}
	}
	return s.backend.Remove(ctx, keys...)
}

func recordKey(kind string, id Hash) (string, error) {
	if kind == "" || kind == Objects || strings.ContainsFunc(kind, func(r rune) bool { return r < 'a' || r > 'z' }) {
		return "", fmt.Errorf("%q is not a kind of record", kind)
	}
	return keyOf(kind, id), nil
}

// seal frames body and appends a checksum. Every version must end in that
// checksum, which distinguishes a damaged version field from a newer format.
func seal(format wire.Format, key string, body []byte) []byte {
	w := format.NewWriter(len(body) + sealOverhead)
	wire.PutSlice(w, body)
	sum := checksum(key, w.Bytes())
	return append(w.Bytes(), sum[:]...)
}

func unseal(format wire.Format, key string, data []byte) (body []byte, found bool, err error) {
	end := len(data) - len(Hash{})
	if end < 0 || checksum(key, data[:end]) != Hash(data[end:]) {
		return nil, false, nil
	}
	r := format.NewReader(data[:end])
	body = wire.Slice[byte](r)
	if err := r.Close(); err != nil {
		return nil, false, fmt.Errorf("%s: %w", key, err)
	}
	return body, true, nil
}

// checksum covers the key too, so that a misplaced record is rejected.
func checksum(key string, content []byte) Hash {
	sum := Sum(content)
	return Sum(slices.Concat(sum[:], []byte(key)))
}
