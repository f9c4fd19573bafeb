package audio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/hajimehoshi/go-mp3"
)

const (
	// Every decoder lags by decoderDelay samples. A file that does not state its encoder's delay is given LAME's.
	decoderDelay, lameDelay = 529, 576
	mp3HeaderBytes          = 4
)

// In kbit/s, for MPEG-2 and then MPEG-1.
var mp3Bitrates = [2][16]int{
	{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
	{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
}

// mp3Header describes a frame of Layer III. Its size is 0 if there is none.
type mp3Header struct {
	rate, channels, samples int
	size, side, body        int // its bytes, and the offsets of its side information and of what follows that
}

func parseMP3Header(data []byte) (h mp3Header) {
	if len(data) < mp3HeaderBytes || data[0] != 0xff || data[1]&0xe6 != 0xe2 {
		return h
	}
	version := data[1] >> 3 & 3
	mpeg1 := int(version & 1)
	h.rate = [4]int{44100, 48000, 32000}[data[2]>>2&3] >> [4]int{2, 16, 1, 0}[version]
	bitrate := 1000 * mp3Bitrates[mpeg1][data[2]>>4]
	if h.rate == 0 || bitrate == 0 {
		return mp3Header{}
	}
	h.samples = 576 << mpeg1
	h.channels = 2
	if data[3]>>6 == 3 {
		h.channels = 1
	}
	h.size = h.samples/8*bitrate/h.rate + int(data[2]>>1&1)
	h.side = mp3HeaderBytes + 2*int(^data[1]&1)
	h.body = h.side + [3]int{9, 17, 32}[mpeg1+h.channels-1]
	return h
}

// mp3Stream is the frames of an MP3 that hold sound, and which of their samples are the recording.
type mp3Stream struct {
	mp3Header // the first
	frames    []byte
	skip      int
	count     int
}

// parseMP3 walks the headers, since the decoder would skip damage silently and limits no length.
func parseMP3(data []byte) (s mp3Stream, err error) {
	s.mp3Header = parseMP3Header(data)
	s.skip = lameDelay + decoderDelay
	if s.rate < 16000 {
		return s, fmt.Errorf("the MP3 is at %d Hz, and tutti reads them from 16000 Hz up; "+
			"convert it, as with `lame --decode IN OUT.wav`", s.rate)
	}
	declared, padding := 0, 0
	if tag, ok := parseMP3Tag(data[:min(s.size, len(data))], s.mp3Header); ok {
		data = data[s.size:]
		declared = tag.frames
		s.skip = tag.delay + decoderDelay
		padding = max(tag.padding-decoderDelay, 0)
	}
	end, frames := 0, 0
	for ; ; frames++ {
		h := parseMP3Header(data[end:])
		if h.rate != s.rate || h.channels != s.channels || h.size < h.body || end+h.size > len(data) {
			break
		}
		end += h.size
		if err := checkLength(frames*s.samples, s.channels, s.rate); err != nil {
			return s, err
		}
	}
	// Some encoders count the frame of the tag too.
	if seconds := float64(frames*s.samples) / float64(s.rate); frames+1 < declared || !isTrailer(data[end:]) {
		return s, fmt.Errorf("the MP3 is cut short or damaged at %.3f s; %s", seconds, adviseCopy)
	}
	s.frames = data[:end]
	s.count = frames*s.samples - s.skip - padding
	if s.count <= 0 {
		return s, errNoSamples
	}
	return s, nil
}

// isTrailer reports whether what follows the last frame is padding or a tag.
func isTrailer(rest []byte) bool {
	rest = bytes.TrimLeft(rest, "\x00")
	startsWith := func(magic string) bool { return bytes.HasPrefix(rest, []byte(magic)) }
	return len(rest) == 0 || slices.ContainsFunc([]string{"TAG", "APETAGEX", "LYRICSBEGIN", "ID3"}, startsWith)
}

// mp3Tag is what an encoder says of a stream, in a first frame without sound.
type mp3Tag struct{ frames, delay, padding int }

func parseMP3Tag(frame []byte, h mp3Header) (tag mp3Tag, ok bool) {
	const vbriOffset, delayOffset = 36, 21
	tag.delay = lameDelay
	if bytes.HasPrefix(frame[min(vbriOffset, len(frame)):], []byte("VBRI")) {
		return tag, len(frame) == h.size
	}
	// The tag's place takes no account of a CRC.
	r := bitReader{data: frame[min(h.body-h.side+mp3HeaderBytes, len(frame)):]}
	if len(frame) < h.size || !bytes.HasPrefix(r.data, []byte("Xing")) && !bytes.HasPrefix(r.data, []byte("Info")) {
		return tag, false
	}
	r.position = 32
	flags := r.unsigned(32)
	if flags&1 != 0 {
		tag.frames = r.unsigned(32)
	}
	r.position += 8 * uint(4*(flags>>1&1)+100*(flags>>2&1)+4*(flags>>3&1))
	// LAME's extension, which FFmpeg writes too, starts with the encoder's name.
	if named := r.unsigned(8) != 0; named {
		r.position += 8 * (delayOffset - 1)
		if delay, padding := r.unsigned(12), r.unsigned(12); !r.overran() {
			tag.delay, tag.padding = delay, padding
		}
	}
	return tag, true
}

func decodeMP3(data []byte) (s sound, err error) {
	stream, err := parseMP3(data)
	if err != nil {
		return s, err
	}
	damaged := errors.New("the MP3 is damaged, or uses a rare feature; convert it, as with `lame --decode IN OUT.wav`")
	defer func() {
		if recover() != nil { // the decoder indexes its tables with what the file says
			s, err = sound{}, damaged
		}
	}()
	if stream.rate == 22050 {
		stream.frames = repackFrames(stream.frames)
	}
	decoder, err := mp3.NewDecoder(bytes.NewBuffer(stream.frames))
	const pair = 4 // it gives two channels of 16 bits
	if err == nil {
		_, err = io.CopyN(io.Discard, decoder, int64(pair*stream.skip))
	}
	if err != nil {
		return s, damaged
	}
	s = newSound(stream.rate, stream.channels, stream.count)
	buffer := make([]byte, pair<<12)
	for done := 0; done < stream.count; {
		n, err := io.ReadFull(decoder, buffer[:min(len(buffer), pair*(stream.count-done))])
		if err != nil {
			return sound{}, damaged
		}
		for i := 0; i < n; i, done = i+pair, done+1 {
			for c, channel := range s.channels {
				channel[done] = float32(int16(le.Uint16(buffer[i+2*c:])))
			}
		}
	}
	return s, nil
}

// repackFrames moves the data of MPEG-2 frames into frames of the highest bit rate that have
// no padding byte. The decoder loses that byte, and with it its place in the bit reservoir.
func repackFrames(frames []byte) []byte {
	const highestBitrate, padded, channelBits, maxReservoir = 14 << 4, 2, 63, 255
	var heads [][]byte
	var source, target []byte // the frames' bodies, joined
	used := 0                 // of target
	for len(frames) > 0 {
		h := parseMP3Header(frames)
		head := slices.Clone(frames[:h.body])
		start := max(len(source)-int(head[h.side]), 0)
		source = append(source, frames[h.body:h.size]...)
		frames = frames[h.size:]
		bits := 0
		for c := range h.channels {
			r := bitReader{head[h.side:], uint(8 + h.channels + c*channelBits)}
			bits += r.unsigned(12)
		}
		used = max(used, len(target)-maxReservoir)
		head[2] = head[2]&0x0f&^padded | highestBitrate
		head[h.side] = byte(len(target) - used)
		heads = append(heads, head)
		target = append(target, make([]byte, parseMP3Header(head).size-h.body)...)
		used += copy(target[used:], source[start:min(start+(bits+7)/8, len(source))])
	}
	var stream []byte
	for _, head := range heads {
		size := parseMP3Header(head).size - len(head)
		stream = append(stream, head...)
		stream = append(stream, target[:size]...)
		target = target[size:]
	}
	return stream
}
