package protocol

import (
	"bytes"
	"slices"
	"testing"
)

func TestAddTotals(t *testing.T) {
	var got []Totals
	for _, totals := range []Totals{{0, 1, 10, -1}, {0, 2, 20, -2}, {3, 1, 5, -4}} {
		got = AddTotals(got, totals)
	}
	if want := []Totals{{0, 3, 30, -3}, {3, 1, 5, -4}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzContourFits(f *testing.F) {
	seed, _ := ContourFits{{Syllables: []FittedSyllable{{0, 1, "m a", "3"}}}, {}}.Encode()
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		if fits, err := DecodeContourFits(data); err == nil {
			if _, err := fits.Encode(); err != nil {
				t.Errorf("%+v cannot be stored again: %v", fits, err)
			}
		}
	})
}

func FuzzBundle(f *testing.F) {
	f.Add([]byte{})
	f.Add([]byte("one,,three"))
	f.Add(EncodeBundle([][]byte{[]byte("one"), nil}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if files, err := DecodeBundle(data); err == nil && len(EncodeBundle(files)) != len(data) {
			t.Error("a bundle was misread")
		}
		files := bytes.Split(data, []byte(","))
		encoded := EncodeBundle(files)
		if got, err := DecodeBundle(encoded); err != nil || !slices.EqualFunc(got, files, bytes.Equal) {
			t.Errorf("%q comes back as %q, %v", files, got, err)
		}
		if _, err := DecodeBundle(encoded[:len(encoded)-1]); err == nil {
			t.Error("a bundle that ends early is accepted")
		}
	})
}
