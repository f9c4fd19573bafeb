package progress

import (
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mattn/go-runewidth"
	"github.com/vbauerster/mpb/v8"
)

func onTerminal(w io.Writer, columns int, now func() time.Time) *Display {
	d := newLog(w, false, now)
	d.screen = newTerminal(w, func() int { return columns }, d.status, mpb.ForceTTY(), mpb.WithAutoRefresh())
	return d
}

var eraseRows = regexp.MustCompile(`^\x1b\[(\d+)A\x1b\[J`)

// visible returns what a terminal shows after the output.
func visible(output string) string {
	var rows []string
	for output != "" {
		if m := eraseRows.FindStringSubmatch(output); m != nil {
			n, _ := strconv.Atoi(m[1])
			rows, output = rows[:len(rows)-n], output[len(m[0]):]
			continue
		}
		var row string
		row, output, _ = strings.Cut(output, "\n")
		rows = append(rows, row+"\n")
	}
	return strings.Join(rows, "")
}

func TestCloseLeavesResultsAndNoBars(t *testing.T) {
	t.Setenv("NO_COLOR", "1")
	var out strings.Builder
	d := onTerminal(&out, 60, new(clock).now)
	d.Plan(3, 3)
	d.Begin("语音", 1).Done("80 utterances", true)
	d.Begin("a stage with a very long name", 1).Done("and a note that is longer than the line", false)
	d.Warn("rare")
	d.Begin("tied 1", 1)
	d.Close()
	wantLines(t, visible(out.String()),
		"✓ 语音                 reused  80 utterances",
		"✓ a stage with a very…    0ms  and a note that is longer t…",
		"warning: rare",
		"✗ tied 1                  0ms  stopped at 0%")
}

func TestBarsNeverWrap(t *testing.T) {
	t.Setenv("NO_COLOR", "1")
	for columns := 1; columns < 140; columns++ {
		d := onTerminal(io.Discard, columns, time.Now)
		row := d.screen.(*terminal).runRow(status{number: 10, stages: 25, run: 0.5, left: 3599 * time.Second})
		d.Close()
		complete := strings.Contains(row, "━─") && strings.HasSuffix(row, "50%  59m59s left")
		if runewidth.StringWidth(row) >= columns || columns >= minColumns && !complete {
			t.Errorf("%d columns: %q", columns, row)
		}
	}
}
