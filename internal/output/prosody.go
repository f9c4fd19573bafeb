package output

import (
	"io"
	"strconv"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
)

// ParametersFolder holds a file for each utterance that was fitted.
const ParametersFolder = "parameters"

// Parameters is the file of one utterance's model.
type Parameters struct {
	Audio        string                    `json:"audio"`
	Speaker      string                    `json:"speaker"`
	Gender       string                    `json:"gender,omitempty"`
	Style        string                    `json:"style,omitempty"`
	Cents        *float64                  `json:"rmse_cents"`
	VoicedFrames int                       `json:"voiced_frames"`
	Syllables    []protocol.FittedSyllable `json:"syllables,omitempty"`
	*prosody.Fujisaki
	*prosody.Structural
}

// EncodeParameters returns a fit as JSON.
func EncodeParameters(f result.Fitted) ([]byte, error) {
	file := Parameters{f.Audio, f.Speaker, f.Gender, f.Style, nil, f.Misfit.Frames, f.Syllables, f.Fujisaki, f.Structural}
	if f.Misfit.Frames > 0 {
		file.Cents = new(f.Misfit.Cents())
	}
	return JSON(file)
}

// WriteProsody writes a fit's summary and report into dir. The names are those of Names.
func WriteProsody(dir, title string, p *result.Prosody, names map[[2]string]string) error {
	page := report.Prosody{Title: title, Prosody: p, Names: names}
	return writeAll(dir, summaryFile(p), file{ReportFile, page.HTML})
}

// PrintProsody writes the errors as tables.
func PrintProsody(w io.Writer, p *result.Prosody) error {
	t := newTable(w)
	printRow := func(name string, e result.FitError) {
		t.row(name, strconv.Itoa(e.Utterances), optional(e.Cents, 1), optional(e.Hertz, 1))
	}
	for _, table := range report.FitTables(p) {
		t.row(table.By, "utterances", "RMSE cents", "RMSE Hz")
		for _, group := range table.Rows {
			printRow(group.Name(), group.FitError)
		}
		t.row("", "", "", "")
	}
	t.row("", "utterances", "RMSE cents", "RMSE Hz")
	printRow("all", p.FitError)
	return t.Flush()
}
