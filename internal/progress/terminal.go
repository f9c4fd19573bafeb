package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"
)

const (
	refreshInterval = 125 * time.Millisecond
	minColumns      = 40
	maxBarColumns   = 48
	figureColumns   = len(" 100%  59m59s left")
)

// A colour is an SGR parameter.
type colour string

const (
	faint  colour = "2"
	red    colour = "31"
	green  colour = "32"
	yellow colour = "33"
	cyan   colour = "36"
)

// terminal is the screen with bars. It draws on a timer from the latest
// status, so that Advance costs the same however often it is called.
type terminal struct {
	container *mpb.Progress
	bars      *mpb.Bar // two rows: the stage, then the run
	track     mpb.BarFiller
	columns   func() int
	coloured  bool
}

// terminalColumns returns a way to measure w, or nil if w cannot show bars.
func terminalColumns(w io.Writer) func() int {
	file, ok := w.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return nil
	}
	fd := int(file.Fd())
	columns := func() int {
		width, _, _ := term.GetSize(fd) // 0 for a pipe, and for a terminal of unknown size
		return width
	}
	if columns() < minColumns {
		return nil
	}
	return columns
}

func newTerminal(w io.Writer, columns func() int, latest func() status, options ...mpb.ContainerOption) *terminal {
	t := &terminal{columns: columns, coloured: os.Getenv("NO_COLOR") == ""}
	done := func(s string) string { return t.paint(cyan, s) }
	t.track = mpb.BarStyle().Lbound("").Rbound("").Filler("━").FillerMeta(done).Tip("━").TipMeta(done).
		Padding("─").PaddingMeta(func(s string) string { return t.paint(faint, s) }).Build()
	stageRow := func(w io.Writer, _ decor.Statistics) error {
		if s := latest(); s.name != "" {
			writeLine(w, t.barRow(t.paint(cyan, "›"), s.name, s.stage, formatEstimate(s.took)))
		}
		return nil
	}
	runRow := func(w io.Writer, _ decor.Statistics) error {
		_, err := io.WriteString(w, t.runRow(latest()))
		return err
	}
	t.container = mpb.New(append(options, mpb.WithOutput(w), mpb.WithRefreshRate(refreshInterval))...)
	// Add only fails on a container that has been waited for.
	t.bars, _ = t.container.Add(0, mpb.BarFillerFunc(runRow), mpb.BarFillerTrim(),
		mpb.BarTopExtender(mpb.BarFillerFunc(stageRow)))
	return t
}

func (t *terminal) runRow(s status) string {
	if s.stages == 0 {
		return ""
	}
	left := ""
	if s.left > 0 {
		left = formatEstimate(s.left) + " left"
	}
	return t.barRow(" ", "stage "+position(s.number, s.stages), s.run, left)
}

func (t *terminal) barRow(mark, name string, fraction float64, figure string) string {
	const steps = 1000
	columns := t.columns()
	width := min(columns-nameColumns(columns)-figureColumns-4, maxBarColumns)
	if width <= 0 { // the window has shrunk, and a row that wraps is never erased
		return runewidth.Truncate(percent(fraction)+" "+name, max(columns-1, 0), "")
	}
	var bar strings.Builder
	_ = t.track.Fill(&bar, decor.Statistics{AvailableWidth: width, Total: steps, Current: int64(fraction * steps)})
	return fmt.Sprintf("%s %s %s %4s  %s", mark, nameCell(name, columns), &bar, percent(fraction), figure)
}

func (t *terminal) result(r result) {
	mark := t.paint(green, "✓")
	took := fmt.Sprintf("%6s", r.timeText())
	switch r.outcome {
	case fromStore:
		mark, took = t.paint(faint, "✓"), t.paint(faint, took)
	case stopped:
		mark = t.paint(red, "✗")
	case computed:
	}
	columns := t.columns()
	note := runewidth.Truncate(r.note, max(columns-nameColumns(columns)-12, 1), "…")
	writeLine(t.container, strings.TrimRight(mark+" "+nameCell(r.name, columns)+" "+took+"  "+note, " "))
}

func (*terminal) status(status) {}

func (t *terminal) message(text string, warning bool) {
	if warning {
		text = t.paint(yellow, "warning:") + " " + text
	}
	writeLine(t.container, text)
}

func (t *terminal) close() {
	t.bars.Abort(true)
	t.container.Wait()
}

func (t *terminal) paint(c colour, text string) string {
	if !t.coloured || text == "" {
		return text
	}
	return "\x1b[" + string(c) + "m" + text + "\x1b[0m"
}

func nameColumns(columns int) int { return min(columns/3, 26) }

func nameCell(name string, columns int) string {
	width := nameColumns(columns)
	return runewidth.FillRight(runewidth.Truncate(name, width, "…"), width)
}
