package spectral

import (
	"math"
	"math/bits"

	"github.com/tutti-speech/tutti/internal/kernel"
)

const rowBytes = 4 * Lanes

// FFT computes periodograms. It reads a real signal as a complex one of half
// the length, whose real and imaginary parts are alternate rows.
type FFT struct {
	size              int
	butterflies, bins steps
}

// steps lists pairs of complex rows by their byte offsets, each with the
// cosine and sine of an angle.
type steps struct {
	pairs    [][2]int32
	twiddles [][2]float32
}

func (s *steps) add(a, b int, angle float64) {
	s.pairs = append(s.pairs, [2]int32{int32(2 * a * rowBytes), int32(2 * b * rowBytes)})
	s.twiddles = append(s.twiddles, [2]float32{float32(math.Cos(angle)), float32(math.Sin(angle))})
}

func (s *steps) at(i int, z []Row) (aRe, aIm, bRe, bIm *Row, cos, sin float32) {
	a, b := s.pairs[i][0]/rowBytes, s.pairs[i][1]/rowBytes
	return &z[a], &z[a+1], &z[b], &z[b+1], s.twiddles[i][0], s.twiddles[i][1]
}

// NewFFT returns the transform of size points, a power of two.
func NewFFT(size int) *FFT {
	require(size >= 4 && size&(size-1) == 0)
	f := &FFT{size: size}
	n := size / 2
	for half := 1; half < n; half *= 2 {
		for i := range n {
			if i&half == 0 {
				f.butterflies.add(i, i+half, math.Pi*float64(i%half)/float64(half))
			}
		}
	}
	for k := range n + 1 {
		f.bins.add(k%n, (n-k)%n, math.Pi*float64(k)/float64(n))
	}
	return f
}

// Place returns the row in which Power expects sample n.
func (f *FFT) Place(n int) int {
	return 2*int(bits.Reverse(uint(n/2))>>bits.LeadingZeros(uint(f.size/2-1))) + n%2
}

// Power sets dst[k] = |Σ x(n) e^(-2πikn/size)|² for k up to size/2, where x(n)
// is z[Place(n)]. It overwrites z.
func (f *FFT) Power(dst, z []Row) {
	require(len(z) == f.size && len(dst) == f.size/2+1)
	switch kernel.Active {
	case kernel.AVX512:
		butterfliesAVX512(z, f.butterflies.pairs, f.butterflies.twiddles)
		powerAVX512(dst, z, f.bins.pairs, f.bins.twiddles)
	case kernel.AVX2:
		butterfliesAVX2(z, f.butterflies.pairs, f.butterflies.twiddles)
		powerAVX2(dst, z, f.bins.pairs, f.bins.twiddles)
	default:
		f.powerPortable(dst, z)
	}
}

func (f *FFT) powerPortable(dst, z []Row) {
	for i := range f.butterflies.pairs {
		aRe, aIm, bRe, bIm, cos, sin := f.butterflies.at(i, z)
		for l := range Lanes {
			re := cos*bRe[l] + sin*bIm[l]
			im := cos*bIm[l] - sin*bRe[l]
			aRe[l], bRe[l] = aRe[l]+re, aRe[l]-re
			aIm[l], bIm[l] = aIm[l]+im, aIm[l]-im
		}
	}
	for k := range dst {
		aRe, aIm, bRe, bIm, cos, sin := f.bins.at(k, z)
		for l := range Lanes {
			oddRe, oddIm := aIm[l]+bIm[l], bRe[l]-aRe[l]
			re := aRe[l] + bRe[l] + cos*oddRe + sin*oddIm
			im := aIm[l] - bIm[l] + cos*oddIm - sin*oddRe
			dst[k][l] = (re*re + im*im) / 4
		}
	}
}
