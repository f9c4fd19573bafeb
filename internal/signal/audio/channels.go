package audio

import "slices"

// A channel with less than this share of the loudest one's power, 20 dB down, holds no speech of its own.
const minChannelPower = 0.01

// sound is a recording as its file has it, on the scale of a Clip.
type sound struct {
	rate     int
	channels [][]float32 // of one length
}

func newSound(rate, channels, count int) sound {
	s := sound{rate, make([][]float32, channels)}
	for c := range s.channels {
		s.channels[c] = make([]float32, count)
	}
	return s
}

// activeChannels returns the sound without the channels that are silent beside the loudest.
func (s sound) activeChannels() sound {
	if len(s.channels) == 1 {
		return s
	}
	powers := make([]float64, len(s.channels))
	for c, channel := range s.channels {
		powers[c] = max(covariance(channel, channel), 0)
	}
	loudest := slices.Max(powers)
	kept := sound{rate: s.rate}
	for c, channel := range s.channels {
		if powers[c] >= minChannelPower*loudest {
			kept.channels = append(kept.channels, channel)
		}
	}
	return kept
}

// mix averages the channels into the first, and flips any of opposite polarity.
func (s sound) mix() Clip {
	first := s.channels[0]
	if len(s.channels) == 1 {
		return Clip{s.rate, first}
	}
	signs := make([]float64, len(s.channels))
	for c, channel := range s.channels {
		signs[c] = 1
		if c > 0 && covariance(first, channel) < 0 {
			signs[c] = -1
		}
	}
	for i := range first {
		sum := 0.0
		for c, channel := range s.channels {
			sum += signs[c] * float64(channel[i])
		}
		first[i] = float32(sum / float64(len(signs)))
	}
	return Clip{s.rate, first}
}

// covariance is not divided by the number of samples.
func covariance(x, y []float32) float64 {
	var sumX, sumY, products float64
	for i, v := range y[:len(x)] {
		sumX += float64(x[i])
		sumY += float64(v)
		products += float64(x[i]) * float64(v)
	}
	return products - sumX*sumY/float64(len(x))
}
