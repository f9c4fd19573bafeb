// Package report renders a run or a sweep as one self-contained HTML page, which
// needs neither scripts nor a network, and a sweep's results as CSV.
package report

import (
	"bytes"
	"embed"
	"html/template"
	"sync"

	"github.com/tutti-speech/tutti/internal/result"
)

//go:embed page
var files embed.FS

// Parsed on first use, since workers never write a report.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"count": count, "counted": counted, "fixed": fixed, "signed": signed, "compact": compact, "duration": duration,
		"measured": measured, "keyParts": keyParts, "orNaN": result.OrNaN, "method": Method,
		"contour": layOutContour, "audioURL": audioURL, "fileURL": fileURL,
	}).ParseFS(files, "page/*"))
})

// HTML renders the report of a run that trained or adapted a voice.
func (r Training) HTML() ([]byte, error) { return render("training.html", trainingPage{r}) }

// HTML renders the report that compares the variants of a sweep.
func (s Sweep) HTML() ([]byte, error) { return render("sweep.html", layOutSweep(s)) }

func render(name string, data any) ([]byte, error) {
	var html bytes.Buffer
	err := templates().ExecuteTemplate(&html, name, data)
	return html.Bytes(), err
}
