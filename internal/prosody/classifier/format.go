package classifier

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

// MaxTones is as many as a tone.System can have.
const MaxTones = 32

// Version 1 had no network, and no details of syllables.
var (
	modelFormat      = wire.Format{Name: "tone classifier", Magic: "TUTTItcl", Version: 2, MinVersion: 1}
	statisticsFormat = wire.Format{Name: "tone classifier's statistics", Magic: "TUTTItcs", Version: 1}
	utterancesFormat = wire.Format{Name: "list of syllables", Magic: "TUTTIsyl", Version: 2, MinVersion: 1}
)

func (m *Model) arrays() [][]float64 { return append(m.tallies.arrays(), m.amplitudes, m.whitening) }

// Encode returns the model's stored form.
func (m *Model) Encode() []byte {
	w := newWriter(modelFormat, m.tones, m.arrays())
	w.Bool(m.network != nil)
	if m.network != nil {
		putArrays(w, m.network.arrays())
	}
	return w.Bytes()
}

// Decode reads what Model.Encode wrote.
func Decode(data []byte) (*Model, error) {
	r := modelFormat.NewReader(data)
	m := New(r.IntIn(1, MaxTones))
	readArrays(r, m.arrays())
	if r.Version() > 1 && r.Bool() {
		m.network = newNetwork(m.tones)
		readArrays(r, m.network.arrays())
	}
	r.Check(slices.Min(slices.Concat(m.counts, m.pairs, m.shapes)) >= 0, "a count is negative")
	r.Check(slices.Max(m.counts) > 0, "it is not trained")
	for class := range m.counts {
		for j := range scored {
			r.Check(m.precision(class, j) > 0, "a variance is not positive")
		}
	}
	return m, r.Close()
}

// Encode returns the statistics' stored form.
func (s *Statistics) Encode() []byte { return newWriter(statisticsFormat, s.tones, s.arrays()).Bytes() }

// DecodeStatistics reads what Statistics.Encode wrote.
func DecodeStatistics(data []byte) (*Statistics, error) {
	r := statisticsFormat.NewReader(data)
	s := NewStatistics(r.IntIn(1, MaxTones))
	readArrays(r, s.arrays())
	return s, r.Close()
}

func newWriter(format wire.Format, tones int, arrays [][]float64) *wire.Writer {
	w := format.NewWriter(16 * len(arrays[len(arrays)-1]))
	w.Int(tones)
	putArrays(w, arrays)
	return w
}

func putArrays(w *wire.Writer, arrays [][]float64) {
	for _, values := range arrays {
		wire.PutSlice(w, values)
	}
}

func readArrays(r *wire.Reader, arrays [][]float64) {
	for _, into := range arrays {
		values := wire.Slice[float64](r)
		r.Check(len(values) == len(into), "an array has the wrong length")
		r.Check(numeric.Bounded(math.MaxFloat32, values...), "a number is out of range")
		copy(into, values)
	}
}

// What a syllable takes, and its details.
const (
	syllableBytes = 8 * (5 + 2 + points + cues)
	detailBytes   = 8 * (5 + nucleusPoints + loudnessPoints + cepstra*spectrumPoints)
)

// EncodeUtterances returns the stored form of some measurements.
func EncodeUtterances(utterances []Utterance) []byte {
	size := 8
	for _, u := range utterances {
		size += 16 + (syllableBytes+detailBytes)*len(u.syllables)
	}
	w := utterancesFormat.NewWriter(size)
	w.Int(len(utterances))
	for _, u := range utterances {
		w.Bool(u.hasEnergy)
		w.Int(len(u.syllables))
		for _, s := range u.syllables {
			w.Int(s.tone)
			w.Int(s.phrase)
			putArrays(w, s.arrays())
			putArrays(w, s.details.arrays())
		}
	}
	return w.Bytes()
}

func (s *measured) arrays() [][]float64 { return [][]float64{s.voiced[:], s.logF0[:], s.cues[:]} }

func (d *details) arrays() [][]float64 {
	return [][]float64{d.nucleus[:], d.nucleusLength[:], d.loudness[:], d.spectrum[:]}
}

// DecodeUtterances reads what EncodeUtterances wrote.
func DecodeUtterances(data []byte) ([]Utterance, error) {
	r := utterancesFormat.NewReader(data)
	utterances := make([]Utterance, r.Count(16))
	for i := range utterances {
		u := &utterances[i]
		u.hasEnergy = r.Bool()
		u.syllables = make([]measured, r.Count(syllableBytes))
		for j := range u.syllables {
			s := &u.syllables[j]
			s.tone, s.phrase = r.IntIn(0, MaxTones-1), r.Int()
			readArrays(r, s.arrays())
			if r.Version() > 1 {
				readArrays(r, s.details.arrays())
			}
		}
	}
	return utterances, r.Close()
}
