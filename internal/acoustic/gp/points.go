package gp

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

// points are times in a script.
type points struct {
	phones []int32
	at     []float32 // the share of its phone that has passed
}

func (p *points) add(phone int32, at float32) {
	p.phones = append(p.phones, phone)
	p.at = append(p.at, at)
}

func (p points) len() int { return len(p.phones) }

func (p points) slice(from, to int) points { return points{p.phones[from:to], p.at[from:to]} }

func (p points) pick(indices []int) (some points) {
	for _, i := range indices {
		some.add(p.phones[i], p.at[i])
	}
	return some
}

func (p points) write(w *wire.Writer) {
	wire.PutSlice(w, p.phones)
	wire.PutSlice(w, p.at)
}

func readPoints(r *wire.Reader) points {
	p := points{wire.Slice[int32](r), wire.Slice[float32](r)}
	r.Check(len(p.phones) == len(p.at) && numeric.Within(p.phones, 0, math.MaxInt32) && numeric.Within(p.at, 0, 1),
		"its points are malformed")
	return p
}

func (p points) fit(s *Script) bool { return numeric.Within(p.phones, 0, int32(s.Phones()-1)) }

// steps is the number of positions between the centres of two units.
const steps = 128

// position locates a point between the centres of two units of a tier. Units count
// from 1 within a sample, and 0 means beyond the utterance.
type position struct {
	before, after int32
	step          int32
}

// sample is some points, ready for a kernel. It is not safe for concurrent use.
type sample struct {
	script *Script
	points
	tiers [tiers]sampleTier
}

type sampleTier struct {
	units     []int32 // the first phone of each
	positions []position
	// distances caches the results of distancesFrom.
	distances map[maskedAnswers][]float64
}

type maskedAnswers struct {
	mask int
	bits uint64
}

// sample places points in the kernel's tiers.
func (k *kernel) sample(s *Script, p points) *sample {
	start := func(phone int32) float64 { return float64(s.starts[phone]) }
	if k.untimed {
		start = func(phone int32) float64 { return float64(phone) }
	}
	placed := &sample{script: s, points: p}
	for _, t := range k.tiers {
		tier, firsts := &placed.tiers[t], s.firsts[t]
		numbers := map[int32]int32{}
		number := func(unit int32) int32 {
			if numbers[unit] == 0 {
				tier.units = append(tier.units, firsts[unit])
				numbers[unit] = int32(len(tier.units))
			}
			return numbers[unit]
		}
		tier.positions = make([]position, p.len())
		tier.distances = map[maskedAnswers][]float64{}
		for i, phone := range p.phones {
			unit, to := s.unitOf[t][phone], &tier.positions[i]
			first, next := firsts[unit], firsts[unit+1]
			time := start(phone) + float64(p.at[i])*(start(phone+1)-start(phone))
			step := int32(math.Round(steps * (time - start(first)) / (start(next) - start(first))))
			if step < steps/2 {
				to.after, to.step = number(unit), step+steps/2
				if s.marks[first]&opensUtterance == 0 {
					to.before = number(unit - 1)
				}
				continue
			}
			to.before, to.step = number(unit), step-steps/2
			if to.step > 0 && int(next) < s.Phones() && s.marks[next]&opensUtterance == 0 {
				to.after = number(unit + 1)
			}
		}
	}
	return placed
}

// distancesFrom returns the Hamming distance, under a mask, from answers to each unit of a tier.
func (s *sample) distancesFrom(tier uint8, index int, p fieldMask, answers []uint64) []float64 {
	t, key := &s.tiers[tier], maskedAnswers{index, answers[p.word] & p.mask}
	distances, known := t.distances[key]
	if !known {
		distances = make([]float64, len(t.units))
		for b, phone := range t.units {
			distances[b] = p.distance(key.bits, s.script.answers[int(phone)*s.script.words+p.word])
		}
		t.distances[key] = distances
	}
	return distances
}

// utterances returns the range of points in each utterance.
func (s *sample) utterances() (runs []span) {
	last := int32(-1)
	for i, first := range s.phones {
		for s.script.marks[first]&opensUtterance == 0 {
			first--
		}
		if first != last {
			runs = append(runs, span{from: i})
			last = first
		}
		runs[len(runs)-1].to = i + 1
	}
	return runs
}
