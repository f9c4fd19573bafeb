package feature

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/tutti-speech/tutti/internal/wire"
)

// Keys returns a hash of the mel-cepstra, which is the same whether they came from
// audio or from files, and one of all else that the analysis holds.
func (a *Analysis) Keys() (spectrum, rest uint64) {
	c := a.pitch
	rest = hash(wire.BytesOf(a.Aperiodicity), wire.BytesOf(a.track), wire.BytesOf(c.pitches), c.strengths, c.quietness)
	return hash(wire.BytesOf(a.Cepstra)), rest
}

func hash(parts ...[]byte) uint64 {
	h := sha256.New()
	for _, part := range parts {
		h.Write(part)
	}
	return binary.BigEndian.Uint64(h.Sum(nil))
}
