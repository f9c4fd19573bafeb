package audio

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Raw describes mono audio that has no header.
type Raw struct {
	Rate     int    `json:"rate"`     // 0 if it has not been stated
	Encoding string `json:"encoding"` // s16, s24, s32 or f32, then le or be; no default
}

var rawFormats = map[string]sampleFormat{
	"s16": {tag: tagPCM, width: 2}, "s24": {tag: tagPCM, width: 3},
	"s32": {tag: tagPCM, width: 4}, "f32": {tag: tagFloat, width: 4},
}

// In the wrong encoding, samples are loud noise, with a mean step of about two thirds of full scale.
const maxRoughness = fullScale / 3

// kindAndOrder splits an encoding such as s16le into s16 and le.
func (r Raw) kindAndOrder() (kind, order string) {
	n := min(len("s16"), len(r.Encoding))
	return r.Encoding[:n], r.Encoding[n:]
}

func (r Raw) decode(data []byte) (sound, error) {
	kind, order := r.kindAndOrder()
	other := map[string]string{"le": "be", "be": "le"}[order]
	format, known := rawFormats[kind]
	format.channels, format.rate = 1, r.Rate
	switch {
	case r.Rate == 0:
		return sound{}, errors.New("a .raw file does not say its sample rate; state it, as with --set corpus.raw_rate=48000")
	case !known || other == "":
		return sound{}, fmt.Errorf("%q is no encoding of raw audio; set corpus.raw_encoding to one such as s16le", r.Encoding)
	case len(data)%format.width != 0:
		return sound{}, fmt.Errorf("its %d bytes are no whole number of %s samples; check corpus.raw_encoding, or %s",
			len(data), r.Encoding, adviseCopy)
	}
	if err := checkRate(r.Rate); err != nil {
		return sound{}, err
	}
	if err := checkLength(len(data)/format.width, 1, r.Rate); err != nil {
		return sound{}, err
	}
	// Byte-swapped samples are rougher, unless they were padded from fewer bits with a zero byte.
	bigEndian := order == "be"
	stated := format.roughness(data, bigEndian)
	swapped := format.roughness(data, !bigEndian)
	if !zeroPadded(data, format.width, bigEndian) && (stated > 4*swapped || zeroPadded(data, format.width, !bigEndian)) {
		return sound{}, fmt.Errorf("it is noise when read as %s, and looks like %s%s; set corpus.raw_encoding to that",
			r.Encoding, kind, other)
	}
	if stated > maxRoughness {
		return sound{}, fmt.Errorf("it is noise when read as %s; set corpus.raw_encoding to what it holds", r.Encoding)
	}
	if bigEndian {
		data = slices.Clone(data)
		for sample := range slices.Chunk(data, format.width) {
			slices.Reverse(sample)
		}
	}
	return format.decode(data)
}

// roughness returns the mean step between neighbours, at a few thousand places.
func (f *sampleFormat) roughness(data []byte, bigEndian bool) float64 {
	const places = 4096
	at := func(i int) float64 {
		var buffer [4]byte
		sample := buffer[:copy(buffer[:], data[i*f.width:][:f.width])]
		if bigEndian {
			slices.Reverse(sample)
		}
		return f.sample(sample) * f.scale()
	}
	count, sum, steps := len(data)/f.width, 0.0, 0
	for i := 1; i < count; i, steps = i+count/places+1, steps+1 {
		if step := math.Abs(at(i) - at(i-1)); step < 2*fullScale {
			sum += step
		} else { // or NaN
			sum += 2 * fullScale
		}
	}
	return sum / float64(max(steps, 1))
}

// zeroPadded reports whether the lowest byte of every sample is zero.
func zeroPadded(data []byte, width int, bigEndian bool) bool {
	if bigEndian {
		data = data[width-1:]
	}
	for i := 0; i < len(data); i += width {
		if data[i] != 0 {
			return false
		}
	}
	return true
}
