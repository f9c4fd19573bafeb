package tonal

import "testing"

func FuzzDecodeValues(f *testing.F) {
	f.Add(EncodeValues([][]Values{{{1, 2}, {3}}, nil}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if values, err := DecodeValues(data); err == nil && len(EncodeValues(values)) != len(data) {
			t.Errorf("%d bytes hold %v", len(data), values)
		}
	})
}
