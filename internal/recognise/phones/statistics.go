package phones

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// Passes is how often training goes over the speech. The first finds the discriminants. The second
// realigns the speech, transforms each speaker's, and finds the densities and the trigram.
const Passes = 2

func (m *Model) learnsDiscriminants() bool { return m.projection == nil }

// class is a state of a phone beside a neighbour: from the top, 16 bits each.
type class uint64

// anyNeighbour is the neighbour of a state that depends on none.
const anyNeighbour = maxPhones + 1

func classOf(phone, state, neighbour int) class {
	return class(phone)<<32 | class(state)<<16 | class(neighbour)
}

func (c class) parts() (phone, state, neighbour int) {
	return int(c >> 32), int(uint16(c >> 16)), int(uint16(c))
}

// Statistics is the additive statistics of a pass.
type Statistics struct {
	phones   int
	sums     map[class][]float64 // Σx: of rows for the discriminants, and otherwise of points
	products []float64           // Σ xxᵀ over all rows, for the discriminants only

	// The rest is for the second pass.
	squares map[int][]float64 // by state: the lower triangle of Σ xxᵀ over its points
	pairs   map[pair]float64
	triples map[triple]float64
}

// NewStatistics returns empty statistics for a model's next pass.
func NewStatistics(m *Model) *Statistics {
	return newStatistics(len(m.phones), m.learnsDiscriminants())
}

func newStatistics(phones int, ofRows bool) *Statistics {
	s := &Statistics{
		phones: phones, sums: map[class][]float64{}, squares: map[int][]float64{},
		pairs: map[pair]float64{}, triples: map[triple]float64{},
	}
	if ofRows {
		s.products = make([]float64, rowWidth*rowWidth)
	}
	return s
}

func (s *Statistics) width() int {
	if s.products != nil {
		return rowWidth
	}
	return pointWidth
}

func (s *Statistics) row(c class) []float64 { return entry(s.sums, c, s.width()) }

// entry returns a key's values, which start as zeros.
func entry[K comparable](all map[K][]float64, key K, length int) []float64 {
	values := all[key]
	if values == nil {
		values = make([]float64, length)
		all[key] = values
	}
	return values
}

var errOtherModel = errors.New("the statistics belong to another phone recogniser, or to another pass")

func (s *Statistics) belongTo(m *Model) bool {
	return s.phones == len(m.phones) && (s.products != nil) == m.learnsDiscriminants()
}

// Accumulate counts some utterances of one speaker, who is normalised by all of them.
// It leaves out those whose alignments have failed.
func (s *Statistics) Accumulate(m *Model, utterances []acoustic.Utterance, alignments []hsmm.Alignment) error {
	if !s.belongTo(m) {
		return errOtherModel
	}
	speaker, fit := NewSpeaker(utterances), newTransformStatistics()
	var aligned []alignment
	var allPoints [][]float32
	for i, given := range alignments {
		if given.Failed() {
			continue
		}
		u := &utterances[i]
		a, err := m.startAlignment(u, given)
		if err != nil {
			return err
		}
		if m.learnsDiscriminants() {
			s.countRows(m.front, u, &speaker, a)
			continue
		}
		points := m.points(u, &speaker)
		m.realign(a, points)
		if !m.Estimated() { // adaptation moves the model to the speaker instead
			fit.accumulate(m, a, points)
		}
		aligned, allPoints = append(aligned, a), append(allPoints, points)
	}
	if len(aligned) == 0 {
		return nil
	}
	transform, byState := fit.estimate(), make([][]float32, m.states())
	for i, a := range aligned {
		s.countPoints(a, transformed(allPoints[i], transform), byState)
		s.countPhones(a.phones)
	}
	s.countSquares(byState)
	return nil
}

func (m *Model) startAlignment(u *acoustic.Utterance, a hsmm.Alignment) (alignment, error) {
	if err := m.front.check(u); err != nil {
		return alignment{}, err
	}
	if len(a.Ends) == 0 || len(a.Ends) != hsmm.States*len(u.Tokens) ||
		a.Ends[0] < 0 || int(a.Ends[len(a.Ends)-1]) != u.Frames || !slices.IsSorted(a.Ends) {
		return alignment{}, errors.New("the alignment belongs to another utterance")
	}
	said := make([]int, len(u.Tokens))
	for i, token := range u.Tokens {
		said[i] = m.index(token.Phone)
	}
	return m.front.evenAlignment(said, a.PhoneEnds()), nil
}

// countSums adds rows or points, from some step on, to their classes.
func (s *Statistics) countSums(a alignment, first int, values []float32) {
	var sum []float64
	width := s.width()
	for k, place := range a.places[first:][:len(values)/width] {
		if k == 0 || place != a.places[first+k-1] {
			i, state, neighbour := place/states, place%states, anyNeighbour
			switch {
			case s.products != nil:
			case state == head && i > 0:
				neighbour = a.phones[i-1]
			case state == tail && i+1 < len(a.phones):
				neighbour = a.phones[i+1]
			}
			sum = s.row(classOf(a.phones[i], state, neighbour))
		}
		for d, x := range values[k*width:][:len(sum)] {
			sum[d] += float64(x)
		}
	}
}

func (s *Statistics) countRows(f frontEnd, u *acoustic.Utterance, speaker *Speaker, a alignment) {
	const width = rowWidth
	products := make([]float32, len(s.products))
	f.eachChunk(u, speaker, func(first int, rows []float32) {
		s.countSums(a, first, rows)
		segment.AddProduct32(products, rows, rows, segment.Shape{
			Rows: width, Inner: len(rows) / width, Columns: width, C: width, ARow: 1, AInner: width, B: width,
		})
		if next := first + chunk; next >= len(a.places) || next%(8*chunk) == 0 { // before float32 loses digits
			for i, product := range products {
				s.products[i] += float64(product)
			}
			clear(products)
		}
	})
}

// countPoints also sorts the points into their states.
func (s *Statistics) countPoints(a alignment, points []float32, byState [][]float32) {
	s.countSums(a, 0, points)
	for step, place := range a.places {
		state := a.density(place).state
		byState[state] = append(byState[state], points[step*pointWidth:][:dims]...)
	}
}

func (s *Statistics) countSquares(byState [][]float32) {
	products := dense.New(dims, dims)
	for state, points := range byState {
		if len(points) == 0 {
			continue
		}
		clear(products.Data)
		dense.AddGram(products, 1, dense.Matrix{Rows: len(points) / dims, Cols: dims, Stride: dims, Data: widen(points)})
		squares := entry(s.squares, state, triangle)
		eachLower(func(k, i, j int) { squares[k] += products.Data[i*products.Stride+j] })
	}
}

func (s *Statistics) countPhones(said []int) {
	for i := 1; i < len(said); i++ {
		s.pairs[pairOf(said[i-1], said[i])]++
		if i > 1 {
			s.triples[tripleOf(said[i-2], said[i-1], said[i])]++
		}
	}
}

// Add adds other to s.
func (s *Statistics) Add(other *Statistics) error {
	if s.phones != other.phones || len(s.products) != len(other.products) {
		return errOtherModel
	}
	floats.Add(s.products, other.products)
	for c, row := range other.sums {
		floats.Add(s.row(c), row)
	}
	for state, squares := range other.squares {
		floats.Add(entry(s.squares, state, triangle), squares)
	}
	for p, count := range other.pairs {
		s.pairs[p] += count
	}
	for t, count := range other.triples {
		s.triples[t] += count
	}
	return nil
}
