package audio

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"
	"slices"
)

// Channel assignments below these are independent channels, less one.
const (
	leftSide = 8 + iota
	sideRight
	midSide
)

// Frame headers give these by a code. Zero stands for the stream's own value.
var (
	flacRates  = [12]int{0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000}
	flacDepths = [8]int{0, 8, 12, -1, 16, 20, 24, 32}
)

// flacDecoder reads the format of RFC 9639.
type flacDecoder struct {
	bitReader
	rate, channels, depth int
	total                 int // samples a channel, or 0 if the encoder did not know

	frames     int
	samples    []float32
	sum, other []int64 // a frame's first channel, then its sum; and its other channels in turn
}

// decodeFLAC reads the stream whose metadata begin at start.
func decodeFLAC(data []byte, start int) (Clip, error) {
	d := flacDecoder{bitReader: bitReader{data, 8 * uint(start)}}
	if err := d.metadata(); err != nil {
		return Clip{}, err
	}
	// The header is not trusted with more memory than speech of this file's size needs.
	d.samples = make([]float32, 0, min(d.total, 8*len(data)))
	for !d.finished() {
		offset, ok := d.offset(), d.frame()
		seconds := float64(len(d.samples)) / float64(d.rate)
		switch {
		case d.overran():
			return Clip{}, fmt.Errorf("the FLAC is cut short after %.3f s; %s", seconds, recopy)
		case !ok:
			return Clip{}, fmt.Errorf("the FLAC is damaged at %.3f s, in the frame at byte %d; %s", seconds, offset, recopy)
		case seconds > maxSeconds:
			return Clip{}, errTooLong
		}
	}
	if len(d.samples) == 0 {
		return Clip{}, errNoSamples
	}
	if d.total != 0 && d.total != len(d.samples) {
		return Clip{}, fmt.Errorf("the FLAC is cut short or damaged: it has %d samples and declares %d; %s", len(d.samples), d.total, recopy)
	}
	return Clip{d.rate, d.samples}, nil
}

// finished reports whether no frame follows. Tags and padding may.
func (d *flacDecoder) finished() bool {
	rest := d.data[d.offset():]
	if d.total != 0 && len(d.samples) >= d.total {
		return len(rest) == 0 || rest[0] != 0xff
	}
	return len(rest) == 0 || len(rest) == 128 && bytes.HasPrefix(rest, []byte("TAG"))
}

func (d *flacDecoder) metadata() error {
	const streamInfo, streamInfoSize = 0, 34
	for first, last := true, false; !last; first = false {
		last = d.unsigned(1) == 1
		kind, size := d.unsigned(7), d.unsigned(24)
		end := d.position + 8*uint(size)
		if first {
			d.position += 80 // the bounds of block and frame sizes
			d.rate, d.channels, d.depth, d.total = d.unsigned(20), d.unsigned(3)+1, d.unsigned(5)+1, d.unsigned(36)
		}
		if d.position = end; d.overran() || first && (kind != streamInfo || size != streamInfoSize) {
			return errors.New("the FLAC is cut short or damaged before its samples; " + recopy)
		}
	}
	if err := checkRate(d.rate); err != nil {
		return err
	}
	if d.total > maxSeconds*d.rate {
		return errTooLong
	}
	return nil
}

// frame appends the next frame's samples, unless it is damaged.
func (d *flacDecoder) frame() bool {
	start := d.offset()
	size, assignment, ok := d.frameHeader()
	if !ok {
		return false
	}
	d.sum = slices.Grow(d.sum[:0], size)[:size]
	if !d.subframe(d.sum, d.channelDepth(assignment == sideRight)) {
		return false
	}
	for range d.channels - 1 {
		d.other = slices.Grow(d.other[:0], size)[:size]
		if !d.subframe(d.other, d.channelDepth(assignment == leftSide || assignment == midSide)) {
			return false
		}
		addChannel(d.sum, d.other, assignment)
	}
	// A message followed by its CRC has a CRC of zero.
	if d.position = (d.position+7)&^7 + 16; d.overran() || crc16(d.data[start:d.offset()]) != 0 {
		return false
	}
	done, scale := len(d.samples), monoScale(d.depth, d.channels)
	d.samples = slices.Grow(d.samples, size)[:done+size]
	samples := d.samples[done:][:len(d.sum)]
	for i, v := range d.sum {
		samples[i] = float32(float64(v) * scale)
	}
	d.frames++
	return true
}

// channelDepth allows for the extra bit of a difference of channels.
func (d *flacDecoder) channelDepth(side bool) int {
	if side {
		return d.depth + 1
	}
	return d.depth
}

// addChannel leaves left + right in sum, however the two were coded.
func addChannel(sum, other []int64, assignment int) {
	for i, v := range other {
		switch assignment {
		case leftSide:
			sum[i] = 2*sum[i] - v
		case sideRight:
			sum[i] += 2 * v
		case midSide:
			sum[i] = sum[i]<<1 | v&1
		default:
			sum[i] += v
		}
	}
}

func (d *flacDecoder) frameHeader() (size, assignment int, ok bool) {
	const sync = 0x7ffc
	start, synced, bySample := d.offset(), d.unsigned(15) == sync, d.unsigned(1) == 1
	sizeCode, rateCode, assignment, depth := d.unsigned(4), d.unsigned(4), d.unsigned(4), flacDepths[d.unsigned(3)]
	d.position++
	number, expected := d.codedNumber(), d.frames
	if bySample {
		expected = len(d.samples)
	}
	size, rate := d.blockSize(sizeCode), d.frameRate(rateCode)
	channels := assignment + 1
	if assignment >= leftSide {
		channels = 2
	}
	d.position += 8
	return size, assignment, synced && !d.overran() && crc8(d.data[start:d.offset()]) == 0 &&
		number == expected && size > 0 && assignment <= midSide && channels == d.channels &&
		(rate == 0 || rate == d.rate) && (depth == 0 || depth == d.depth)
}

// codedNumber reads an integer coded like UTF-8.
func (d *flacDecoder) codedNumber() int {
	first := d.unsigned(8)
	length := bits.LeadingZeros8(^byte(first))
	number := first & (0x7f >> length)
	for range length - 1 {
		number = number<<6 | d.unsigned(8)&0x3f
	}
	return number
}

func (d *flacDecoder) blockSize(code int) int {
	switch {
	case code <= 1:
		return 192 * code
	case code <= 5:
		return 144 << code
	case code <= 7:
		return d.unsigned(8*(code-5)) + 1
	default:
		return 1 << code
	}
}

func (d *flacDecoder) frameRate(code int) int {
	switch code {
	case 12:
		return 1000 * d.unsigned(8)
	case 13:
		return d.unsigned(16)
	case 14:
		return 10 * d.unsigned(16)
	case 15:
		return -1
	default:
		return flacRates[code]
	}
}
