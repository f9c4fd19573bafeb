package report

import (
	"bytes"
	"encoding/base64"
	"math"
	"slices"
	"strings"
	"testing"
)

func exampleSample(frames int, heldOut bool) Sample {
	s := Sample{
		"sentence",
		"synthetic-0",
		heldOut,
		0.005,
		make([]float32, frames),
		make([]float32, frames),
		nil,
		[]byte("RIFF"),
	}
	for i, t := 0, 0; t < frames; i++ {
		end := min(t+7+i*7%19, frames)
		for ; t < end; t++ {
			if x := float64(t); i%4 != 0 {
				s.Natural[t], s.Generated[t] = float32(190+50*math.Sin(x/40)+6*math.Sin(x/3)), float32(185+35*math.Sin(x/42))
			}
		}
		s.Phones = append(s.Phones, Phone{[]string{"sh", "aa", "n", "iy"}[i%4], end})
	}
	return s
}

func wantText(t *testing.T, r Training, wanted ...string) {
	t.Helper()
	_, text := parse(t, pageOf(t, r))
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestContourIsLogarithmicWithGaps(t *testing.T) {
	c := layOutContour(
		Sample{Natural: []float32{100, 200, 0, 400, 0}, Generated: []float32{0, 0}, Phones: []Phone{{"a", 2}, {"b", 9}}},
	)
	if want := "M10.000 92.6h0L30.000 50.0M70.000 7.4h0"; c.NaturalPath != want || c.GeneratedPath != "" {
		t.Errorf("paths %q and %q, want %q and none", c.NaturalPath, c.GeneratedPath, want)
	}
	if want := []segment{{"a", 20, 40, false}, {"b", 70, 100, true}}; !slices.Equal(c.Segments, want) {
		t.Errorf("got %v, want %v", c.Segments, want)
	}
	if first := c.Y.Ticks[0]; first.Label != "90" || math.Abs(float64(first.At)-99.1) > 0.1 {
		t.Errorf("ticks %v", c.Y.Ticks)
	}
}

func TestSamplesSayWhatTheyAre(t *testing.T) {
	wantText(t, Training{Samples: []Sample{exampleSample(50, true)}}, "from the test corpus", "Synthetic speech")
	wantText(
		t,
		Training{Samples: []Sample{{Natural: []float32{0}}}},
		"from the training data",
		"natural F0 (never voiced)",
	)
}

func TestAudioSurvivesEmbedding(t *testing.T) {
	wav := []byte("RIFF\xfb\xff\xfe\xfb\xef\xbe\"><")
	html := pageOf(t, Training{Samples: []Sample{{WAV: wav}, {}}})
	elements, _ := parse(t, strings.ReplaceAll(html, "<audio controls ", "<audio "))
	var got []byte
	for _, e := range elements {
		if e.Name.Local == "audio" {
			got, _ = base64.StdEncoding.DecodeString(strings.TrimPrefix(e.Attr[0].Value, "data:audio/wav;base64,"))
		}
	}
	if !bytes.Equal(got, wav) || !strings.Contains(html, "media-src data:") {
		t.Errorf("got %q, or the page's policy forbids it", got)
	}
}
