package synth

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/model/hts"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
	"github.com/tutti-speech/tutti/internal/text/label"
)

var tracedLength = regexp.MustCompile(`(?m)^ +Length +-> +(\d+)`)

// engine returns what hts_engine makes of the exported voice.
func engine(
	t *testing.T,
	v *model.Voice,
	labels label.Sequence,
	options ...string,
) (durations []int, static [][]float32, samples []float32) {
	read := fixture.Run(
		t,
		map[string][]byte{"voice": fixture.Must(hts.EncodeVoice(v))(t), "labels": label.Format(labels.Labels)},
		"hts_engine",
		append(options, "-m", "voice", "-ot", "trace", "-om", "mgc", "-of", "lf0", "-ow", "wav", "labels")...)
	for _, match := range tracedLength.FindAllSubmatch(read("trace"), -1) {
		durations = append(durations, fixture.Must(strconv.Atoi(string(match[1])))(t))
	}
	return durations, [][]float32{
			fixture.Floats(t, read("mgc")),
			fixture.Floats(t, read("lf0")),
		}, fixture.Must(
			audio.Decode(read("wav")),
		)(
			t,
		).Samples
}

func TestEngineGivesTheSameDurationsAndParameters(t *testing.T) {
	v := slt(t, true) // the export must leave out the third stream
	v.GlobalVariance = nil
	for _, s := range unseen(t)[:4] {
		tokens := tokensOf(v, s.labels)
		durations, want, _ := engine(t, v, s.labels)
		if got := Durations(v, tokens, nil); !slices.Equal(got, durations) {
			t.Fatalf("the durations are\n%v, want\n%v", got, durations)
		}
		for stream, got := range Generate(v, tokens, durations, Options{})[:2] {
			if largest, _ := fixture.Difference(t, got, want[stream]); !(largest < 1e-5) {
				t.Errorf("stream %d differs by %g", stream, largest)
			}
		}
	}
}

func TestEngineFitsTheSameDurations(t *testing.T) {
	v, random := slt(t, false), rand.New(rand.NewPCG(1, 0))
	for _, s := range unseen(t)[:4] {
		var lengths []int
		var now int64
		for i := range s.labels.Labels {
			l, frames := &s.labels.Labels[i], 1+random.IntN(30)
			l.Start, l.End = now, now+int64(frames)*frameTicks
			now, lengths = l.End, append(lengths, frames)
		}
		want, _, _ := engine(t, v, s.labels, "-vp")
		if got := v.Model.FitDurations(tokensOf(v, s.labels), lengths); !slices.Equal(got, want) {
			t.Errorf("the durations are\n%v, want\n%v", got, want)
		}
	}
}

// hts_engine takes five small steps where Generate converges, so the two are
// close, and not equal.
func TestEngineSpeaksWithGlobalVariance(t *testing.T) {
	v := slt(t, false)
	for i, s := range unseen(t) {
		tokens := tokensOf(v, s.labels)
		durations, want, samples := engine(t, v, s.labels)
		got, plain := Generate(
			v,
			tokens,
			durations,
			Options{},
		), Generate(
			v,
			tokens,
			durations,
			Options{NoGlobalVariance: true},
		)
		for stream := range got {
			_, near := fixture.Difference(t, got[stream], want[stream])
			_, far := fixture.Difference(t, plain[stream], want[stream])
			if t.Logf("sentence %d, stream %d: %.4f from hts_engine, and %.4f without global variance", i, stream, near, far); !(near < 0.04 && near < far) {
				t.Error("they are not close")
			}
		}
		ours := v.Vocoder().Waveform(v.Analysis, got).Samples
		t.Logf(
			"peaks: hts_engine %.0f, ours %.0f, natural %.0f; levels: %.1f, %.1f and %.1f dB",
			peakOf(
				samples,
			),
			peakOf(ours),
			peakOf(s.clip.Samples),
			fixture.Decibels(samples),
			fixture.Decibels(ours),
			fixture.Decibels(s.clip.Samples),
		)
		if peakOf(samples) >= math.MaxInt16 {
			t.Error("hts_engine clips")
		}
		if !(math.Abs(fixture.Decibels(ours)-fixture.Decibels(samples)) < 1 &&
			math.Abs(fixture.Decibels(ours)-fixture.Decibels(s.clip.Samples)) < 4) {
			t.Error("the levels differ")
		}
	}
}
