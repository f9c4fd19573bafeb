package score

import "github.com/tutti-speech/tutti/internal/signal/feature"

// Offset is the additive statistics of how far one speaker's recordings lie above synthetic
// speech on average, in log F0 and in each cepstral coefficient but c0. The zero value is no offset.
type Offset struct {
	Frames   float64   `json:"frames"`
	Voiced   float64   `json:"voiced"` // in both
	Cepstrum []float64 `json:"cepstrum"`
	LogF0    float64   `json:"log_f0"`
}

// Offsets has one for each way of scoring, so that phone boundaries stay out of the warped scores.
type Offsets struct {
	Timed  Offset `json:"timed"`
	Warped Offset `json:"warped"`
}

// Add adds other to o.
func (o *Offsets) Add(other Offsets) {
	o.Timed.add(other.Timed)
	o.Warped.add(other.Warped)
}

func (o *Offset) add(other Offset) {
	o.grow(len(other.Cepstrum))
	for d, sum := range other.Cepstrum {
		o.Cepstrum[d] += sum
	}
	o.Frames += other.Frames
	o.Voiced += other.Voiced
	o.LogF0 += other.LogF0
}

func (o *Offset) grow(dim int) {
	o.Cepstrum = append(o.Cepstrum, make([]float64, max(0, dim-len(o.Cepstrum)))...)
}

// addFrame compares the natural frame t with the synthetic frame j.
func (o *Offset) addFrame(natural, made feature.Parameters, t, j, dim int, weight float64) {
	o.grow(dim)
	o.Frames += weight
	for d := 1; d < dim; d++ {
		o.Cepstrum[d] += weight * float64(natural[feature.MGC][t*dim+d]-made[feature.MGC][j*dim+d])
	}
	if a, b := natural[feature.LF0][t], made[feature.LF0][j]; a != feature.Unvoiced && b != feature.Unvoiced {
		o.Voiced += weight
		o.LogF0 += weight * float64(a-b)
	}
}

// Remove moves synthetic speech by the mean offset, in place, and returns it.
func (o *Offset) Remove(made feature.Parameters) feature.Parameters {
	logF0 := made[feature.LF0]
	for t := range logF0 {
		if o.Voiced > 0 && logF0[t] != feature.Unvoiced {
			logF0[t] += float32(o.LogF0 / o.Voiced)
		}
		dim := len(made[feature.MGC]) / len(logF0)
		for d := 1; o.Frames > 0 && d < min(dim, len(o.Cepstrum)); d++ {
			made[feature.MGC][t*dim+d] += float32(o.Cepstrum[d] / o.Frames)
		}
	}
	return made
}
