package audio

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"
	"slices"
)

const flacMagic = "fLaC"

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

// flacDecoder reads the format of RFC 9639. It is used instead of mewkiz/flac, the
// tests' reference, because that takes about 5 times the CPU time on speech.
type flacDecoder struct {
	bitReader
	rate, channels, depth int
	total                 int // samples a channel, or 0 if the encoder did not know

	frames, count int // read so far, and their samples a channel
	samples       [][]float32
	block         [][]int64 // a frame's channels
}

// decodeFLAC reads the stream whose metadata begin at start.
func decodeFLAC(data []byte, start int) (sound, error) {
	d := flacDecoder{bitReader: bitReader{data, 8 * uint(start)}}
	if err := d.metadata(); err != nil {
		return sound{}, err
	}
	expected := d.total
	if expected == 0 {
		expected = d.countSamples()
	}
	if err := checkLength(expected, d.channels, d.rate); err != nil {
		return sound{}, err
	}
	d.samples = make([][]float32, d.channels)
	d.block = make([][]int64, d.channels)
	for c := range d.samples {
		// The header is not trusted with more memory than speech of this file's size needs.
		d.samples[c] = make([]float32, 0, min(expected, 8*len(data)/d.channels))
	}
	for !d.finished() {
		offset := d.offset()
		ok := d.frame()
		seconds := float64(d.count) / float64(d.rate)
		switch {
		case d.overran():
			return sound{}, fmt.Errorf("the FLAC is cut short after %.3f s; %s", seconds, adviseCopy)
		case !ok:
			return sound{}, fmt.Errorf("the FLAC is damaged at %.3f s, in the frame at byte %d; %s", seconds, offset, adviseCopy)
		case d.count > expected:
			return sound{}, fmt.Errorf("the FLAC is damaged: it declares %d samples and has more; %s", expected, adviseCopy)
		}
	}
	if d.count == 0 {
		return sound{}, errNoSamples
	}
	if d.total != 0 && d.total != d.count {
		return sound{}, fmt.Errorf("the FLAC is cut short or damaged: it has %d samples and declares %d; %s",
			d.count, d.total, adviseCopy)
	}
	return sound{d.rate, d.samples}, nil
}

// countSamples adds up the sizes in the frames' headers, which is far quicker than decoding
// them. It works on a copy of the decoder.
func (d flacDecoder) countSamples() int {
	for start := d.offset(); d.count <= maxSamples; start++ {
		next := bytes.IndexByte(d.data[start:], 0xff)
		if next < 0 {
			break
		}
		start += next
		d.position = 8 * uint(start)
		if size, _, ok := d.frameHeader(); ok {
			d.frames++
			d.count += size
		}
	}
	return d.count
}

// finished reports whether no frame follows. Tags and padding may.
func (d *flacDecoder) finished() bool {
	rest := d.data[d.offset():]
	if d.total != 0 && d.count >= d.total {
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
			d.rate = d.unsigned(20)
			d.channels = d.unsigned(3) + 1
			d.depth = d.unsigned(5) + 1
			d.total = d.unsigned(36)
		}
		d.position = end
		if d.overran() || first && (kind != streamInfo || size != streamInfoSize) {
			return errors.New("the FLAC is cut short or damaged before its samples; " + adviseCopy)
		}
	}
	return checkRate(d.rate)
}

// frame appends the next frame's samples, unless it is damaged.
func (d *flacDecoder) frame() bool {
	start := d.offset()
	size, assignment, ok := d.frameHeader()
	if !ok {
		return false
	}
	for c := range d.block {
		depth := d.depth
		if c == 0 && assignment == sideRight || c == 1 && (assignment == leftSide || assignment == midSide) {
			depth++ // a difference of channels
		}
		d.block[c] = slices.Grow(d.block[c][:0], size)[:size]
		if !d.subframe(d.block[c], depth) {
			return false
		}
	}
	d.position = (d.position+7)&^7 + 16 // past the padding and the CRC
	// A message followed by its CRC has a CRC of zero.
	if d.overran() || crc16(d.data[start:d.offset()]) != 0 {
		return false
	}
	if assignment >= leftSide {
		restoreStereo(d.block[0], d.block[1], assignment)
	}
	scale := integerScale(d.depth)
	for c, block := range d.block {
		d.samples[c] = slices.Grow(d.samples[c], size)[:d.count+size]
		samples := d.samples[c][d.count:][:len(block)]
		for i, v := range block {
			samples[i] = float32(float64(v) * scale)
		}
	}
	d.frames++
	d.count += size
	return true
}

// restoreStereo turns two channels that were coded together into left and right.
func restoreStereo(first, second []int64, assignment int) {
	for i, v := range second {
		switch assignment {
		case leftSide:
			second[i] = first[i] - v
		case sideRight:
			first[i] += v
		case midSide:
			sum := first[i]<<1 | v&1
			first[i], second[i] = (sum+v)>>1, (sum-v)>>1
		}
	}
}

func (d *flacDecoder) frameHeader() (size, assignment int, ok bool) {
	const sync = 0x7ffc
	start := d.offset()
	synced := d.unsigned(15) == sync
	bySample := d.unsigned(1) == 1
	sizeCode := d.unsigned(4)
	rateCode := d.unsigned(4)
	assignment = d.unsigned(4)
	depth := flacDepths[d.unsigned(3)]
	d.position++
	number := d.codedNumber()
	expected := d.frames
	if bySample {
		expected = d.count
	}
	size = d.blockSize(sizeCode)
	rate := d.frameRate(rateCode)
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
