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
var templates = sync.OnceValues(func() (*template.Template, error) {
	return template.New("").Funcs(template.FuncMap{
		"count": count, "counted": counted, "fixed": fixed, "signed": signed, "compact": compact, "duration": duration,
		"measured": measured, "keyParts": keyParts,
	}).ParseFS(files, "page/*")
})

// A page is a Training with its figures laid out.
type page struct {
	Training
	Curve    *curve
	Time     timeSpent
	Forest   []stream
	Voices   voices
	Blocks   []blocker
	Reasons  []reason
	Contours []contour
	Latent   *latent
}

// Write renders the report of a run that trained or adapted a voice.
func Write(w io.Writer, r Training) error {
	if r.Title == "" {
		r.Title = "Training report"
		if r.Adapted {
			r.Title = "Adaptation report"
		}
	}
	return execute(w, "training.html", page{
		r, layOutCurve(r.Stages), layOutTime(r.Stages), layOutForest(r.Trees),
		layOutVoices(r.Speakers, len(r.Cohorts)), rankBlockers(r.Cohorts), commonReasons(r.Skipped), layOutContours(r.Samples), layOutStress(r.Stress),
	})
}

// WriteSweep renders the report that compares the variants of a sweep.
func WriteSweep(w io.Writer, s Sweep) error {
	if s.Title == "" {
		s.Title = "Sweep report"
	}
	return execute(w, "sweep.html", layOutSweep(s))
}

func execute(w io.Writer, name string, data any) error {
	t, err := templates()
	if err != nil {
		return fmt.Errorf("parsing the report's templates: %w", err)
	}
	buffer := bufio.NewWriter(w)
	err = t.ExecuteTemplate(buffer, name, data)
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
