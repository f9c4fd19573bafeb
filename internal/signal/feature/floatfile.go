package feature

import (
	"encoding/binary"
	"fmt"
	"math"
)

// sampleSize is how many values are read to guess a file's format.
const sampleSize = 4096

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

// check refuses a file whose values are plausible only in another encoding.
func (f floatFile) check(plausible func(float64) bool) error {
	switch {
	case len(f.data) == 0:
		return fmt.Errorf("%s is empty; make it again", f.name)
	case len(f.data)%4 != 0:
		return fmt.Errorf("%s has %d bytes, which are no whole number of float32 values; "+
			"check that it is binary and complete", f.name, len(f.data))
	}
	pairs := min(f.count(), sampleSize) / 2
	countImplausible := func(at func(pair int) float64) (n int) {
		for i := range pairs {
			if !plausible(at(i)) {
				n++
			}
		}
		return n
	}
	// The low half of a float64 is as good as random.
	stated := countImplausible(func(i int) float64 { return f.at(2 * i) })
	switch {
	case stated <= pairs/20+1:
	case countImplausible(func(i int) float64 { return math.Float64frombits(f.order.Uint64(f.data[8*i:])) }) == 0:
		return fmt.Errorf("%s holds float64 data; convert it to float32, as with `x2x +df`", f.name)
	case countImplausible(func(i int) float64 { return floatFile{data: f.data, order: binary.BigEndian}.at(2 * i) }) == 0:
		return fmt.Errorf("%s is big-endian; convert it, as with `swab +f`", f.name)
	}
	return nil
}

// dimension guesses the values in a frame, as the lag at which values differ least.
func (f floatFile) dimension(expected int) int {
	const maxDim = windows * (maxOrder + 1)
	start := max(f.count()-sampleSize, 0) / 2
	span := min(f.count()-start, sampleSize) - maxDim
	difference := func(lag int) (sum float64) {
		for i := start; i < start+span; i++ {
			sum += math.Abs(f.at(i+lag) - f.at(i))
		}
		return sum
	}
	best, threshold := expected, 0.9*difference(expected)
	for lag := 2; lag <= maxDim; lag++ {
		if f.count()%lag != 0 {
			continue
		}
		if d := difference(lag); d < threshold {
			best, threshold = lag, 0.9*d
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
				return nil, fmt.Errorf("%s has %g as %s in frame %d; make it again, or train from the audio",
					c.name, float32(v), what, t)
			}
			values = append(values, float32(v))
		}
	}
	return values, nil
}
