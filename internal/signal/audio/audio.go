// Package audio reads WAV, FLAC, MP3 and raw recordings, resamples them and writes WAV.
package audio

import (
	"bytes"
	"errors"
	"fmt"
)

const (
	fullScale = 32768

	minRate, maxRate = 4000, 192000
	maxSeconds       = 3600
	maxSamples       = 1 << 27 // in all channels

	adviseConvert = "convert it, as with `sox IN -b 16 OUT.wav`"
	adviseCopy    = "copy or export the recording again"
)

var errNoSamples = errors.New("the recording holds no samples; record it again or remove it")

// Clip is a mono recording.
type Clip struct {
	Rate    int       // samples a second
	Samples []float32 // on the 16-bit scale, where full scale is ±32768
}

// Decode reads a WAV, FLAC or MP3 file of up to an hour. It averages the channels
// that are not silent, after flipping any of inverted polarity. The same samples give
// the same Clip in any format. Errors give a remedy, and leave the file's name to the caller.
func Decode(data []byte) (Clip, error) {
	s, err := decode(data, nil)
	if err != nil {
		return Clip{}, err
	}
	return s.activeChannels().mix(), nil
}

// Read is Decode for speech to train on, which it returns at the given rate. Warnings are
// reasons to check the recording, each with a remedy; one with no signal is an error.
// With raw, the file is taken to have no header, unless it starts as a WAV or FLAC does.
func Read(data []byte, raw *Raw, rate int) (clip Clip, warnings []string, err error) {
	s, err := decode(data, raw)
	if err != nil {
		return clip, nil, err
	}
	s = s.activeChannels()
	if warnings, err = s.warnings(); err != nil {
		return clip, nil, err
	}
	// The resampler's own filter removes about the top tenth of the band too.
	if 10*s.rate < 9*rate {
		warnings = append(warnings, fmt.Sprintf("it is sampled at %d Hz, below the voice's %d, "+
			"and can make the voice dull or unstable; use a better copy, or lower analysis.sample_rate", s.rate, rate))
	}
	return s.mix().Resample(rate), warnings, nil
}

func decode(data []byte, raw *Raw) (sound, error) {
	switch body := skipID3(data); {
	case len(data) == 0:
		return sound{}, errors.New("the file is empty; " + adviseCopy)
	case bytes.HasPrefix(body, []byte(flacMagic)):
		return decodeFLAC(data, len(data)-len(body)+len(flacMagic))
	case isWAV(body):
		return decodeWAV(body)
	case bytes.HasPrefix(body, []byte("version https://git-lfs")):
		return sound{}, errors.New("the file is a Git LFS pointer, not audio; run `git lfs pull`")
	case raw != nil:
		return raw.decode(data)
	default:
		body = bytes.TrimLeft(body, "\x00")
		if parseMP3Header(body).size > 0 {
			return decodeMP3(body)
		}
		return sound{}, errors.New("the file is not WAV, FLAC or MP3; " + adviseConvert)
	}
}

// CheckLength refuses a file of that size whose first bytes show it to be too long,
// which spares reading the rest. It leaves every other fault to Read.
func CheckLength(head []byte, size int, raw *Raw) error {
	switch body := skipID3(head); {
	case bytes.HasPrefix(body, []byte(flacMagic)):
		d := flacDecoder{bitReader: bitReader{body, 8 * uint(len(flacMagic))}}
		if d.metadata() == nil {
			return checkLength(d.total, d.channels, d.rate)
		}
	case isWAV(body):
		if f, _, length, err := locateSamples(body, size-len(head)); err == nil {
			return checkLength(length/(f.channels*f.width), f.channels, f.rate)
		}
	case raw != nil && checkRate(raw.Rate) == nil:
		kind, _ := raw.kindAndOrder()
		if f, ok := rawFormats[kind]; ok {
			return checkLength(size/f.width, 1, raw.Rate)
		}
	}
	return nil
}

// skipID3 drops the tag that some taggers put in front of any audio file.
func skipID3(data []byte) []byte {
	const header, hasFooter = 10, 0x10
	if len(data) < header || string(data[:3]) != "ID3" {
		return data
	}
	size := 0
	for _, b := range data[6:header] {
		size = size<<7 | int(b&0x7f)
	}
	if data[5]&hasFooter != 0 {
		size += header
	}
	return data[min(header+size, len(data)):]
}

func checkRate(rate int) error {
	if rate < minRate || rate > maxRate {
		return fmt.Errorf("the sample rate is %d Hz, outside %d to %d; resample it, as with `sox IN -r 48000 OUT.wav`",
			rate, minRate, maxRate)
	}
	return nil
}

// checkLength must precede allocating count samples a channel.
func checkLength(count, channels, rate int) error {
	switch {
	case count > maxSeconds*rate:
		return errors.New("the recording is longer than one hour; split it into utterances")
	case count*channels > maxSamples:
		return fmt.Errorf("the recording is longer than %d minutes, the limit for its rate and channels; "+
			"split it into utterances", maxSamples/channels/rate/60)
	}
	return nil
}
