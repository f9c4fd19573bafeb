package feature

import (
	"bytes"
	"math"
	"reflect"
	"testing"
)

func TestAnalysesRoundTrip(t *testing.T) {
	a := newAnalyzer(t, usualConfig())
	want := []*Analysis{a.Analyze(vowel(16000, 0.1, 30, steady(200))), a.Analyze([]float32{1})}
	data := EncodeAnalyses(append(want[:2:2], a.Analyze(nil)))
	got, err := DecodeAnalyses(data)
	if err != nil || !reflect.DeepEqual(got[:2], want) || got[2].Frames != 0 {
		t.Fatalf("the analyses changed; error %v", err)
	}
	for size := range data {
		if _, err := DecodeAnalyses(data[:size]); err == nil {
			t.Fatalf("accepted %d of %d bytes", size, len(data))
		}
	}
}

func TestInconsistentAnalysesAreRefused(t *testing.T) {
	for name, damage := range map[string]func(*Analysis){
		"NaN":           func(a *Analysis) { a.Cepstra[3] = float32(math.NaN()) },
		"short cepstra": func(a *Analysis) { a.Cepstra = a.Cepstra[1:] },
		"short pitches": func(a *Analysis) { a.pitch.pitches = a.pitch.pitches[1:] },
		"no period":     func(a *Analysis) { a.pitch.period = 0 },
	} {
		a := newAnalyzer(t, usualConfig()).Analyze(noise(400, 100, 0))
		damage(a)
		if _, err := DecodeAnalyses(EncodeAnalyses([]*Analysis{a})); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func FuzzDecodeAnalyses(f *testing.F) {
	f.Add(EncodeAnalyses(nil))
	f.Add(EncodeAnalyses([]*Analysis{newAnalyzer(f, configs[2]).Analyze(vowel(16000, 0.05, 30, steady(200)))}))
	f.Fuzz(func(t *testing.T, data []byte) {
		var analyses []*Analysis
		checkAllocation(t, len(data), func() { analyses, _ = DecodeAnalyses(bytes.Clone(data)) })
		for _, a := range analyses {
			if track := a.LogF0(a.PitchHistogram().Range()); len(track) != a.Frames || !finite(track) {
				t.Fatalf("%d frames gave the track %v", a.Frames, track)
			}
		}
	})
}
