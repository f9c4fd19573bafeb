package feature

import (
	"encoding/binary"
	"fmt"
	"math"
)

// sampled is how many values of a file show what it holds.
const sampled = 4096

// floatFile is the float32 values in a user's file.
type floatFile struct {
	name  string
	data  []byte
	order binary.ByteOrder
}

func (f floatFile) count() int { return len(f.data) / 4 }

func (f floatFile) at(i int) float64 {
	return float64(math.Float32frombits(f.order.Uint32(f.data[4*i:])))
}

func (f floatFile) fits(dim, frames int) bool {
	own := f.count() / dim
	return f.count()%dim == 0 && max(own-frames, frames-own) <= frameTolerance
}

// check names a file whose values are plausible only in another encoding.
func (f floatFile) check(plausible func(float64) bool) error {
	switch {
	case len(f.data) == 0:
		return fmt.Errorf("%s is empty; make it again", f.name)
	case len(f.data)%4 != 0:
		return fmt.Errorf("%s has %d bytes, which are no whole number of float32 values; check that it is binary and complete", f.name, len(f.data))
	}
	pairs := min(f.count(), sampled) / 2
	misfits := func(at func(pair int) float64) (n int) {
		for i := range pairs {
			if !plausible(at(i)) {
				n++
			}
		}
		return n
	}
	// The low half of a float64 is as good as random.
	stated := misfits(func(i int) float64 { return f.at(2 * i) })
	switch {
	case stated <= pairs/20+1:
	case misfits(func(i int) float64 { return math.Float64frombits(f.order.Uint64(f.data[8*i:])) }) == 0:
		return fmt.Errorf("%s holds float64 data; convert it to float32, as with `x2x +df`", f.name)
	case misfits(func(i int) float64 { return floatFile{data: f.data, order: binary.BigEndian}.at(2 * i) }) == 0:
		return fmt.Errorf("%s is big-endian; convert it, as with `swab +f`", f.name)
	}
	return nil
}

// dimension returns the distance at which values differ least: that from one frame to the next.
func (f floatFile) dimension(expected int) int {
	const mostValues = windows * (maxOrder + 1)
	start := max(f.count()-sampled, 0) / 2
	span := min(f.count()-start, sampled) - mostValues
	difference := func(lag int) (sum float64) {
		for i := start; i < start+span; i++ {
			sum += math.Abs(f.at(i+lag) - f.at(i))
		}
		return sum
	}
	best, least := expected, 0.9*difference(expected)
	for lag := 2; lag <= mostValues; lag++ {
		if f.count()%lag != 0 {
			continue
		}
		if d := difference(lag); d < least {
			best, least = lag, 0.9*d
		}
	}
	return best
}

// columns is a stream whose values start at an offset in each frame of a file.
type columns struct {
	floatFile
	offset, stride int
}

func (c columns) read(frames, dim int, plausible func(float64) bool, what string) ([]float32, error) {
	if dim == 0 {
		return nil, nil
	}
	values := make([]float32, 0, frames*dim)
	for t := range frames {
		for d := range dim {
			v := c.at(t*c.stride + c.offset + d)
			if !plausible(v) {
				return nil, fmt.Errorf("%s has %g as %s in frame %d; make it again, or train from the audio", c.name, float32(v), what, t)
			}
			values = append(values, float32(v))
		}
	}
	return values, nil
}
