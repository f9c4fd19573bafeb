package phones

import (
	"maps"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/wire"
)

var (
	modelFormat      = wire.Format{Name: "phone recogniser", Magic: "TUTTIphr", Version: 1}
	statisticsFormat = wire.Format{Name: "phone recogniser's statistics", Magic: "TUTTIphs", Version: 1}
)

// Encode returns the model's stored form.
func (m *Model) Encode() []byte {
	arrays := [][]float32{m.projection, m.tokens, m.means, m.variance, m.pairTokens, m.pairMeans}
	w := modelFormat.NewWriter(4*(len(m.projection)+2*len(m.means)+len(m.pairMeans)) +
		32*len(m.phones) + 8*len(m.pairs) + 128)
	w.Int(m.front.width)
	w.Int(m.front.step)
	w.Strings(m.phones[1:])
	wire.PutSlice(w, m.pairs)
	for _, values := range arrays {
		wire.PutSlice(w, values)
	}
	return w.Bytes()
}

// Decode reads what Model.Encode wrote. The model shares data's memory.
func Decode(data []byte) (*Model, error) {
	const maxParameter = 1e6 // of a parameter; no score can then overflow
	r := modelFormat.NewReader(data)
	m := &Model{front: frontEnd{r.IntIn(1, 1<<10), r.IntIn(1, 1<<10)}, phones: []string{Silence}}
	m.phones = append(m.phones, r.Texts()...)
	hasPause := slices.ContainsFunc(m.phones[1:], label.IsPause)
	r.Check(len(m.phones) <= maxPhones && strictlyIncreasing(m.phones[1:]) && !hasPause, "its phones are malformed")
	m.pairs = wire.Slice[pair](r)
	unknown := slices.ContainsFunc(m.pairs, func(p pair) bool { return !p.known(len(m.phones)) })
	r.Check(len(m.pairs) <= maxPairs && strictlyIncreasing(m.pairs) && !unknown, "its pairs are malformed")

	m.projection = wire.Slice[float32](r)
	if m.projection != nil {
		checkArray(r, m.projection, rowWidth*dims, -maxParameter, maxParameter)
	}
	phones, size := 0, 0
	m.tokens = wire.Slice[float32](r)
	if m.tokens != nil && m.projection != nil {
		phones, size = len(m.phones), (len(m.phones)+1)*states*dims
	}
	r.Check(phones > 0 || m.pairs == nil, "it has pairs and no phones")
	checkArray(r, m.tokens, phones, 0, maxSum)
	m.means = checkArray(r, wire.Slice[float32](r), size, -maxParameter, maxParameter)
	m.variance = checkArray(r, wire.Slice[float32](r), size, minVariance, maxParameter)
	m.pairTokens = checkArray(r, wire.Slice[float32](r), len(m.pairs), 1, maxSum)
	m.pairMeans = checkArray(r, wire.Slice[float32](r), 2*dims*len(m.pairs), -maxParameter, maxParameter)
	return m, r.Close()
}

const maxSum = 1e18

func strictlyIncreasing[T ~string | ~uint32](values []T) bool {
	for i := 1; i < len(values); i++ {
		if values[i-1] >= values[i] {
			return false
		}
	}
	return true
}

func checkArray[T float32 | float64](r *wire.Reader, values []T, length int, low, high T) []T {
	r.Check(len(values) == length, "an array has the wrong length")
	r.Check(numeric.Within(values, low, high), "a number is out of range")
	return values
}

// Encode returns the statistics' stored form.
func (s *Statistics) Encode() []byte {
	w := statisticsFormat.NewWriter(8*len(s.products) + 16*(s.width()+1)*len(s.moments) + 16*len(s.pairs) + 64)
	w.Int(s.phones)
	wire.PutSlice(w, s.products)
	w.Int(len(s.moments))
	for _, c := range slices.Sorted(maps.Keys(s.moments)) {
		w.Int(int(c))
		wire.PutSlice(w, s.moments[c])
	}
	w.Int(len(s.pairs))
	for _, p := range slices.Sorted(maps.Keys(s.pairs)) {
		w.Int(int(p))
		w.Int(int(s.pairs[p]))
	}
	return w.Bytes()
}

// DecodeStatistics reads what Statistics.Encode wrote. The result does not share data's memory.
func DecodeStatistics(data []byte) (*Statistics, error) {
	r := statisticsFormat.NewReader(data)
	s := newStatistics(r.IntIn(1, maxPhones), false)
	if products := wire.Slice[float64](r); products != nil {
		s.products = slices.Clone(checkArray(r, products, rowWidth*rowWidth, -maxSum, maxSum))
	}
	for range r.Count(16 * s.width()) {
		c := class(r.Int())
		phone, state := c.parts()
		row := checkArray(r, wire.Slice[float64](r), 2*s.width(), -maxSum, maxSum)
		if r.Check(phone <= s.phones && state < states, "a class is out of range") &&
			r.Check(row[s.width()-1] >= 1, "a class is empty") {
			s.moments[c] = slices.Clone(row)
		}
	}
	for range r.Count(16) {
		p := pair(r.IntIn(0, math.MaxUint32))
		s.pairs[p] = float64(r.IntIn(1, 1<<40))
	}
	return s, r.Close()
}
