package hsmm

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Transform relates one speaker to a model, by affine maps that classes of
// leaves share.
type Transform struct {
	// OfMeans says that the maps carry the model's means to the speaker's.
	// Otherwise they carry the speaker's observations to the model's.
	OfMeans bool
	Streams []StreamTransform // the model's streams, then durations
}

// StreamTransform holds the maps of one stream.
type StreamTransform struct {
	Class [][]uint8 // for each of the stream's banks and each leaf, its index in Maps
	Maps  []Map
}

// Map is x ↦ Ax + b, with a block of A for each window, or for each state of a duration.
type Map struct {
	Rows   []float32 // for each block and dimension: A's row, then b
	LogDet []float64 // ln |det A| for each block
}

// Group describes the banks of one stream, or the duration bank, and the blocks of their leaves.
type Group struct {
	FirstBank, Banks int
	Blocks, Dim      int
}

// Groups returns a Group for each stream, then one for durations.
func (m *Model) Groups() (groups []Group) {
	for k, stream := range m.Streams {
		groups = append(groups, Group{k * States, States, Windows, stream.Dim})
	}
	return append(groups, Group{m.DurationBank(), 1, States, 1})
}

// Fits reports whether t was made for a model with m's streams and leaves.
func (t *Transform) Fits(m *Model) bool {
	groups := m.Groups()
	if len(t.Streams) != len(groups) {
		return false
	}
	for k, g := range groups {
		s := &t.Streams[k]
		if len(s.Class) != g.Banks {
			return false
		}
		for i, classes := range s.Class {
			if len(classes) != m.Leaves(g.FirstBank+i) || int(slices.Max(classes)) >= len(s.Maps) {
				return false
			}
		}
		for _, affine := range s.Maps {
			if len(affine.Rows) != g.Blocks*g.Dim*(g.Dim+1) || len(affine.LogDet) != g.Blocks {
				return false
			}
		}
	}
	return true
}

var transformFormat = wire.Format{Name: "transform", Magic: "TUTTIxfm", Version: 1}

// Encode returns the transform's stored form.
func (t *Transform) Encode() []byte {
	w := transformFormat.NewWriter(1 << 16)
	w.Bool(t.OfMeans)
	w.Int(len(t.Streams))
	for _, s := range t.Streams {
		wire.PutSlices(w, s.Class)
		w.Int(len(s.Maps))
		for _, affine := range s.Maps {
			wire.PutSlice(w, affine.Rows)
			wire.PutSlice(w, affine.LogDet)
		}
	}
	return w.Bytes()
}

// DecodeTransform reads what Encode wrote. The result shares data's memory.
func DecodeTransform(data []byte) (*Transform, error) {
	r := transformFormat.NewReader(data)
	t := &Transform{OfMeans: r.Bool(), Streams: make([]StreamTransform, r.Count(16))}
	for k := range t.Streams {
		s := &t.Streams[k]
		s.Class = wire.Slices[uint8](r)
		for range r.Count(16) {
			affine := Map{wire.Slice[float32](r), wire.Slice[float64](r)}
			r.Check(numeric.Finite(affine.Rows...) && numeric.Bounded(1e4, affine.LogDet...), "a map is not finite")
			s.Maps = append(s.Maps, affine)
		}
	}
	return t, r.Close()
}
