package audio

import (
	"math"
	"sync"

	"github.com/tutti-speech/tutti/internal/kernel/spectral"
)

// The filter is a Kaiser-windowed sinc, flat to 91% of the lower Nyquist
// frequency and about 90 dB down from that frequency on.
const (
	halfWidth  = 64 // samples to each side, at the lower rate
	cutoff     = 0.955
	kaiserBeta = 9

	// Ratios that need more phases than this interpolate between them.
	maxPhases = 640
)

// Resample returns the clip at another rate, with no delay, or c itself if it
// has that rate already. Both rates must be positive.
func (c Clip) Resample(rate int) Clip {
	if rate == c.Rate {
		return c
	}
	divisor := gcd(rate, c.Rate)
	up, down := rate/divisor, c.Rate/divisor
	bank := filterBank(up, down)
	phases, taps := len(bank)-1, len(bank[0])
	padded := make([]float32, len(c.Samples)+taps)
	copy(padded[taps/2-1:], c.Samples)
	samples := make([]float32, (len(c.Samples)*up+down-1)/down)
	for i := range samples {
		input, phase := padded[i*down/up:][:taps], i*down%up
		if phases == up {
			samples[i] = spectral.Dot(input, bank[phase])
			continue
		}
		lower := phase * phases / up
		share := float32(phase*phases%up) / float32(up)
		samples[i] = (1-share)*spectral.Dot(input, bank[lower]) + share*spectral.Dot(input, bank[lower+1])
	}
	return Clip{rate, samples}
}

// cachedBank saves designing the filter again for each file of a corpus.
var cachedBank struct {
	sync.Mutex
	up, down int
	bank     [][]float32
}

// filterBank returns filters for evenly spaced delays from 0 to 1 input sample, inclusive.
func filterBank(up, down int) [][]float32 {
	cachedBank.Lock()
	defer cachedBank.Unlock()
	if cachedBank.up == up && cachedBank.down == down {
		return cachedBank.bank
	}
	ratio := min(1, float64(up)/float64(down))
	taps := int(math.Ceil(2*halfWidth/ratio/spectral.DotBlock)) * spectral.DotBlock
	gain := cutoff * ratio / besselI0(kaiserBeta)
	bank := make([][]float32, min(up, maxPhases)+1)
	for phase := range bank {
		bank[phase] = make([]float32, taps)
		for tap := range taps {
			t := float64(tap-(taps/2-1)) - float64(phase)/float64(len(bank)-1)
			edge := t / float64(taps/2)
			bank[phase][tap] = float32(gain * sinc(cutoff*ratio*t) * besselI0(kaiserBeta*math.Sqrt(1-edge*edge)))
		}
	}
	cachedBank.up, cachedBank.down, cachedBank.bank = up, down, bank
	return bank
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
