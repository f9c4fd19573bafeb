// Package digest names data by its SHA-256.
package digest

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
)

// Hash is a SHA-256 digest: the name of an object, or the id of a record.
type Hash [sha256.Size]byte

// Sum returns the name of the object that holds data.
func Sum(data []byte) Hash { return sha256.Sum256(data) }

// String returns 64 lower-case hexadecimal digits.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// IsZero reports whether h is the zero value, which names nothing.
func (h Hash) IsZero() bool { return h == Hash{} }

// MarshalText returns the text of String.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText accepts exactly what MarshalText writes.
func (h *Hash) UnmarshalText(text []byte) error {
	var parsed Hash
	if len(text) == 2*len(parsed) {
		if _, err := hex.Decode(parsed[:], text); err == nil && parsed.String() == string(text) {
			*h = parsed
			return nil
		}
	}
	return fmt.Errorf("%.80q is not a hash of 64 lower-case hexadecimal digits", text)
}
