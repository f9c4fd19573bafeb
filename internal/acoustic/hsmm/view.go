package hsmm

import "github.com/tutti-speech/tutti/internal/kernel/segment"

// view is a stream under the map of one class of leaves.
type view struct {
	*observations
	affine *Map // nil for the features as they are
}

// view returns stream k under the map of a state's leaf. Each class's view is made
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
	l.transform = t
	if t == nil {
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

// mapFrom fills o with the mapped source. The bias multiplies the column that
// counts a value, so that unvoiced frames stay zero.
func (o *observations) mapFrom(source *observations, affine *Map, frames int) {
	o.layout, o.width, o.stride = source.layout, source.width, source.stride
	o.stale = false
	o.columns = sized(o.columns, len(source.columns))
	o.rows = sized(o.rows, o.width*o.stride)
	columns := segment.RoundUp(frames, segment.ProductColumns32)
	size := o.layout.Gaussians * o.layout.Dim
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
