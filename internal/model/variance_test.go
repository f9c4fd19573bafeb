package model

import (
	"math"
	"reflect"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
)

func TestGlobalVarianceIsStored(t *testing.T) {
	pitch := acoustic.GlobalVariance{Mean: []float32{0.02}, Variance: []float32{1e-4}}
	spectrum := acoustic.GlobalVariance{Mean: []float32{1, 2, 3, 4, 5}, Variance: []float32{6, 7, 8, 9, 10}}
	for _, want := range [][]acoustic.GlobalVariance{nil, {spectrum, pitch}, {{}, pitch}} {
		v := sample(t)
		v.GlobalVariance = want
		if got, err := Decode(v.Encode()); err != nil || !reflect.DeepEqual(got.GlobalVariance, want) {
			t.Errorf("%v changed, or gave the error %v", want, err)
		}
	}
}

func TestUnusableGlobalVarianceIsRefused(t *testing.T) {
	one := []float32{1}
	for name, global := range map[string][]acoustic.GlobalVariance{
		"too few streams": {{}},
		"wrong size":      {{Mean: one, Variance: one}, {}},
		"no variance":     {{}, {Mean: one}},
		"zero":            {{}, {Mean: one, Variance: []float32{0}}},
		"NaN":             {{}, {Mean: []float32{float32(math.NaN())}, Variance: one}},
		"infinity":        {{}, {Mean: one, Variance: []float32{float32(math.Inf(1))}}},
	} {
		v := sample(t)
		v.GlobalVariance = global
		if _, err := Decode(v.Encode()); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
