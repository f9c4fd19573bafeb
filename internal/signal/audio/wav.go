package audio

import (
	"bytes"
	"errors"
	"fmt"
	"math"
)

const (
	tagExtensible = 0xfffe

	// Programs that write to a pipe declare about 2 or 4 GiB of data.
	streamedSize = 0x7fff0000
)

func isWAV(data []byte) bool {
	return bytes.HasPrefix(data, []byte("RIFF")) || bytes.HasPrefix(data, []byte("RF64"))
}

func decodeWAV(data []byte) (sound, error) {
	format, start, size, err := locateSamples(data, 0)
	if err != nil {
		return sound{}, err
	}
	return format.decode(data[start:][:size])
}

// locateSamples reads the header of a file that is data and that many bytes more.
func locateSamples(data []byte, more int) (format sampleFormat, start, length int, err error) {
	if len(data) >= 12 && string(data[8:12]) != "WAVE" {
		return format, 0, 0, errors.New("the file is RIFF but not WAV; " + adviseConvert)
	}
	var longSize uint64 // RF64's size of the data
	for rest := data[min(12, len(data)):]; len(rest) >= 8; {
		id := string(rest[:4])
		size := uint64(le.Uint32(rest[4:]))
		body := rest[8:]
		if id == "data" {
			if format.channels == 0 {
				return format, 0, 0, errors.New("the WAV has no format before its samples; " + adviseCopy)
			}
			left := uint64(len(body) + more)
			switch {
			case size == math.MaxUint32 && longSize != 0:
				size = longSize
			case size >= streamedSize && size > left, size == 0 && int(le.Uint32(data[4:]))+8 != len(data)+more:
				size = left
			}
			if size > left {
				return format, 0, 0, fmt.Errorf("the WAV is cut short, at %d of %d bytes of samples; %s", left, size, adviseCopy)
			}
			return format, len(data) - len(body), int(size), nil
		}
		if size > uint64(len(body)) {
			break
		}
		switch {
		case id == "fmt ":
			if err := format.parse(body[:size]); err != nil {
				return format, 0, 0, err
			}
		case id == "ds64" && size >= 16:
			longSize = le.Uint64(body[8:])
		}
		rest = body[size:]
		// Chunks of odd size are padded with a zero, which some writers forget.
		if size%2 == 1 && len(rest) > 0 && rest[0] <= ' ' {
			rest = rest[1:]
		}
	}
	return format, 0, 0, errors.New("the WAV is cut short or damaged before its samples; " + adviseCopy)
}

func (f *sampleFormat) parse(chunk []byte) error {
	damaged := errors.New("the WAV's format chunk is damaged; " + adviseCopy)
	if len(chunk) < 16 {
		return damaged
	}
	bits := int(le.Uint16(chunk[14:]))
	*f = sampleFormat{int(le.Uint16(chunk)), int(le.Uint16(chunk[2:])), int(le.Uint32(chunk[4:])), (bits + 7) / 8}
	if f.tag == tagExtensible && len(chunk) >= 26 {
		f.tag = int(le.Uint16(chunk[24:]))
	}
	integer := f.tag == tagPCM && 1 <= bits && bits <= 32
	float := f.tag == tagFloat && (bits == 32 || bits == 64)
	if !integer && !float {
		return fmt.Errorf("the WAV has encoding %#x with %d bits, not plain integers or floats; %s",
			f.tag, bits, adviseConvert)
	}
	if f.channels == 0 || int(le.Uint16(chunk[12:])) != f.channels*f.width {
		return damaged
	}
	return checkRate(f.rate)
}

// EncodeWAV returns the clip as a 16-bit WAV file. Samples are rounded and
// clipped, and NaN becomes 0.
func EncodeWAV(c Clip) []byte {
	size := 2 * len(c.Samples)
	data := le.AppendUint32(append(make([]byte, 0, 44+size), "RIFF"...), uint32(36+size))
	data = append(data, "WAVEfmt "...)
	const channels, width = 1, 2
	for _, field := range []int{16, tagPCM | channels<<16, c.Rate, width * c.Rate, width | 8*width<<16} {
		data = le.AppendUint32(data, uint32(field))
	}
	data = le.AppendUint32(append(data, "data"...), uint32(size))
	for _, sample := range c.Samples {
		v := math.RoundToEven(float64(sample))
		if math.IsNaN(v) {
			v = 0
		}
		data = le.AppendUint16(data, uint16(int16(min(max(v, math.MinInt16), math.MaxInt16))))
	}
	return data
}
