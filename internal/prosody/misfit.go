package prosody

import "math"

// Misfit sums the squared differences between natural frames and a model's.
type Misfit struct {
	Frames    int     `json:"frames"`
	Squares   float64 `json:"squares"` // in log F0
	HzSquares float64 `json:"hz_squares"`
}

// Misfit compares every voiced frame with a model's contour of the same length.
func (c Contour) Misfit(fitted []float32) (m Misfit) {
	for t, v := range c.LogF0 {
		if Voiced(v) {
			difference := float64(v - fitted[t])
			hz := math.Exp(float64(v)) - math.Exp(float64(fitted[t]))
			m.Add(Misfit{1, difference * difference, hz * hz})
		}
	}
	return m
}

// Add adds other to m.
func (m *Misfit) Add(other Misfit) {
	m.Frames += other.Frames
	m.Squares += other.Squares
	m.HzSquares += other.HzSquares
}

// Cents returns the RMS error, which is 0 without frames.
func (m Misfit) Cents() float64 {
	return 1200 / math.Ln2 * math.Sqrt(m.Squares/float64(max(m.Frames, 1)))
}

// Hertz returns the RMS error in Hz, which is larger for higher voices.
func (m Misfit) Hertz() float64 { return math.Sqrt(m.HzSquares / float64(max(m.Frames, 1))) }
