package audio

import (
	"encoding/binary"
	"fmt"
	"math"
)

const (
	// The kinds of sample, by their tags in a WAV file.
	tagPCM   = 1
	tagFloat = 3

	// maxFloat allows for overshoot, but not for a file on another scale.
	maxFloat = 16
)

var le = binary.LittleEndian

// sampleFormat describes interleaved little-endian samples, in a WAV or a raw file.
type sampleFormat struct {
	tag, channels, rate int
	width               int // bytes a sample
}

func (f *sampleFormat) decode(data []byte) (sound, error) {
	count := len(data) / (f.channels * f.width)
	if count == 0 {
		return sound{}, errNoSamples
	}
	if err := checkLength(count, f.channels, f.rate); err != nil {
		return sound{}, err
	}
	s := newSound(f.rate, f.channels, count)
	scale := f.scale()
	if samples := s.channels[0]; f.width == 2 && f.channels == 1 {
		for i := range samples {
			samples[i] = float32(int16(le.Uint16(data[2*i:])))
		}
		return s, nil
	}
	for i := range count {
		for _, channel := range s.channels {
			v := f.sample(data)
			if f.tag == tagFloat && !(math.Abs(v) <= maxFloat) {
				return sound{}, fmt.Errorf("the sample at %.3f s is %g, but float audio holds numbers from -1 to 1; "+
					"normalise the recording and export it again",
					float64(i)/float64(f.rate), v)
			}
			channel[i] = float32(v * scale)
			data = data[f.width:]
		}
	}
	return s, nil
}

func (f *sampleFormat) scale() float64 {
	if f.tag == tagFloat {
		return fullScale
	}
	return integerScale(8 * f.width)
}

func (f *sampleFormat) sample(data []byte) float64 {
	switch {
	case f.width == 1:
		return float64(data[0]) - 128
	case f.width == 2:
		return float64(int16(le.Uint16(data)))
	case f.width == 3:
		return float64(int32(int8(data[2]))<<16 | int32(le.Uint16(data)))
	case f.width == 8:
		return math.Float64frombits(le.Uint64(data))
	case f.tag == tagFloat:
		return float64(math.Float32frombits(le.Uint32(data)))
	default:
		return float64(int32(le.Uint32(data)))
	}
}

// integerScale takes integers of that many bits to the scale of a Clip.
func integerScale(bits int) float64 { return 2 * fullScale / float64(uint64(1)<<bits) }
