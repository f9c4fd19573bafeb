package feature

import (
	"math"

	"github.com/tutti-speech/tutti/internal/wire"
)

var analysesFormat = wire.Format{Name: "list of analyses", Magic: "TUTTIANA", Version: 1}

// EncodeAnalyses returns the stored form of analyses.
func EncodeAnalyses(analyses []*Analysis) []byte {
	size := 8
	for _, a := range analyses {
		size += 112 + 4*(len(a.Cepstra)+len(a.Aperiodicity)+len(a.track)) + (3*maxCandidates+1)*a.Frames
	}
	w := analysesFormat.NewWriter(size)
	w.Int(len(analyses))
	for _, a := range analyses {
		w.Float(a.pitch.period)
		wire.PutSlice(w, a.Cepstra)
		wire.PutSlice(w, a.Aperiodicity)
		wire.PutSlice(w, a.pitch.pitches)
		wire.PutSlice(w, a.pitch.strengths)
		wire.PutSlice(w, a.pitch.quietness)
		wire.PutSlice(w, a.track)
	}
	return w.Bytes()
}

// DecodeAnalyses reads what EncodeAnalyses wrote. The results share the memory
// of data, so neither may be changed.
func DecodeAnalyses(data []byte) ([]*Analysis, error) {
	r := analysesFormat.NewReader(data)
	analyses := make([]*Analysis, r.Count(7*8))
	for i := range analyses {
		period := r.Float()
		cepstra := wire.Slice[float32](r)
		aperiodicity := wire.Slice[float32](r)
		c := candidates{period, wire.Slice[uint16](r), wire.Slice[uint8](r), wire.Slice[uint8](r)}
		track := wire.Slice[float32](r)
		frames := len(c.quietness) + len(track)
		width := len(cepstra) / max(frames, 1)
		bands := len(aperiodicity) / max(frames, 1)
		r.Check(min(len(c.quietness), len(track)) == 0 && len(c.pitches) == len(c.quietness)*maxCandidates &&
			len(c.strengths) == len(c.pitches) && len(aperiodicity) == frames*bands &&
			len(cepstra) == frames*width && (frames == 0 || width > 1), "its arrays disagree on the number of frames")
		inRange := 1e-4 < period && period < 1 && finite(cepstra) && finite(aperiodicity) && finite(track)
		if !r.Check(inRange, "a number is out of range") {
			break
		}
		analyses[i] = &Analysis{frames, cepstra, aperiodicity, c, track}
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	return analyses, nil
}

func finite(values []float32) bool {
	const exponent = 0xff << 23
	for _, v := range values {
		if math.Float32bits(v)&exponent == exponent {
			return false
		}
	}
	return true
}
