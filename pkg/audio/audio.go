// Package audio reads WAV and FLAC recordings, resamples them and writes WAV.
package audio

import (
	"bytes"
	"errors"
	"fmt"
)

const (
	minRate, maxRate = 4000, 192000
	maxSeconds       = 3600

	convert = "convert it, as with `sox IN -b 16 OUT.wav`"
	recopy  = "copy or export the recording again"
)

var (
	errNoSamples = errors.New("the recording holds no samples; record it again or remove it")
	errTooLong   = errors.New("the recording is longer than one hour; split it into utterances")
)

// Clip is a mono recording.
type Clip struct {
	Rate    int       // samples a second
	Samples []float32 // on the 16-bit scale, where full scale is ±32768
}

// Decode reads a WAV or FLAC file of up to an hour, and averages its channels.
// The same samples give the same Clip in either format. Errors give a remedy,
// and leave the file's name to the caller.
func Decode(data []byte) (Clip, error) {
	switch body := skipID3(data); {
	case len(data) == 0:
		return Clip{}, errors.New("the file is empty; " + recopy)
	case bytes.HasPrefix(body, []byte("fLaC")):
		return decodeFLAC(data, len(data)-len(body)+4)
	case bytes.HasPrefix(body, []byte("RIFF")), bytes.HasPrefix(body, []byte("RF64")):
		return decodeWAV(body)
	case bytes.HasPrefix(body, []byte("version https://git-lfs")):
		return Clip{}, errors.New("the file is a Git LFS pointer, not audio; run `git lfs pull`")
	default:
		return Clip{}, errors.New("the file is neither WAV nor FLAC; " + convert)
	}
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
		return fmt.Errorf("the sample rate is %d Hz, outside %d to %d; resample it, as with `sox IN -r 48000 OUT.wav`", rate, minRate, maxRate)
	}
	return nil
}

// monoScale takes a sum over channels of integers of that many bits to the scale of a Clip.
func monoScale(bits, channels int) float64 {
	return 65536 / float64(uint64(1)<<bits) / float64(channels)
}
