package report

import (
	"encoding/base64"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// A contour scrolls rather than be narrower than this, so that phones' names stay apart.
const (
	pixelsPerSecond = 200
	pixelsPerPhone  = 16
	maxContourWidth = 30000
)

// A contour is a Sample drawn in a box 100 units wide and high.
type contour struct {
	Sample
	Seconds                    float64
	MinWidth                   int // pixels
	X, Y                       axis
	NaturalPath, GeneratedPath string // empty when never voiced
	Segments                   []segment
}

type segment struct {
	Name        string
	Middle, End percent
	Lower       bool // names alternate between two rows
}

// audioURL is safe to trust, since base64 cannot leave its attribute.
func audioURL(wav []byte) template.URL {
	return template.URL("data:audio/wav;base64," + base64.StdEncoding.EncodeToString(wav))
}

func layOutContour(s Sample) contour {
	frames := max(len(s.Natural), len(s.Generated))
	c := contour{Sample: s, Seconds: float64(frames) * s.FrameSeconds}
	wanted := max(c.Seconds*pixelsPerSecond, float64(len(s.Phones)*pixelsPerPhone))
	c.MinWidth = int(share(wanted, maxContourWidth) * maxContourWidth / 100)
	c.X = timeAxis(c.Seconds)
	voiced := slices.DeleteFunc(slices.Concat(s.Natural, s.Generated), unvoiced)
	if len(voiced) > 0 {
		c.Y = pitchAxis(float64(slices.Min(voiced)), float64(slices.Max(voiced)))
		c.NaturalPath = pitchPath(s.Natural, frames, c.Y)
		c.GeneratedPath = pitchPath(s.Generated, frames, c.Y)
	}
	var start percent
	for i, phone := range s.Phones {
		end := max(start, share(float64(phone.End), float64(frames)))
		c.Segments = append(c.Segments, segment{phone.Name, (start + end) / 2, end, i%2 == 1})
		start = end
	}
	return c
}

// Hertz converts log F0 to the form that a Sample has.
func Hertz(logF0 []float32) []float32 {
	f0 := make([]float32, len(logF0))
	for t, value := range logF0 {
		if value != feature.Unvoiced {
			f0[t] = float32(math.Exp(float64(value)))
		}
	}
	return f0
}

func unvoiced(hz float32) bool { return !positive(float64(hz)) }

// pitchPath returns SVG path data with one stroke for each voiced run.
func pitchPath(f0 []float32, frames int, y axis) string {
	var path strings.Builder
	drawing := false
	for t, hz := range f0 {
		if unvoiced(hz) {
			drawing = false
			continue
		}
		x := share(float64(t)+0.5, float64(frames))
		place := fmt.Sprintf("%.3f %.1f", x, y.at(math.Log(float64(hz))))
		if drawing {
			path.WriteString("L" + place)
		} else {
			path.WriteString("M" + place + "h0") // h0 makes a lone frame a dot
		}
		drawing = true
	}
	return path.String()
}
