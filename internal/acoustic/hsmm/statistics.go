package hsmm

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/wire"
)

// Statistics are additive sufficient statistics. They are sparse: only what
// was seen takes room.
type Statistics struct{ banks []sums }

// sums holds, for each key seen, a row of Σγx followed by Σγx², where x is a
// padded observation as rowWidth describes it.
type sums struct {
	width  int       // of a row
	keys   []int32   // in order of first appearance
	values []float64 // a row for each of keys
	index  []int32   // for each key, 1 + its position in keys, or 0
}

const maxKeys = 1 << 24

func newStatistics(m *Model, rows func(bank int) int) *Statistics {
	s := &Statistics{banks: make([]sums, len(m.Banks))}
	for i := range s.banks {
		width := 2 * rowWidth(m.Banks[i].Layout)
		s.banks[i] = sums{width: width, values: make([]float64, 0, width*rows(i))}
	}
	return s
}

func newLeafStatistics(m *Model, tokens int) *Statistics {
	return newStatistics(m, func(bank int) int { return min(tokens, m.Leaves(bank)) })
}

// row returns a key's row, which starts as zeros. It is valid until the next call.
func (s *sums) row(key int32) []float64 {
	if missing := int(key) + 1 - len(s.index); missing > 0 {
		s.index = append(s.index, make([]int32, missing)...)
	}
	if s.index[key] == 0 {
		s.keys = append(s.keys, key)
		s.index[key] = int32(len(s.keys))
		// Spare capacity is still zero, since rows are never removed.
		s.values = slices.Grow(s.values, s.width)[:len(s.values)+s.width]
	}
	return s.at(int(s.index[key]) - 1)
}

func (s *sums) at(position int) []float64 { return s.values[position*s.width:][:s.width] }

// total returns the sum of all rows.
func (s *sums) total() []float64 {
	total := make([]float64, s.width)
	for i := range s.keys {
		floats.Add(total, s.at(i))
	}
	return total
}

var errOtherModel = errors.New("the statistics belong to a model of another shape")

// Add adds other to s, which must be the zero value or a sum begun from it.
// The order of additions decides the last bits.
func (s *Statistics) Add(other *Statistics) error {
	if len(s.banks) == 0 {
		s.banks = sized(s.banks, len(other.banks))
		for i, bank := range other.banks {
			s.banks[i].width = bank.width
		}
	}
	if !slices.EqualFunc(s.banks, other.banks, func(a, b sums) bool { return a.width == b.width }) {
		return errOtherModel
	}
	for i := range s.banks {
		bank := &s.banks[i]
		bank.reserve(other.banks[i].keys)
		for position, key := range other.banks[i].keys {
			floats.Add(bank.row(key), other.banks[i].at(position))
		}
	}
	return nil
}

// Reset empties a sum but keeps its memory, to avoid page faults.
func (s *Statistics) Reset() {
	for i, bank := range s.banks {
		clear(bank.values)
		s.banks[i] = sums{keys: bank.keys[:0], values: bank.values[:0]}
	}
	s.banks = s.banks[:0]
}

// reserve makes room for the rows of keys in one allocation, with some to spare.
func (s *sums) reserve(keys []int32) {
	unseen := 0
	for _, key := range keys {
		if int(key) >= len(s.index) || s.index[key] == 0 {
			unseen++
		}
	}
	if needed := len(s.values) + unseen*s.width; needed > cap(s.values) {
		s.values = append(make([]float64, 0, needed+needed/2), s.values...)
	}
}

// checkShape returns an error unless s has m's shape, with keys below keys(bank).
func (s *Statistics) checkShape(m *Model, keys func(bank int) int) error {
	if len(s.banks) != len(m.Banks) {
		return errOtherModel
	}
	for i, bank := range s.banks {
		if bank.width != 2*rowWidth(m.Banks[i].Layout) || len(bank.keys) > 0 && int(slices.Max(bank.keys)) >= keys(i) {
			return errOtherModel
		}
	}
	return nil
}

var statisticsFormat = wire.Format{Name: "set of statistics", Magic: "TUTTIsta", Version: 1}

// Encode returns the stored form of s.
func (s *Statistics) Encode() []byte {
	size := 8
	for _, bank := range s.banks {
		size += 32 + 4*len(bank.keys) + 8*len(bank.values)
	}
	w := statisticsFormat.NewWriter(size)
	w.Int(len(s.banks))
	for _, bank := range s.banks {
		w.Int(bank.width)
		wire.PutSlice(w, bank.keys)
		wire.PutSlice(w, bank.values)
	}
	return w.Bytes()
}

// DecodeStatistics reads what Encode wrote. The result shares data's memory:
// add it to a sum, and not the other way round.
func DecodeStatistics(data []byte) (*Statistics, error) {
	r := statisticsFormat.NewReader(data)
	s := &Statistics{banks: make([]sums, r.Count(24))}
	for i := range s.banks {
		bank := sums{width: r.IntIn(1, 8*maxDim), keys: wire.Slice[int32](r), values: wire.Slice[float64](r)}
		r.Check(len(bank.values) == bank.width*len(bank.keys), "keys and rows differ in number")
		r.Check(len(bank.keys) == 0 || slices.Min(bank.keys) >= 0 && slices.Max(bank.keys) < maxKeys, "a key is out of range")
		s.banks[i] = bank
	}
	return s, r.Close()
}
