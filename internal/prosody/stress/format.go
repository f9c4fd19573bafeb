package stress

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/wire"
)

var (
	modelFormat     = wire.Format{Name: "model of stress", Magic: "TUTTIstr", Version: 1}
	syllablesFormat = wire.Format{Name: "list of syllable contours", Magic: "TUTTIdct", Version: 1}
	predictorFormat = wire.Format{Name: "predictor of stress", Magic: "TUTTIstp", Version: 1}
)

// Encode returns the stored form.
func (m *Model) Encode() []byte {
	w := modelFormat.NewWriter(0)
	w.String(m.projection)
	w.Int(m.plain)
	w.Int(m.Tones())
	for _, s := range m.spaces {
		w.Bool(s != nil)
		if s != nil {
			wire.PutSlice(w, s.Encode())
			for _, a := range s.axes {
				w.Int(a.dimension)
				wire.PutSlice(w, []float32{a.centre, a.unit})
			}
		}
	}
	for tone, p := range m.predictors {
		p.put(w)
		m.pictures[tone].put(w)
	}
	return w.Bytes()
}

// Decode reads what Encode wrote. The model shares no memory with data.
func Decode(data []byte) (*Model, error) {
	r := modelFormat.NewReader(data)
	projection, plain := r.Text(), r.IntIn(0, math.MaxInt32)
	layout, err := NewCorpus(projection, r.IntIn(1, maxTones))
	if !r.Check(err == nil, "its projection is unknown") {
		return nil, r.Close()
	}
	m := &Model{projection: projection, plain: plain, spaces: make([]*space, len(layout.spaces))}
	for i := range m.spaces {
		if r.Bool() {
			m.spaces[i] = readSpace(r, layout.outputs, layout.dims)
		}
	}
	for range layout.tones {
		m.predictors = append(m.predictors, readPredictor(r, plain))
		m.pictures = append(m.pictures, readPicture(r))
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	return m, nil
}

func readSpace(r *wire.Reader, outputs, dims int) *space {
	latent, err := gplvm.DecodeSpace(wire.Slice[byte](r))
	r.Check(err == nil && latent.Outputs() == outputs && latent.Dimensions() == dims, "a latent space is damaged")
	s := &space{Space: latent}
	for i := range s.axes {
		dimension := r.IntIn(0, dims-1)
		values := readFinite(r)
		if r.Check(len(values) == 2 && values[1] != 0, "an axis is damaged") {
			s.axes[i] = axis{dimension, values[0], values[1]}
		}
	}
	return s
}

func (p *Predictor) put(w *wire.Writer) {
	for q, l := range p.models {
		wire.PutSlice(w, l.features)
		wire.PutSlice(w, []float32{p.explained[q], l.offset}, l.weights)
	}
}

func readPredictor(r *wire.Reader, plain int) *Predictor {
	p := &Predictor{}
	for q := range p.models {
		features := slices.Clone(wire.Slice[int32](r))
		values := readFinite(r)
		unknown := slices.ContainsFunc(features, func(f int32) bool { return f < 0 || int(f/2) >= plain })
		if r.Check(len(values) == 2+len(features) && !unknown, "a predictor is damaged") {
			p.explained[q] = values[0]
			p.models[q] = linearModel{values[1], features, values[2:]}
		}
	}
	return p
}

// Encode returns the stored form.
func (p *Predictor) Encode() []byte {
	w := predictorFormat.NewWriter(0)
	p.put(w)
	return w.Bytes()
}

// DecodePredictor reads what Encode wrote.
func DecodePredictor(data []byte) (*Predictor, error) {
	r := predictorFormat.NewReader(data)
	return readPredictor(r, math.MaxInt32), r.Close()
}

func (p *Picture) put(w *wire.Writer) {
	var points, contours []float32
	for _, point := range p.Points {
		points = append(points, point.A, point.B, point.Seconds)
	}
	for _, c := range p.Contours {
		contours = append(append(contours, c.A, c.Seconds), c.Semitones[:]...)
	}
	w.Int(p.Syllables)
	wire.PutSlice(w, points)
	wire.PutSlice(w, contours)
}

func readPicture(r *wire.Reader) Picture {
	p := Picture{Syllables: r.IntIn(0, maxFitted)}
	points, contours := readFinite(r), readFinite(r)
	complete := len(points) == 3*min(p.Syllables, maxPoints) &&
		len(contours) == 5*min(p.Syllables, 1)*(2+contourSamples)
	if !r.Check(complete, "a picture is damaged") {
		return p
	}
	for v := range slices.Chunk(points, 3) {
		p.Points = append(p.Points, Point{v[0], v[1], v[2]})
	}
	for v := range slices.Chunk(contours, 2+contourSamples) {
		p.Contours = append(p.Contours, Contour{v[0], v[1], [contourSamples]float32(v[2:])})
	}
	return p
}

// EncodeSyllables returns their stored form.
func EncodeSyllables(syllables []Syllable) []byte {
	w := syllablesFormat.NewWriter(8 + len(syllables)*(24+4*coefficients))
	w.Int(len(syllables))
	for i := range syllables {
		w.Int(syllables[i].Tone)
		wire.PutSlice(w, []float32{syllables[i].LogSeconds}, syllables[i].Shape[:])
	}
	return w.Bytes()
}

// DecodeSyllables reads what EncodeSyllables wrote.
func DecodeSyllables(data []byte) ([]Syllable, error) {
	r := syllablesFormat.NewReader(data)
	syllables := make([]Syllable, r.Count(16+4*coefficients))
	for i := range syllables {
		tone, values := r.IntIn(0, maxTones-1), readFinite(r)
		if r.Check(len(values) == 1+coefficients, "a syllable lacks some coefficients") {
			syllables[i] = Syllable{tone, values[0], [coefficients]float32(values[1:])}
		}
	}
	return syllables, r.Close()
}

func readFinite(r *wire.Reader) []float32 {
	values := slices.Clone(wire.Slice[float32](r))
	r.Check(numeric.Finite(values...), "a number is not finite")
	return values
}
