package classifier

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

// MaxTones is as many as a tone.System can have.
const MaxTones = 32

var (
	modelFormat      = wire.Format{Name: "tone classifier", Magic: "TUTTItcl", Version: 1}
	statisticsFormat = wire.Format{Name: "tone classifier's statistics", Magic: "TUTTItcs", Version: 1}
	utterancesFormat = wire.Format{Name: "list of syllables", Magic: "TUTTIsyl", Version: 1}
)

func (m *Model) arrays() [][]float64 { return append(m.tallies.arrays(), m.amplitudes, m.whitening) }

// Encode returns the model's stored form.
func (m *Model) Encode() []byte { return encodeArrays(modelFormat, m.tones, m.arrays()) }

// Decode reads what Model.Encode wrote.
func Decode(data []byte) (*Model, error) {
	r := modelFormat.NewReader(data)
	m := New(r.IntIn(1, MaxTones))
	readArrays(r, m.arrays())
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
func (s *Statistics) Encode() []byte { return encodeArrays(statisticsFormat, s.tones, s.arrays()) }

// DecodeStatistics reads what Statistics.Encode wrote.
func DecodeStatistics(data []byte) (*Statistics, error) {
	r := statisticsFormat.NewReader(data)
	s := NewStatistics(r.IntIn(1, MaxTones))
	readArrays(r, s.arrays())
	return s, r.Close()
}

func encodeArrays(format wire.Format, tones int, arrays [][]float64) []byte {
	w := format.NewWriter(16 * len(arrays[len(arrays)-1]))
	w.Int(tones)
	for _, values := range arrays {
		wire.PutSlice(w, values)
	}
	return w.Bytes()
}

func readArrays(r *wire.Reader, arrays [][]float64) {
	for _, into := range arrays {
		values := wire.Slice[float64](r)
		r.Check(len(values) == len(into), "an array has the wrong length")
		r.Check(numeric.Bounded(math.MaxFloat32, values...), "a number is out of range")
		copy(into, values)
	}
}

const syllableBytes = 8 * (5 + 2 + points + cues)

// EncodeUtterances returns the stored form of some measurements.
func EncodeUtterances(utterances []Utterance) []byte {
	size := 8
	for _, u := range utterances {
		size += 16 + syllableBytes*len(u.syllables)
	}
	w := utterancesFormat.NewWriter(size)
	w.Int(len(utterances))
	for _, u := range utterances {
		w.Bool(u.hasEnergy)
		w.Int(len(u.syllables))
		for _, s := range u.syllables {
			w.Int(s.tone)
			w.Int(s.phrase)
			for _, values := range s.arrays() {
				wire.PutSlice(w, values)
			}
		}
	}
	return w.Bytes()
}

func (s *measured) arrays() [][]float64 { return [][]float64{s.voiced[:], s.logF0[:], s.cues[:]} }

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
		}
	}
	return utterances, r.Close()
}
