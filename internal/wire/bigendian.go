//go:build mips || mips64 || ppc64 || s390x

package wire

// Arrays are read in place, which a big-endian build would get silently wrong.
var _ = tuttiNeedsALittleEndianProcessor
