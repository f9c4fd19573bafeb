package phones

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// Passes is how often training goes over the speech, each time with the last
// model. The first finds the discriminants, and the second the densities and the bigram.
const Passes = 2

// class is a state of a phone beside a neighbour: from the top, 16 bits each.
type class uint64

// anyNeighbour is the neighbour of a state that depends on none.
const anyNeighbour = maxPhones + 1

func classOf(phone, state, neighbour int) class {
	return class(phone)<<32 | class(state)<<16 | class(neighbour)
}

func (c class) parts() (phone, state int) { return int(c >> 32), int(uint16(c >> 16)) }

// Statistics is the additive statistics of a pass.
type Statistics struct {
	phones   int
	moments  map[class][]float64 // Σx and then Σx², of rows in the first pass and of points in the second
	products []float64           // Σ xxᵀ over all rows, in the first pass only
	pairs    map[pair]float64    // in the second only
}

// NewStatistics returns empty statistics for a model's next pass.
func NewStatistics(m *Model) *Statistics { return newStatistics(len(m.phones), m.projection == nil) }

func newStatistics(phones int, firstPass bool) *Statistics {
	s := &Statistics{phones: phones, moments: map[class][]float64{}, pairs: map[pair]float64{}}
	if firstPass {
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

func (s *Statistics) row(c class) []float64 {
	row := s.moments[c]
	if row == nil {
		row = make([]float64, 2*s.width())
		s.moments[c] = row
	}
	return row
}

var errOtherModel = errors.New("the statistics belong to another phone recogniser, or to another pass")

func (s *Statistics) belongTo(m *Model) bool {
	return s.phones == len(m.phones) && (s.products != nil) == (m.projection == nil)
}

var ones = slices.Repeat([]float64{1}, chunk)

// Accumulate counts an aligned utterance.
func (s *Statistics) Accumulate(m *Model, u *acoustic.Utterance, a hsmm.Alignment, speaker Speaker) error {
	if !s.belongTo(m) {
		return errOtherModel
	}
	if err := m.front.check(u); err != nil {
		return err
	}
	if len(a.Ends) == 0 || len(a.Ends) != hsmm.States*len(u.Tokens) ||
		a.Ends[0] < 0 || int(a.Ends[len(a.Ends)-1]) != u.Frames || !slices.IsSorted(a.Ends) {
		return errors.New("the alignment belongs to another utterance")
	}
	said := make([]int, len(u.Tokens))
	for i, token := range u.Tokens {
		said[i] = m.index(token.Phone)
	}
	classes, width := s.classes(m.front, said, a), s.width()
	count := func(first int, rows []float32) {
		own := classes[first:][:len(rows)/width]
		for from, to := 0, 1; from < len(own); to++ {
			if to == len(own) || own[to] != own[from] {
				segment.Moments(s.row(own[from]), rows[from*width:], ones[:to-from])
				from = to
			}
		}
	}
	if s.products == nil {
		m.eachPoints(u, &speaker, count)
		for i := 1; i < len(said); i++ {
			s.pairs[pairOf(said[i-1], said[i])]++
		}
		return nil
	}
	products := make([]float32, len(s.products))
	m.front.eachChunk(u, &speaker, func(first int, rows []float32) {
		count(first, rows)
		segment.AddProduct32(products, rows, rows, segment.Shape{
			Rows: width, Inner: len(rows) / width, Columns: width, C: width, ARow: 1, AInner: width, B: width,
		})
		if next := first + chunk; next >= len(classes) || next%(8*chunk) == 0 { // before float32 loses digits
			for i, product := range products {
				s.products[i] += float64(product)
			}
			clear(products)
		}
	})
	return nil
}

// classes gives each step its class. A phone's states share its time evenly.
func (s *Statistics) classes(f frontEnd, said []int, a hsmm.Alignment) []class {
	ends := a.PhoneEnds()
	frames := ends[len(ends)-1]
	classes := make([]class, f.steps(frames))
	i := 0
	start := 0
	for step := range classes {
		t := min(step*f.step+f.step/2, frames-1)
		for t >= ends[i] {
			i, start = i+1, ends[i]
		}
		state := (2*(t-start) + 1) * states / (2 * (ends[i] - start))
		neighbour := anyNeighbour
		if said[i] == 0 { // only the edges of a pause depend on its neighbours
			state = pauseState(state, (t-start)/f.step, (ends[i]-1-t)/f.step)
		}
		switch {
		case s.products != nil:
		case state == head && i > 0:
			neighbour = said[i-1]
		case state == tail && i+1 < len(said):
			neighbour = said[i+1]
		}
		classes[step] = classOf(said[i], state, neighbour)
	}
	return classes
}

func pauseState(even, before, after int) int {
	const edge = 4 // steps
	if even == head && before < edge || even == tail && after < edge {
		return even
	}
	return min(max(even, head+1), tail-1)
}

// Add adds other to s.
func (s *Statistics) Add(other *Statistics) error {
	if s.phones != other.phones || len(s.products) != len(other.products) {
		return errOtherModel
	}
	floats.Add(s.products, other.products)
	for c, row := range other.moments {
		floats.Add(s.row(c), row)
	}
	for p, count := range other.pairs {
		s.pairs[p] += count
	}
	return nil
}
