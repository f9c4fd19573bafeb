package synth

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/text/label"
)

func TestGlobalVarianceIsReached(t *testing.T) {
	v := slt(t, true)
	tokens := tokensOf(v, unseen(t)[0].labels)
	durations := Durations(v, tokens, nil)
	ends, now := make([]int, len(tokens)), 0
	for j, length := range durations {
		now += length
		ends[j/hsmm.States] = now
	}
	plain, wide := Generate(
		v,
		tokens,
		durations,
		Options{NoGlobalVariance: true},
	), Generate(
		v,
		tokens,
		durations,
		Options{},
	)
	var s acoustic.VarianceStatistics
	s.Accumulate(v.Model.Streams, &acoustic.Utterance{Static: wide, Tokens: tokens}, ends)
	for stream, g := range v.GlobalVariance {
		for d, want := range g.Mean {
			if got := s.Streams[stream].Sum[d]; math.Abs(got/float64(want)-1) > 0.1 {
				t.Errorf("value %d of stream %d has the variance %g, want %g", d, stream, got, want)
			}
		}
	}
	if slices.Equal(plain[0], wide[0]) || !slices.Equal(plain[2], wide[2]) {
		t.Error("global variance must change the spectrum, and not the aperiodicity")
	}
}

func TestPausesAloneAreNotWidened(t *testing.T) {
	v := slt(t, false)
	tokens := tokensOf(v, label.Sequence{Labels: unseen(t)[0].labels.Labels[:1]})
	durations := Durations(v, tokens, nil)
	if tokens[0].Phone != "pau" ||
		!reflect.DeepEqual(
			Generate(v, tokens, durations, Options{}),
			Generate(v, tokens, durations, Options{NoGlobalVariance: true}),
		) {
		t.Error("a pause changed")
	}
}

func TestNoLabelsGiveNoSamples(t *testing.T) {
	v := slt(t, true)
	if got := v.Vocoder().Waveform(v.Analysis, Generate(v, nil, Durations(v, nil, nil), Options{})); len(
		got.Samples,
	) != 0 ||
		got.Rate != 16000 {
		t.Errorf("got %+v", got)
	}
}

// BenchmarkSynthesis goes from labels to samples, with global variance.
func BenchmarkSynthesis(b *testing.B) {
	for _, bands := range []bool{false, true} {
		b.Run(fmt.Sprint("aperiodicity=", bands), func(b *testing.B) {
			v, all, seconds := slt(b, bands), unseen(b), 0.0
			for b.Loop() {
				for _, s := range all {
					tokens := tokensOf(v, s.labels)
					clip := v.Vocoder().Waveform(v.Analysis, Generate(v, tokens, Durations(v, tokens, nil), Options{}))
					seconds += float64(len(clip.Samples)) / float64(clip.Rate)
				}
			}
			b.ReportMetric(seconds/b.Elapsed().Seconds(), "x-real-time")
		})
	}
}
