package wire

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"unsafe"
)

// Reader reads an object's fields in the order they were written. After the
// first fault every read returns zero, and Close reports that fault.
type Reader struct {
	name    string
	version int
	rest    []byte
	err     error
}

// NewReader checks the magic of data, and that its version is in the format's range.
func (f Format) NewReader(data []byte) *Reader {
	r := &Reader{name: f.Name}
	if len(data) < 2*word || string(data[:word]) != f.Magic {
		r.err = fmt.Errorf("not a tutti %s", f.Name)
		return r
	}
	r.rest = data[word:]
	r.version = r.Int()
	const refusal = "%s has format version %d, and this tutti reads %s %d; %s"
	switch oldest := cmp.Or(f.MinVersion, f.Version); {
	case r.version > f.Version:
		r.err = fmt.Errorf(refusal, f.Name, r.version, "up to", f.Version, "upgrade tutti")
	case r.version < oldest:
		r.err = fmt.Errorf(refusal, f.Name, r.version, "from", oldest, "make it again, or use the tutti that wrote it")
	}
	return r
}

// Version returns the version of the object, so that the caller can read an older layout.
func (r *Reader) Version() int { return r.version }

// Check records a fault unless ok, and reports whether the object is sound so far.
func (r *Reader) Check(ok bool, fault string) bool {
	if !ok && r.err == nil {
		r.err = fmt.Errorf("damaged %s: %s", r.name, fault)
	}
	return r.err == nil
}

func (r *Reader) take(size int) []byte {
	padded := (size + word - 1) &^ (word - 1)
	if !r.Check(padded <= len(r.rest), "it ends early") {
		return nil
	}
	field := r.rest[:size:size]
	r.rest = r.rest[padded:]
	return field
}

func (r *Reader) uint64() uint64 {
	if field := r.take(word); field != nil {
		return binary.LittleEndian.Uint64(field)
	}
	return 0
}

// Int reads an integer.
func (r *Reader) Int() int { return int(r.uint64()) }

// IntIn reads an integer that must lie in [low, high], and returns low after a fault.
func (r *Reader) IntIn(low, high int) int {
	if v := r.Int(); r.Check(low <= v && v <= high, "a number is out of range") {
		return v
	}
	return low
}

// Count reads the length of a list whose items take at least itemSize bytes
// each, so that it is safe to allocate that many.
func (r *Reader) Count(itemSize int) int {
	if n := r.Int(); r.Check(0 <= n && n <= len(r.rest)/itemSize, "a length exceeds the data") {
		return n
	}
	return 0
}

// Float reads a float64.
func (r *Reader) Float() float64 { return math.Float64frombits(r.uint64()) }

// Bool reads a flag.
func (r *Reader) Bool() bool { return r.IntIn(0, 1) == 1 }

// Text reads what Writer.String wrote.
func (r *Reader) Text() string { return string(r.take(r.Count(1))) }

// Slice reads an array. It shares the object's memory where alignment allows,
// so callers must not change it.
func Slice[T Number](r *Reader) []T {
	var element T
	size := int(unsafe.Sizeof(element))
	field := r.take(size * r.Count(size))
	if len(field) == 0 {
		return nil
	}
	if start := unsafe.Pointer(&field[0]); uintptr(start)%uintptr(size) == 0 {
		return unsafe.Slice((*T)(start), len(field)/size)
	}
	values := make([]T, len(field)/size)
	copy(BytesOf(values), field)
	return values
}

// Texts reads what Writer.Strings wrote.
func (r *Reader) Texts() (list []string) {
	for range r.Count(word) {
		list = append(list, r.Text())
	}
	return list
}

// Slices reads what PutSlices wrote.
func Slices[T Number](r *Reader) (list [][]T) {
	for range r.Count(word) {
		list = append(list, Slice[T](r))
	}
	return list
}

// Close returns the first fault; bytes left over are one.
func (r *Reader) Close() error {
	r.Check(len(r.rest) == 0, "bytes follow its end")
	return r.err
}
