package feature

// WithDeltas turns rows of dim values into rows of 3·dim: the values, their
// deltas and their delta-deltas, by HTS's windows (-½, 0, ½) and (1, -2, 1). The
// first and last rows are repeated at the ends. With multiSpace, both deltas are
// Unvoiced if any of the three frames under the window is.
func WithDeltas(static []float32, dim int, multiSpace bool) []float32 {
	frames := len(static) / dim
	rows := make([]float32, 3*dim*frames)
	for t := range frames {
		row := rows[3*dim*t:]
		for d := range dim {
			previous := static[max(t-1, 0)*dim+d]
			current := static[t*dim+d]
			next := static[min(t+1, frames-1)*dim+d]
			delta := 0.5 * (next - previous)
			acceleration := (previous + next) - 2*current
			if multiSpace && (previous == Unvoiced || current == Unvoiced || next == Unvoiced) {
				delta, acceleration = Unvoiced, Unvoiced
			}
			row[d], row[dim+d], row[2*dim+d] = current, delta, acceleration
		}
	}
	return rows
}
