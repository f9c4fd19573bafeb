package hsmm

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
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
	Name             string
	FirstBank, Banks int
	Blocks, Dim      int
}

// Groups returns a Group for each stream, then one for durations.
func (m *Model) Groups() (groups []Group) {
	for k, stream := range m.Streams {
		groups = append(groups, Group{stream.Name, k * States, States, Windows, stream.Dim})
	}
	return append(groups, Group{"duration", m.DurationBank(), 1, States, 1})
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
		w.Int(len(s.Class))
		for _, classes := range s.Class {
			wire.PutSlice(w, classes)
		}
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
		for range r.Count(8) {
			s.Class = append(s.Class, wire.Slice[uint8](r))
		}
		for range r.Count(16) {
			affine := Map{wire.Slice[float32](r), wire.Slice[float64](r)}
			r.Check(within(affine.Rows, -math.MaxFloat32, math.MaxFloat32) && within(affine.LogDet, -1e4, 1e4), "a map is not finite")
			s.Maps = append(s.Maps, affine)
		}
	}
	return t, r.Close()
}

// view is a stream as one class of leaves sees it.
type view struct {
	*observations
	affine *Map // nil for the features as they are
}

// view returns stream k as a leaf of a state sees it. Each class's view is made
// when it is first needed.
func (l *lattice) view(k, state int, leaf int32) view {
	if l.transform == nil {
		return view{observations: &l.streams[k]}
	}
	s := &l.transform.Streams[k]
	class := s.Class[state][leaf]
	v := view{&l.mapped[k][class], &s.Maps[class]}
	if v.stale {
		v.mapFrom(&l.streams[k], v.affine, l.frames)
	}
	return v
}

func (l *lattice) useTransform(t *Transform) {
	if l.transform = t; t == nil {
		return
	}
	l.mapped = sized(l.mapped, len(l.streams))
	for k := range l.mapped {
		l.mapped[k] = sized(l.mapped[k], len(t.Streams[k].Maps))
		for class := range l.mapped[k] {
			l.mapped[k][class].stale = true
		}
	}
}

// mapFrom fills o with the image of source. The bias multiplies the column that
// counts a value, so that unvoiced frames stay zero.
func (o *observations) mapFrom(source *observations, affine *Map, frames int) {
	o.layout, o.width, o.stride, o.stale = source.layout, source.width, source.stride, false
	columns, size := segment.RoundUp(frames, segment.ProductColumns32), o.layout.Gaussians*o.layout.Dim
	o.columns, o.rows = sized(o.columns, len(source.columns)), sized(o.rows, o.width*o.stride)
	clear(o.columns[:size*o.stride])
	copy(o.columns[size*o.stride:], source.columns[size*o.stride:])

	dim := size / Windows
	for block := range Windows {
		out, rows := o.columns[block*dim*o.stride:], affine.Rows[block*dim*(dim+1):]
		shape := segment.Shape{Rows: dim, Inner: dim, Columns: columns, C: o.stride, ARow: dim + 1, AInner: 1, B: o.stride}
		segment.AddProduct32(out, rows, source.columns[block*dim*o.stride:], shape)
		shape.Inner = 1
		segment.AddProduct32(out, rows[dim:], source.columns[countColumn(o.layout, block)*o.stride:], shape)
	}
	segment.Transpose(o.rows, o.columns, o.width, o.stride, o.width)
}

// durationMap returns the scale and shift of a state's duration.
func (l *lattice) durationMap(token, state int) (scale, shift float64) {
	if l.transform == nil {
		return 1, 0
	}
	s := &l.transform.Streams[len(l.streams)]
	rows := s.Maps[s.Class[0][l.tokenLeaves(token)[l.banks-1]]].Rows
	return float64(rows[2*state]), float64(rows[2*state+1])
}
