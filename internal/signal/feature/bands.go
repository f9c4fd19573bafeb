package feature

import "math"

// RHVoiceBands returns the number of bands of aperiodicity that RHVoice's voices
// have at a sample rate: 5 at 16 kHz, and 7 at 24 kHz. They meet at 1 kHz and at
// each multiple of 2 kHz up to 16 kHz, and the last is at least 2 kHz wide.
func RHVoiceBands(sampleRate int) int { return 2 + min(16000, sampleRate/2-2000)/2000 }

// upperEdge returns where a band ends, in cycles a sample.
func (c Config) upperEdge(band int) float64 {
	if band == c.Bands-1 {
		return 0.5
	}
	return float64(max(1000, 2000*band)) / float64(c.SampleRate)
}

// BandFilters returns the taps of a linear-phase filter for each band of
// aperiodicity. They have one odd length, about 4 ms, and add up to a pure delay.
func (c Config) BandFilters() [][]float64 {
	halfWidth := c.SampleRate/500 - 1
	filters, low := make([][]float64, c.Bands), 0.0
	for band := range filters {
		high := c.upperEdge(band)
		taps := make([]float64, 2*halfWidth+1)
		taps[halfWidth] = 2 * (high - low)
		for n := 1; n <= halfWidth; n++ {
			x := math.Pi * float64(n)
			hamming := 0.54 + 0.46*math.Cos(x/float64(halfWidth))
			taps[halfWidth+n] = hamming * (math.Sin(2*high*x) - math.Sin(2*low*x)) / x
			taps[halfWidth-n] = taps[halfWidth+n]
		}
		filters[band], low = taps, high
	}
	return filters
}
