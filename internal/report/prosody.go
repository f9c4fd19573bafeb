package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// Prosody is the fit of a model of F0 to a corpus.
type Prosody struct {
	Title     string
	Fujisaki  bool // and otherwise the structural model
	Synthetic bool
	FitError
	Seconds                                          float64
	Syllables, PhraseCommands, ToneCommands, Targets int
	Tables                                           []FitTable
	Samples                                          []FitSample
	Skipped                                          []Skipped
	Warnings                                         []string
}

// FitError is an RMS error, which is NaN if nothing was voiced.
type FitError struct {
	Name                     string
	Cents, Hertz             float64
	Utterances, VoicedFrames int
}

// FitTable is the errors of some groups.
type FitTable struct {
	By   string
	Rows []FitError
}

// FitSample is an utterance with its model. Its Generated is the fitted contour.
type FitSample struct {
	Sample
	Cents          float64
	Worst          bool
	BaseHz         float64
	Phrases, Tones []Command
	Targets        []PitchTarget
}

// Command is a pulse between two times in seconds, or an impulse at the first.
type Command struct{ Onset, Offset, Amplitude float64 }

// PitchTarget is a point of the structural model.
type PitchTarget struct{ Seconds, Hz float64 }

type prosodyPage struct {
	Prosody
	Figures []fitFigure
}

type fitFigure struct {
	contour
	Fit                  FitSample
	Level                axis   // of the commands
	PhrasePath, TonePath string // in a box 100 units wide and high
	Marks                []position
}

// WriteProsody renders the report of a fit.
func WriteProsody(w io.Writer, p Prosody) error {
	page := prosodyPage{Prosody: p}
	for _, s := range p.Samples {
		page.Figures = append(page.Figures, layOutFit(s))
	}
	return execute(w, "prosody.html", page)
}

func layOutFit(s FitSample) fitFigure {
	f := fitFigure{contour: layOutContour(s.Sample), Fit: s}
	x := func(seconds float64) percent { return f.X.at(seconds + s.FrameSeconds/2) } // frames are drawn at their middles
	for _, target := range s.Targets {
		f.Marks = append(f.Marks, position{x(target.Seconds), f.Y.at(math.Log(target.Hz))})
	}
	amplitudes := []float64{-0.2, 0.2}
	for _, c := range slices.Concat(s.Phrases, s.Tones) {
		amplitudes = append(amplitudes, c.Amplitude)
	}
	f.Level = spanningAxis(amplitudes, true, 4)
	draw := func(commands []Command) string {
		var path strings.Builder
		for _, c := range commands {
			zero := f.Level.at(0)
			fmt.Fprintf(&path, "M%.3f %.1fV%.1fH%.3fV%.1f",
				x(c.Onset), zero, f.Level.at(c.Amplitude), x(max(c.Onset, c.Offset)), zero)
		}
		return path.String()
	}
	f.PhrasePath, f.TonePath = draw(s.Phrases), draw(s.Tones)
	return f
}

// Bar draws an error on the scale that all the tables share.
func (p prosodyPage) Bar(cents float64) percent {
	largest := 0.0
	for _, table := range p.Tables {
		for _, row := range table.Rows {
			if row.Cents > largest {
				largest = row.Cents
			}
		}
	}
	return share(cents, largest)
}

func (p prosodyPage) CommandsPerSyllable() float64 {
	return float64(p.ToneCommands) / float64(p.Syllables)
}

func (p prosodyPage) TargetsPerSecond() float64 { return float64(p.Targets) / p.Seconds }
