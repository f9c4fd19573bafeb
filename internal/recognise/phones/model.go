// Package phones recognises phones, and judges how well a transcript fits its
// recording. It learns from the alignments that training makes.
//
//	utterances ─NewSpeaker─▶ Speaker
//	utterance, alignment, Speaker ─Statistics.Accumulate, Add, Estimate (Passes times)─▶ Model
//	utterance, Speaker ─Recogniser.Recognise─▶ phones, and the misfit of the transcript
//
// A phone is a chain of Gaussian states over linear discriminants of the
// mel-cepstrum. Its first state depends on the phone before and its last on the
// phone after, so a pair of phones has two states and one bigram probability.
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
	cores      = states - 2
)

const (
	dims     = 39 // discriminants
	maxPairs = 1536
	// maxPhones is far above any language's phones times its tones.
	maxPhones = 1 << 12
)

// Model is what a voice keeps for recognising phones. It must not be changed.
type Model struct {
	front      frontEnd
	phones     []string  // Silence, and then the others in order
	projection []float32 // by value of a row, and discriminant; nil before the first estimate

	// The rest is nil before the last estimate. Phones' states are followed by
	// those of a phone like all speech, which stands for any that is unknown.
	tokens          []float32 // by phone
	means, variance []float32 // by phone, state and discriminant
	pairs           []pair    // the most frequent, in order
	pairTokens      []float32
	pairMeans       []float32 // by pair: the first phone's tail, and the second's head
}

// pair is two phones in a row, with the first in the upper half.
type pair uint32

func pairOf(first, second int) pair { return pair(first<<16 | second) }

func (p pair) phones() (first, second int) { return int(p >> 16), int(p & math.MaxUint16) }

// known reports whether both phones are among the first n.
func (p pair) known(n int) bool {
	first, second := p.phones()
	return max(first, second) < n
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
func (m *Model) Estimated() bool { return m.means != nil }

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
	const size = states * dims
	own, other := m.means[m.index(a)*size:][:size], m.means[m.index(b)*size:][:size]
	for d := range own {
		difference := float64(own[d] - other[d])
		squares += difference * difference / states
	}
	return squares
}
