package phones

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Version 1 had diagonal covariances, and no triples.
var (
	modelFormat      = wire.Format{Name: "phone recogniser", Magic: "TUTTIphr", Version: 2, MinVersion: 1}
	statisticsFormat = wire.Format{Name: "phone recogniser's statistics", Magic: "TUTTIphs", Version: 2, MinVersion: 1}
)

// Encode returns the model's stored form.
func (m *Model) Encode() []byte {
	arrays := [][]float32{m.projection, m.tokens, m.means, m.covariances, m.pairTokens, m.pairMeans, m.tripleTokens}
	w := modelFormat.NewWriter(4*(len(m.projection)+len(m.means)+len(m.covariances)+len(m.pairMeans)) +
		32*len(m.phones) + 8*len(m.pairs) + 12*len(m.triples) + 256)
	w.Int(m.front.width)
	w.Int(m.front.step)
	w.Strings(m.phones[1:])
	wire.PutSlice(w, m.pairs)
	for _, values := range arrays {
		wire.PutSlice(w, values)
	}
	wire.PutSlice(w, m.triples)
	return w.Bytes()
}

// maxParameter bounds a model's numbers, so that no score can overflow.
const maxParameter = 1e6

// Decode reads what Model.Encode wrote. The model shares data's memory.
func Decode(data []byte) (*Model, error) {
	r := modelFormat.NewReader(data)
	m := &Model{front: frontEnd{r.IntIn(1, 1<<10), r.IntIn(1, 1<<10)}, phones: []string{Silence}}
	m.phones = append(m.phones, r.Texts()...)
	m.pairs = wire.Slice[pair](r)
	arrays := []*[]float32{&m.projection, &m.tokens, &m.means, &m.covariances, &m.pairTokens, &m.pairMeans}
	for _, values := range arrays {
		*values = wire.Slice[float32](r)
	}
	switch {
	case r.Version() > 1:
		m.tripleTokens, m.triples = wire.Slice[float32](r), wire.Slice[triple](r)
	case m.tokens == nil: // it was in training, which starts again
		m.projection = nil
	case r.Check(len(m.covariances) == m.states()*dims, "an array has the wrong length"):
		variances := m.covariances
		m.covariances = make([]float32, m.states()*triangle)
		for i, variance := range variances {
			m.covariances[i/dims*triangle+diagonal(i%dims)] = variance
		}
	}
	m.check(r)
	return m, r.Close()
}

func (m *Model) check(r *wire.Reader) {
	hasPause := slices.ContainsFunc(m.phones[1:], label.IsPause)
	r.Check(len(m.phones) <= maxPhones && strictlyIncreasing(m.phones[1:]) && !hasPause, "its phones are malformed")
	unknown := slices.ContainsFunc(m.pairs, func(p pair) bool { return !p.known(len(m.phones)) })
	r.Check(len(m.pairs) <= maxPairs && strictlyIncreasing(m.pairs) && !unknown, "its pairs are malformed")
	unknown = slices.ContainsFunc(m.triples, m.lacksPairOf)
	r.Check(len(m.triples) <= maxTriples && strictlyIncreasing(m.triples) && !unknown, "its triples are malformed")
	r.Check(m.Estimated() || m.pairs == nil, "it has pairs and no phones")

	finished := min(len(m.covariances), 1)
	started := max(min(len(m.projection), 1), finished)
	checkArray(r, m.projection, started*rowWidth*dims, -maxParameter, maxParameter)
	checkArray(r, m.means, started*m.states()*dims, -maxParameter, maxParameter)
	checkArray(r, m.covariances, finished*m.states()*triangle, -maxParameter, maxParameter)
	checkArray(r, m.tokens, finished*len(m.phones), 0, maxSum)
	checkArray(r, m.pairTokens, len(m.pairs), 1, maxSum)
	checkArray(r, m.pairMeans, 2*dims*len(m.pairs), -maxParameter, maxParameter)
	checkArray(r, m.tripleTokens, len(m.triples), 1, maxSum)
}

const maxSum = 1e18

func strictlyIncreasing[T cmp.Ordered](values []T) bool {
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
	w := statisticsFormat.NewWriter(8*len(s.products) + 8*(s.width()+2)*len(s.sums) + 8*(triangle+2)*len(s.squares) +
		16*(len(s.pairs)+len(s.triples)) + 128)
	w.Int(s.phones)
	wire.PutSlice(w, s.products)
	putArrays(w, s.sums)
	putCounts(w, s.pairs)
	putCounts(w, s.triples)
	putArrays(w, s.squares)
	return w.Bytes()
}

func putArrays[K class | int](w *wire.Writer, arrays map[K][]float64) {
	w.Int(len(arrays))
	for _, key := range slices.Sorted(maps.Keys(arrays)) {
		w.Int(int(key))
		wire.PutSlice(w, arrays[key])
	}
}

func putCounts[K pair | triple](w *wire.Writer, counts map[K]float64) {
	w.Int(len(counts))
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		w.Int(int(key))
		w.Int(int(counts[key]))
	}
}

func readCounts[K pair | triple](r *wire.Reader, counts map[K]float64, maxKey int) {
	for range r.Count(16) {
		key := K(r.IntIn(0, maxKey))
		counts[key] = float64(r.IntIn(1, 1<<40))
	}
}

// DecodeStatistics reads what Statistics.Encode wrote. The result does not share data's memory.
func DecodeStatistics(data []byte) (*Statistics, error) {
	r := statisticsFormat.NewReader(data)
	s := newStatistics(r.IntIn(1, maxPhones), false)
	if products := wire.Slice[float64](r); products != nil {
		s.products = slices.Clone(checkArray(r, products, rowWidth*rowWidth, -maxSum, maxSum))
	}
	width := s.width()
	if r.Version() == 1 {
		width *= 2 // Σx² follows Σx
	}
	for range r.Count(8 * width) {
		c := class(r.Int())
		phone, state, _ := c.parts()
		row := checkArray(r, wire.Slice[float64](r), width, -maxSum, maxSum)
		if r.Check(phone <= s.phones && state < states, "a class is out of range") &&
			r.Check(row[s.width()-1] >= 1, "a class is empty") {
			s.sums[c] = slices.Clone(row[:s.width()])
		}
	}
	readCounts(r, s.pairs, math.MaxUint32)
	if r.Version() > 1 {
		readCounts(r, s.triples, 1<<48-1)
		for range r.Count(8 * triangle) {
			state := r.IntIn(0, (s.phones+1)*states-1)
			s.squares[state] = slices.Clone(checkArray(r, wire.Slice[float64](r), triangle, -maxSum, maxSum))
		}
	}
	return s, r.Close()
}
