package audio

import (
	"encoding/binary"
	"math/bits"
)

// bitReader reads fields, most significant bit first. Past the end it reads
// zeros, so that callers need only ask overran once a frame.
type bitReader struct {
	data     []byte
	position uint // in bits
}

// peekBits is how many leading bits of peek's result are valid.
const peekBits = 57

func (r *bitReader) overran() bool { return r.position > 8*uint(len(r.data)) }

func (r *bitReader) offset() int { return int(r.position / 8) }

func (r *bitReader) peek() uint64 {
	rest := r.data[min(r.offset(), len(r.data)):]
	if len(rest) < 8 {
		var padded [8]byte
		copy(padded[:], rest)
		rest = padded[:]
	}
	return binary.BigEndian.Uint64(rest) << (r.position % 8)
}

func (r *bitReader) unsigned(width int) int {
	v := r.peek() >> (64 - width)
	r.position += uint(width)
	return int(v)
}

func (r *bitReader) signed(width int) int64 {
	if width == 0 {
		return 0
	}
	v := int64(r.peek()) >> (64 - width)
	r.position += uint(width)
	return v
}

// unary counts the zeros before the next one.
func (r *bitReader) unary() int {
	count := 0
	for !r.overran() {
		zeros := min(bits.LeadingZeros64(r.peek()), peekBits)
		count += zeros
		r.position += uint(zeros)
		if zeros < peekBits {
			r.position++
			break
		}
	}
	return count
}

// rice fills dst with signed Rice codes of parameter k, which is under 32.
func (r *bitReader) rice(dst []int64, k int) {
	for len(dst) > 0 {
		dst = dst[r.shortRice(dst, uint(k)):]
		if len(dst) > 0 {
			dst[0] = unzigzag(uint64(r.unary())<<k | uint64(r.unsigned(k)))
			dst = dst[1:]
		}
	}
}

// shortRice is the fast path of rice, two codes to a load. It returns how many
// it read before meeting a long code or the end of the data.
func (r *bitReader) shortRice(dst []int64, k uint) int {
	data, position, i := r.data, r.position, 0
	k &= 31
	for ; i+1 < len(dst) && position/8+8 <= uint(len(data)); i += 2 {
		word := binary.BigEndian.Uint64(data[position/8:]) << (position % 8)
		// A code read as a number is its closing one and its k low bits.
		first := uint(bits.LeadingZeros64(word|1)) + 1 + k
		next := word << (first & 63)
		second := uint(bits.LeadingZeros64(next|1)) + 1 + k
		if first+second > peekBits {
			break
		}
		dst[i] = unzigzag(word>>(-first&63) + uint64(first-k-2)<<k)
		dst[i+1] = unzigzag(next>>(-second&63) + uint64(second-k-2)<<k)
		position += first + second
	}
	r.position = position
	return i
}

// unzigzag maps 0, 1, 2, 3... to 0, -1, 1, -2...
func unzigzag(v uint64) int64 { return int64(v>>1) ^ -int64(v&1) }
