package report

import (
	"github.com/tutti-speech/tutti/internal/result"
)

const passPixels = 10

// A curve is the likelihood over passes.
type curve struct {
	Y           axis
	Points      []point
	Links       []link
	Phases      []band
	Clusterings []clustering
	First, Last float64
	Transformed bool // some stage estimated transforms
}

// MinWidth, in pixels, leaves a phase of one pass room for its name. A narrower window scrolls.
func (c curve) MinWidth() int { return 56 + passPixels*len(c.Points) }

type point struct {
	X, Y     percent
	Name     string
	Value    float64
	Number   int
	Numbered bool
}

// A link joins two passes. Across phases the model changes, so it is dotted.
type link struct {
	From, To point
	Across   bool
}

type band struct {
	Name     string
	X, Width percent
	Low      bool // the curve starts low here, so the name goes on top
}

func (b band) Middle() percent { return b.X + b.Width/2 }

// Narrow reports whether the name would overflow the band when the curve is at its narrowest.
func (c curve) Narrow(b band) bool {
	const phonePixels, letterPixels = 290, 6.2
	pixels := float64(max(phonePixels, passPixels*len(c.Points))) * float64(b.Width) / 100
	return pixels < letterPixels*float64(len(b.Name))
}

type clustering struct {
	Name string
	X    percent
}

func scored(s result.Stage) bool { return finite(result.OrNaN(s.LogLikPerFrame)) }

// Curve returns nil when no stage has a likelihood.
func (p trainingPage) Curve() *curve {
	var values []float64
	for _, s := range p.Stages {
		if scored(s) {
			values = append(values, *s.LogLikPerFrame)
		}
	}
	if len(values) == 0 {
		return nil
	}
	c := &curve{Y: newAxis(values, true), First: values[0], Last: values[len(values)-1]}
	slot := share(1, float64(len(values)))
	numberEvery := 1 + len(values)/20
	for _, s := range p.Stages {
		n := len(c.Points)
		left := percent(n) * slot
		c.Transformed = c.Transformed || s.Kind == "transform"
		if s.Kind == "cluster" {
			c.Clusterings = append(c.Clusterings, clustering{s.Name, left})
		}
		if !scored(s) {
			continue
		}
		opens := n == 0 || c.Phases[len(c.Phases)-1].Name != s.Phase
		if opens {
			c.Phases = append(c.Phases, band{Name: s.Phase, X: left, Low: c.Y.at(values[n]) > 60})
		}
		c.Phases[len(c.Phases)-1].Width += slot
		pass := point{left + slot/2, c.Y.at(values[n]), s.Name, values[n], n + 1, (n+1)%numberEvery == 0}
		if n > 0 {
			c.Links = append(c.Links, link{c.Points[n-1], pass, opens})
		}
		c.Points = append(c.Points, pass)
	}
	return c
}
