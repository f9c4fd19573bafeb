package wire

import (
	"slices"
	"strings"
	"testing"
)

var sample = Format{Name: "sample", Magic: "TUTTItst", Version: 2}

func write(f Format) []byte {
	w := f.NewWriter(0)
	w.Int(-3)
	w.String("ไทย")
	PutSlice(w, []float32{1, 2}, []float32{3})
	w.Float(0.5)
	w.Bool(true)
	return w.Bytes()
}

func read(data []byte) (same bool, err error) {
	r := sample.NewReader(data)
	n, s, values, f, b := r.Int(), r.Text(), Slice[float32](r), r.Float(), r.Bool()
	return n == -3 && s == "ไทย" && slices.Equal(values, []float32{1, 2, 3}) && f == 0.5 && b, r.Close()
}

func TestRoundTripAtAnyAlignment(t *testing.T) {
	for shift := range 8 {
		data := append(make([]byte, shift), write(sample)...)[shift:]
		if same, err := read(data); !same || err != nil {
			t.Errorf("shift %d: same %v, error %v", shift, same, err)
		}
	}
}

func TestWrongLengthsAreRefused(t *testing.T) {
	data := write(sample)
	for n := range len(data) {
		if _, err := read(data[:n]); err == nil {
			t.Errorf("%d of %d bytes were accepted", n, len(data))
		}
	}
	if _, err := read(append(data, 0)); err == nil {
		t.Error("a trailing byte was accepted")
	}
	w := sample.NewWriter(0)
	w.Int(1 << 60)
	if r := sample.NewReader(w.Bytes()); Slice[float64](r) != nil || r.Close() == nil {
		t.Error("a huge length was accepted")
	}
}

func TestOtherVersionsAreRefused(t *testing.T) {
	for version, remedy := range map[int]string{sample.Version + 1: "upgrade tutti", sample.Version - 1: "make it again"} {
		other := sample
		other.Version = version
		if _, err := read(write(other)); err == nil || !strings.Contains(err.Error(), remedy) {
			t.Errorf("version %d gives %v", version, err)
		}
	}
}

func TestAReaderTellsWhichVersionOfItsRangeItMet(t *testing.T) {
	ranged := Format{Name: "sample", Magic: sample.Magic, MinVersion: 2, Version: 4}
	for version, accepted := range []bool{false, false, true, true, true, false} {
		r := ranged.NewReader(Format{Magic: sample.Magic, Version: version}.NewWriter(0).Bytes())
		if err := r.Close(); (err == nil) != accepted || r.Version() != version {
			t.Errorf("version %d is met as %d, with the error %v", version, r.Version(), err)
		}
	}
}
