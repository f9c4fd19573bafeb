package report

import (
	"fmt"
	"math"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/result"
)

// Prosody is the fit of a model of F0 to a corpus.
type Prosody struct {
	Title string
	*result.Prosody
	Names map[[2]string]string // of the utterances, by their audio and label files
}

// FitTable is the errors of some groups.
type FitTable struct {
	By   string
	Rows []result.FitGroup
}

// FitTables groups the errors by each attribute that some utterance has.
func FitTables(p *result.Prosody) (tables []FitTable) {
	add := func(by string, groups []result.FitGroup) {
		if len(groups) > 1 || groups[0].Name() != "" {
			tables = append(tables, FitTable{by, groups})
		}
	}
	add("style", p.ByStyle)
	add("gender", p.ByGender)
	add("speaker", p.BySpeaker)
	if len(p.Groups) > max(len(p.BySpeaker), len(p.ByStyle)) {
		add("speaker and style", p.Groups)
	}
	return tables
}

type prosodyPage struct {
	Prosody
	Synthetic bool // always false, but the templates that all pages share ask for it
	Tables    []FitTable
}

// A fitFigure is an utterance with its model. Its Generated is the fitted contour.
type fitFigure struct {
	contour
	Fit                  result.FitSample
	BaseHz               float64
	Level                axis   // of the commands
	PhrasePath, TonePath string // in a box 100 units wide and high
	Marks                []position
}

// HTML renders the report of a fit.
func (p Prosody) HTML() ([]byte, error) {
	return render("prosody.html", prosodyPage{Prosody: p, Tables: FitTables(p.Prosody)})
}

func (p prosodyPage) Figure(s result.FitSample) fitFigure {
	name := p.Names[[2]string{s.Audio, s.Label}]
	natural := s.Natural
	frames := len(natural.LogF0)
	group := result.FitGroup{Speaker: s.Speaker, Gender: s.Gender, Style: s.Style}
	sample := Sample{Name: name, Speaker: group.Name(), FrameSeconds: natural.FrameSeconds, Natural: Hertz(natural.LogF0)}
	if s.Structural != nil {
		sample.Generated = Hertz(s.Structural.LogF0(frames, natural.FrameSeconds))
		f := fitFigure{contour: layOutContour(sample), Fit: s}
		for _, target := range s.Structural.Targets {
			hz := sample.Generated[min(natural.Frames(target.Time), frames-1)]
			f.Marks = append(f.Marks, position{f.x(target.Time), f.Y.at(math.Log(float64(hz)))})
		}
		return f
	}
	sample.Generated = Hertz(s.Fujisaki.LogF0(frames, natural.FrameSeconds))
	for i, syllable := range s.Syllables {
		if i == 0 || syllable.Start > s.Syllables[i-1].End {
			sample.Phones = append(sample.Phones, Phone{End: natural.Frames(syllable.Start)}) // a pause
		}
		sample.Phones = append(sample.Phones, Phone{syllable.Phones + " " + syllable.Tone, natural.Frames(syllable.End)})
	}
	f := fitFigure{contour: layOutContour(sample), Fit: s, BaseHz: math.Exp(s.Fujisaki.LogBase)}
	f.drawCommands(s.Fujisaki)
	return f
}

// x places a time. Frames are drawn at their middles.
func (f *fitFigure) x(seconds float64) percent { return f.X.at(seconds + f.FrameSeconds/2) }

func (f *fitFigure) drawCommands(model *prosody.Fujisaki) {
	amplitudes := []float64{-0.2, 0.2}
	for _, c := range model.Phrases {
		amplitudes = append(amplitudes, c.Amplitude)
	}
	for _, c := range model.Tones {
		amplitudes = append(amplitudes, c.Amplitude)
	}
	f.Level = spanningAxis(amplitudes, true, 4)
	zero := f.Level.at(0)
	pulse := func(onset, offset, amplitude float64) string {
		left, right := f.x(onset), f.x(max(onset, offset))
		return fmt.Sprintf("M%.3f %.1fV%.1fH%.3fV%.1f", left, zero, f.Level.at(amplitude), right, zero)
	}
	for _, c := range model.Phrases {
		f.PhrasePath += pulse(c.Time, c.Time, c.Amplitude)
	}
	for _, c := range model.Tones {
		f.TonePath += pulse(c.Onset, c.Offset, c.Amplitude)
	}
}

func (p prosodyPage) Fujisaki() bool { return p.Model == result.Fujisaki }

func (p prosodyPage) Seconds() float64 { return 60 * p.Minutes }

// Bar draws an error on the scale that all the tables share.
func (p prosodyPage) Bar(cents float64) percent {
	largest := 0.0
	for _, table := range p.Tables {
		for _, row := range table.Rows {
			if row.Cents != nil {
				largest = max(largest, *row.Cents)
			}
		}
	}
	return share(cents, largest)
}

func (p prosodyPage) CommandsPerSyllable() float64 {
	return float64(p.ToneCommands) / float64(p.Syllables)
}

func (p prosodyPage) TargetsPerSecond() float64 { return float64(p.Targets) / p.Seconds() }
