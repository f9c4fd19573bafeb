package feature

import "fmt"

// Config holds the settings of an analysis. No field has a default.
type Config struct {
	SampleRate  int     `json:"sample_rate"`  // Hz
	FrameShift  int     `json:"frame_shift"`  // samples
	FrameLength int     `json:"frame_length"` // samples under the Blackman window
	Order       int     `json:"order"`        // a frame has Order+1 coefficients
	Alpha       float64 `json:"alpha"`        // the frequency warping; 0.42 is close to the mel scale at 16 kHz

	// Bands is the number of bands of aperiodicity: 0 for none, or up to RHVoiceBands.
	Bands int `json:"bands,omitempty"`
}

const maxOrder = 63

// FrameSeconds returns the time from one frame to the next.
func (c Config) FrameSeconds() float64 { return float64(c.FrameShift) / float64(c.SampleRate) }

// Validate reports the first setting that is out of range.
func (c Config) Validate() error {
	ms := func(n int) int { return c.SampleRate * n / 1000 }
	switch {
	case c.SampleRate < 8000 || c.SampleRate > 48000:
		return fmt.Errorf("the sample rate is %d Hz; use 8000 to 48000", c.SampleRate)
	case c.FrameShift < ms(1) || c.FrameShift > ms(20):
		return fmt.Errorf("the frame shift is %d samples; at %d Hz use %d to %d (5 ms is %d)",
			c.FrameShift, c.SampleRate, ms(1), ms(20), ms(5))
	case c.FrameLength < max(ms(10), c.FrameShift) || c.FrameLength > ms(80):
		return fmt.Errorf("the frame length is %d samples; at %d Hz use %d to %d (25 ms is %d)",
			c.FrameLength, c.SampleRate, max(ms(10), c.FrameShift), ms(80), ms(25))
	case c.Order < 1 || c.Order > maxOrder:
		return fmt.Errorf("the mel-cepstral order is %d; use 1 to %d", c.Order, maxOrder)
	case !(0 <= c.Alpha && c.Alpha <= 0.8):
		return fmt.Errorf("alpha is %g; use 0 to 0.8 (0.42 suits 16 kHz, and 0.55 suits 48 kHz)", c.Alpha)
	case c.Bands < 0 || c.Bands > RHVoiceBands(c.SampleRate):
		return fmt.Errorf("there are %d bands of aperiodicity; at %d Hz use 0 to %d",
			c.Bands, c.SampleRate, RHVoiceBands(c.SampleRate))
	}
	return nil
}

// frames counts the frames of a signal. Frame t is centred on sample t·FrameShift.
func (c Config) frames(samples int) int { return (samples + c.FrameShift - 1) / c.FrameShift }
