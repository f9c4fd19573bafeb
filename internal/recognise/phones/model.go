// Package phones recognises phones, and judges how well a transcript fits its
// recording. It learns from the alignments that training makes.
//
//	utterances, alignments ─Statistics.Accumulate, Add, Estimate (Passes times)─▶ Model
//	utterances ─Recogniser.FitSpeaker─▶ Speaker
//	utterance, Speaker ─Recogniser.Recognise─▶ phones, and the misfit of the transcript
//
// A phone is a chain of Gaussian states with full covariances, over linear discriminants of the
// mel-cepstrum. The mean of its first state depends on the phone before, and that of its last
// on the phone after. Each speaker has a feature transform, in training and in recognition.
package phones

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Silence is the phone that stands for every kind of pause.
const Silence = label.Silence

// The states of a phone are a head, the core and a tail.
const (
	states     = 4
	head, tail = 0, states - 1
)

const (
	dims       = 39 // discriminants
	triangle   = dims * (dims + 1) / 2
	maxPairs   = 1536
	maxTriples = 1 << 14
	// maxPhones is far above any language's phones times its tones.
	maxPhones = 1 << 12
)

// Model is what a voice keeps for recognising phones. It must not be changed.
type Model struct {
	front  frontEnd
	phones []string // Silence, and then the others in order

	// These are nil before the first pass. Phones' states are followed by
	// those of a phone like all speech, which stands for any that is unknown.
	projection []float32 // by value of a row, and discriminant
	means      []float32 // by phone, state and discriminant

	// The rest is nil before the last pass.
	covariances  []float32 // by phone and state: a lower triangle
	tokens       []float32 // by phone
	pairs        []pair    // the most frequent, in order
	pairTokens   []float32
	pairMeans    []float32 // by pair: the first phone's tail, and the second's head
	triples      []triple  // the most frequent of those that two of the pairs make, in order
	tripleTokens []float32
}

// states counts those of all phones, and of the unknown one.
func (m *Model) states() int { return (len(m.phones) + 1) * states }

// pair is two phones in a row, with the first in the upper half.
type pair uint32

func pairOf(first, second int) pair { return pair(first<<16 | second) }

func (p pair) phones() (first, second int) { return int(p >> 16), int(p & math.MaxUint16) }

// known reports whether both phones are among the first n.
func (p pair) known(n int) bool {
	first, second := p.phones()
	return max(first, second) < n
}

// triple is three phones in a row, with 16 bits each.
type triple uint64

func tripleOf(first, second, third int) triple {
	return triple(pairOf(first, second))<<16 | triple(third)
}

// pairsIn returns the places of a triple's two pairs among the model's, and -1 for one that it lacks.
func (m *Model) pairsIn(t triple) (before, after int) {
	place := func(p pair) int {
		if i, found := slices.BinarySearch(m.pairs, p); found {
			return i
		}
		return -1
	}
	return place(pair(t >> 16)), place(pair(t))
}

func (m *Model) lacksPairOf(t triple) bool {
	before, after := m.pairsIn(t)
	return before < 0 || after < 0
}

// New returns the model from which training starts. Any phones after the first
// maxPhones in order stay unknown.
func New(phones []string, analysis feature.Config) *Model {
	spoken := slices.DeleteFunc(slices.Clone(phones), label.IsPause)
	slices.Sort(spoken)
	all := append([]string{Silence}, slices.Compact(spoken)...)
	return &Model{front: newFrontEnd(analysis), phones: all[:min(len(all), maxPhones)]}
}

// Estimated reports whether the model has had all its passes.
func (m *Model) Estimated() bool { return m.covariances != nil }

// Suits reports whether the model is one of speech with that analysis.
func (m *Model) Suits(analysis feature.Config) bool { return m.front == newFrontEnd(analysis) }

// index numbers a phone, and gives len(m.phones) for one that is unknown.
func (m *Model) index(phone string) int {
	if label.IsPause(phone) {
		return 0
	}
	if i, found := slices.BinarySearch(m.phones[1:], phone); found {
		return i + 1
	}
	return len(m.phones)
}

// Phones returns the phones that the model may hear, in order and without Silence.
func (m *Model) Phones() []string { return slices.Clone(m.phones[1:]) }

// Distance returns the mean square of how far two phones' states lie apart, in
// deviations within a state. The model must be estimated.
func (m *Model) Distance(a, b string) (squares float64) {
	for state := range states {
		squares += squaredDistance(m.mean(ownDensity(m.index(a), state)), m.mean(ownDensity(m.index(b), state))) / states
	}
	return squares
}
