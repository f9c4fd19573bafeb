package model

import (
	"math"
	"reflect"
	"testing"
)

func TestGlobalVarianceIsStored(t *testing.T) {
	pitch := GlobalVariance{[]float32{0.02}, []float32{1e-4}}
	spectrum := GlobalVariance{[]float32{1, 2, 3, 4, 5}, []float32{6, 7, 8, 9, 10}}
	for _, want := range [][]GlobalVariance{nil, {spectrum, pitch}, {{}, pitch}} {
		v := sample(t)
		v.GlobalVariance = want
		if got, err := Decode(v.Encode()); err != nil || !reflect.DeepEqual(got.GlobalVariance, want) {
			t.Errorf("%v changed, or gave the error %v", want, err)
		}
	}
}

func TestUnusableGlobalVarianceIsRefused(t *testing.T) {
	one := []float32{1}
	for name, global := range map[string][]GlobalVariance{
		"too few streams": {{}},
		"wrong size":      {{one, one}, {}},
		"no variance":     {{}, {Mean: one}},
		"zero":            {{}, {one, []float32{0}}},
		"NaN":             {{}, {[]float32{float32(math.NaN())}, one}},
		"infinity":        {{}, {one, []float32{float32(math.Inf(1))}}},
	} {
		v := sample(t)
		v.GlobalVariance = global
		if _, err := Decode(v.Encode()); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
