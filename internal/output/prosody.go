package output

import (
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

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
	page := report.Prosody{
		Title: title, Fujisaki: p.Model == result.Fujisaki, FitError: describeFitError("", p.FitError), Tables: fitTables(p), Warnings: p.Warnings,
		Seconds: 60 * p.Minutes, Syllables: p.Syllables, PhraseCommands: p.PhraseCommands, ToneCommands: p.ToneCommands, Targets: p.Targets,
	}
	for _, s := range p.Samples {
		page.Samples = append(page.Samples, describeFit(names[[2]string{s.Audio, s.Label}], s))
	}
	page.Skipped = describeSkipped(p.Skipped)
	return writeAll(dir,
		file{SummaryFile, func() ([]byte, error) { return JSON(p) }},
		file{ReportFile, func() ([]byte, error) { return render(report.WriteProsody, page) }},
	)
}

// PrintProsody writes the errors as tables.
func PrintProsody(w io.Writer, p *result.Prosody) error {
	t := newTable(w)
	for _, table := range append(fitTables(p), report.FitTable{Rows: []report.FitError{describeFitError("all", p.FitError)}}) {
		t.row(table.By, "utterances", "RMSE cents", "RMSE Hz")
		for _, row := range table.Rows {
			t.row(row.Name, strconv.Itoa(row.Utterances), number(row.Cents, 1), number(row.Hertz, 1))
		}
		if table.By != "" {
			t.row("", "", "", "")
		}
	}
	return t.Flush()
}

// fitTables leaves out the attributes that no utterance has.
func fitTables(p *result.Prosody) (tables []report.FitTable) {
	add := func(by string, groups []result.FitGroup) {
		table := report.FitTable{By: by}
		for _, g := range groups {
			table.Rows = append(table.Rows, describeFitError(joinGiven(g.Speaker, g.Gender, g.Style), g.FitError))
		}
		if len(groups) > 1 || table.Rows[0].Name != "" {
			tables = append(tables, table)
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

func joinGiven(attributes ...string) string {
	return strings.Join(slices.DeleteFunc(attributes, func(a string) bool { return a == "" }), ", ")
}

func describeFitError(name string, e result.FitError) report.FitError {
	described := report.FitError{Name: name, Cents: math.NaN(), Hertz: math.NaN(), Utterances: e.Utterances, VoicedFrames: e.VoicedFrames}
	if e.Cents != nil {
		described.Cents, described.Hertz = *e.Cents, *e.Hertz
	}
	return described
}

func describeFit(name string, s result.FitSample) report.FitSample {
	frames, frameSeconds := len(s.Natural.LogF0), s.Natural.FrameSeconds
	frame := func(seconds float64) int { return int(math.Round(seconds / frameSeconds)) }
	d := report.FitSample{Cents: s.Misfit.Cents(), Worst: s.Worst}
	d.Sample = report.Sample{Name: name, Speaker: joinGiven(s.Speaker, s.Gender, s.Style), FrameSeconds: frameSeconds, Natural: hertz(s.Natural.LogF0)}
	if s.Structural != nil {
		d.Generated = hertz(s.Structural.LogF0(frames, frameSeconds))
		for _, target := range s.Structural.Targets {
			d.Targets = append(d.Targets, report.PitchTarget{Seconds: target.Time, Hz: float64(d.Generated[min(frame(target.Time), frames-1)])})
		}
		return d
	}
	d.Generated, d.BaseHz = hertz(s.Fujisaki.LogF0(frames, frameSeconds)), math.Exp(s.Fujisaki.LogBase)
	for _, c := range s.Fujisaki.Phrases {
		d.Phrases = append(d.Phrases, report.Command{Onset: c.Time, Offset: c.Time, Amplitude: c.Amplitude})
	}
	for _, c := range s.Fujisaki.Tones {
		d.Tones = append(d.Tones, report.Command{Onset: c.Onset, Offset: c.Offset, Amplitude: c.Amplitude})
	}
	for i, syllable := range s.Syllables {
		if i == 0 || syllable.Start > s.Syllables[i-1].End {
			d.Phones = append(d.Phones, report.Phone{End: frame(syllable.Start)}) // a pause
		}
		d.Phones = append(d.Phones, report.Phone{Name: syllable.Phones + " " + syllable.Tone, End: frame(syllable.End)})
	}
	return d
}
