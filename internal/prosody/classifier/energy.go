package classifier

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"

	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// Energies returns each frame's RMS energy and its modified Teager energy, which
// weighs the power spectrum by the square of the frequency. Both are in dB, and
// come from the spectrum that the frame's mel-cepstrum describes.
func Energies(melCepstra []float32, analysis feature.Config) (rms, teager []float64) {
	const bins = 24 // evenly spaced in warped frequency
	width, alpha := analysis.Order+1, analysis.Alpha
	frames := len(melCepstra) / width
	rms, teager = make([]float64, frames), make([]float64, frames)
	if frames == 0 {
		return rms, teager
	}
	var share, squared [bins]float64
	basis := make([]float32, width*bins)
	logPower := make([]float32, frames*bins)
	for k := range bins {
		beta := math.Pi * (float64(k) + 0.5) / bins
		omega := beta - 2*math.Atan2(alpha*math.Sin(beta), 1+alpha*math.Cos(beta))
		share[k] = (1 - alpha*alpha) / (1 + 2*alpha*math.Cos(beta) + alpha*alpha) / bins // dω/dβ
		squared[k] = omega * omega
		for m := range width {
			basis[m*bins+k] = float32(2 * math.Cos(float64(m)*beta))
		}
	}
	matrix := func(columns int, data []float32) blas32.General {
		return blas32.General{Rows: len(data) / columns, Cols: columns, Stride: columns, Data: data}
	}
	for t := 0; t < frames; t += 64 { // larger products would start goroutines
		end := min(t+64, frames)
		blas32.Gemm(blas.NoTrans, blas.NoTrans, 1, matrix(width, melCepstra[t*width:end*width]), matrix(bins, basis),
			0, matrix(bins, logPower[t*bins:end*bins]))
	}
	for t := range frames {
		plain, weighted := 0.0, 0.0
		for k, value := range logPower[t*bins:][:bins] {
			power := share[k] * math.Exp(min(max(float64(value), -200), 200))
			plain += power
			weighted += power * squared[k]
		}
		rms[t], teager[t] = 10*math.Log10(plain), 10*math.Log10(weighted)
	}
	return rms, teager
}
