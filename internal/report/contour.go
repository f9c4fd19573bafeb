package report

import (
	"encoding/base64"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"
)

// A contour scrolls rather than be narrower than this, so that phones' names stay apart.
const (
	pixelsPerSecond = 200
	pixelsPerPhone  = 16
	widestContour   = 30000
)

// A contour is a Sample drawn in a box 100 units wide and high.
type contour struct {
	Sample
	Seconds                    float64
	LeastWidth                 int // pixels
	X, Y                       axis
	NaturalPath, GeneratedPath string // empty when never voiced
	Segments                   []segment
}

type segment struct {
	Name        string
	Middle, End percent
	Lower       bool // names alternate between two rows
}

// Audio is safe to trust, since base64 cannot leave its attribute.
func (c contour) Audio() template.URL {
	return template.URL("data:audio/wav;base64," + base64.StdEncoding.EncodeToString(c.WAV))
}

func layOutContours(samples []Sample) (contours []contour) {
	for _, s := range samples {
		frames := max(len(s.Natural), len(s.Generated))
		c := contour{Sample: s, Seconds: float64(frames) * s.FrameSeconds}
		wanted := max(c.Seconds*pixelsPerSecond, float64(len(s.Phones)*pixelsPerPhone))
		c.LeastWidth = int(share(wanted, widestContour) * widestContour / 100)
		c.X = timeAxis(c.Seconds)
		var voiced []float64
		for _, hz := range slices.Concat(s.Natural, s.Generated) {
			if positive(float64(hz)) {
				voiced = append(voiced, float64(hz))
			}
		}
		if len(voiced) > 0 {
			c.Y = pitchAxis(slices.Min(voiced), slices.Max(voiced))
			c.NaturalPath, c.GeneratedPath = trace(s.Natural, frames, c.Y), trace(s.Generated, frames, c.Y)
		}
		var start percent
		for i, phone := range s.Phones {
			end := max(start, share(float64(phone.End), float64(frames)))
			c.Segments = append(c.Segments, segment{phone.Name, (start + end) / 2, end, i%2 == 1})
			start = end
		}
		contours = append(contours, c)
	}
	return contours
}

// trace returns SVG path data with one stroke for each voiced run.
func trace(f0 []float32, frames int, y axis) string {
	var path strings.Builder
	drawing := false
	for t, hz := range f0 {
		if !positive(float64(hz)) {
			drawing = false
			continue
		}
		place := fmt.Sprintf("%.3f %.1f", float64(share(float64(t)+0.5, float64(frames))), float64(y.at(math.Log(float64(hz)))))
		if drawing {
			path.WriteString("L" + place)
		} else {
			path.WriteString("M" + place + "h0") // h0 makes a lone frame a dot
		}
		drawing = true
	}
	return path.String()
}
