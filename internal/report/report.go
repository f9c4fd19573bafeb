// Package report renders a run or a sweep as one self-contained HTML page, which
// needs neither scripts nor a network, and a sweep's results as CSV.
package report

import (
	"bufio"
	"embed"
	"fmt"
	"html/template"
	"io"
	"sync"
)

//go:embed page
var files embed.FS

// Parsed on first use, since workers never write a report.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"count": count, "counted": counted, "fixed": fixed, "signed": signed, "compact": compact, "duration": duration,
		"measured": measured, "keyParts": keyParts,
	}).ParseFS(files, "page/*"))
})

// A page is a Training with its figures laid out.
type page struct {
	Training
	Curve          *curve
	Time           timeSpent
	Forest         []stream
	SpeakerFigures speakerFigures
	Blockers       []blocker
	Reasons        []reason
	Contours       []contour
	StressFigures  *stressFigures
}

// Write renders the report of a run that trained or adapted a voice.
func Write(w io.Writer, r Training) error {
	if r.Title == "" {
		r.Title = "Training report"
		if r.Adapted {
			r.Title = "Adaptation report"
		}
	}
	p := page{
		Training:       r,
		Curve:          layOutCurve(r.Stages),
		Time:           layOutTime(r.Stages),
		Forest:         layOutForest(r.Trees),
		SpeakerFigures: layOutSpeakers(r.Speakers, len(r.Cohorts)),
		Blockers:       rankBlockers(r.Cohorts),
		Reasons:        commonReasons(r.Skipped),
		StressFigures:  layOutStress(r.Stress),
	}
	for _, s := range r.Samples {
		p.Contours = append(p.Contours, layOutContour(s))
	}
	return execute(w, "training.html", p)
}

// WriteSweep renders the report that compares the variants of a sweep.
func WriteSweep(w io.Writer, s Sweep) error {
	if s.Title == "" {
		s.Title = "Sweep report"
	}
	return execute(w, "sweep.html", layOutSweep(s))
}

func execute(w io.Writer, name string, data any) error {
	buffer := bufio.NewWriter(w)
	err := templates().ExecuteTemplate(buffer, name, data)
	if err == nil {
		err = buffer.Flush()
	}
	if err != nil {
		return fmt.Errorf("writing the report: %w", err)
	}
	return nil
}

func (p page) SpeechSeconds() float64 { return 60 * p.Totals.Minutes }

func (p page) Leaves() (total int) {
	for _, s := range p.Forest {
		total += s.Leaves
	}
	return total
}
