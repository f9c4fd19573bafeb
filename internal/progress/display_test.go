package progress

import (
	"io"
	"math"
	"os"
	"strings"
	"sync"
	"testing"
	"time"
)

type clock struct{ time.Time }

func (c *clock) now() time.Time       { return c.Time }
func (c *clock) pass(seconds float64) { c.Time = c.Add(time.Duration(seconds * float64(time.Second))) }

func logged(quiet bool) (*Display, *clock, *strings.Builder) {
	c, out := new(clock), new(strings.Builder)
	return newLog(out, quiet, c.now), c, out
}

func wantLines(t *testing.T, got string, lines ...string) {
	t.Helper()
	if want := strings.Join(lines, "\n") + "\n"; got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}

func failingRun(d *Display, c *clock) {
	d.Plan(4, 1100)
	d.Info("%d speakers", 2)
	s := d.Begin("features", 1000)
	c.pass(7)
	s.Done("80 utterances", true)
	s = d.Begin("pass 1", 50)
	s.Expect(20)
	s.Expect(5)
	for range 25 {
		c.pass(1)
		s.Advance(1)
	}
	s.Done("", false)
	s.Done("again", false)
	d.Warn("phone %s is rare", "zh")
	s = d.Begin("pass 2", 25)
	s.Expect(4)
	s.Advance(1)
	c.pass(0.25)
	d.Close()
	d.Close()
	s.Done("late", false)
	d.Warn("late")
}

func TestLogEstimatesFromComputedStagesOnly(t *testing.T) {
	d, c, out := logged(false)
	failingRun(d, c)
	wantLines(t, out.String(),
		"2 speakers",
		"[1/4] features: reused, 80 utterances",
		"[2/4] pass 1: 40% after 10s; run 92%, about 40s left",
		"[2/4] pass 1: 80% after 20s; run 94%, about 30s left",
		"[2/4] pass 1: 25.0s",
		"warning: phone zh is rare",
		"[3/4] pass 2: 250ms, stopped at 25%")
}

func TestQuietShowsOnlyWarnings(t *testing.T) {
	d, c, out := logged(true)
	failingRun(d, c)
	wantLines(t, out.String(), "warning: phone zh is rare")
}

func TestOverlappingStagesShareTheClock(t *testing.T) {
	d, c, _ := logged(false)
	d.Plan(3, 4)
	a, b := d.Begin("a", 1), d.Begin("b", 1)
	c.pass(8)
	a.Done("", false)
	b.Done("", false)
	if s := d.status(); s.left != 8*time.Second || s.run != 0.5 {
		t.Errorf("half the cost in 8 s gives %+v", s)
	}
}

func TestWrongPlansGiveNoEstimate(t *testing.T) {
	for _, cost := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		d, c, out := logged(false)
		d.Plan(1, cost)
		d.Begin("a", cost).Done("", false)
		s := d.Begin("b", cost)
		s.Expect(1)
		c.pass(10)
		s.Advance(3)
		wantLines(t, out.String(), "[1/1] a: 0ms", "[2/2] b: 100% after 10s")
	}
}

func TestControlCharactersAreSpeltOut(t *testing.T) {
	d, _, out := logged(false)
	d.Begin("a\x1b[2J", 1).Done("b\r\nc\u009b", false)
	d.Warn("%s", "เสียง\u202e\xff")
	d.Info("%s", "\a")
	wantLines(t, out.String(), `[1] a\x1b[2J: 0ms, b\r\nc\u009b`, `warning: เสียง\u202e`+"\ufffd", `\a`)
}

func TestTimesCarry(t *testing.T) {
	for ms, want := range map[time.Duration]string{
		999: "999ms", 1000: "1.0s", 59_960: "1m00s", 3_599_600: "1h00m", 7_380_000: "2h03m",
	} {
		if got := formatElapsed(ms * time.Millisecond); got != want {
			t.Errorf("%d ms is %q, want %q", ms, got, want)
		}
	}
}

func TestPipeGetsPlainLines(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	d := New(w, false)
	d.Begin("features", 1).Done("", true)
	d.Close()
	_ = w.Close()
	out, _ := io.ReadAll(r)
	wantLines(t, string(out), "[1] features: reused")
}

func TestConcurrentStagesAreEachShownOnce(t *testing.T) {
	for _, open := range []func(io.Writer) *Display{
		func(w io.Writer) *Display { return New(w, false) },
		func(w io.Writer) *Display { return onTerminal(w, 80, time.Now) },
	} {
		var out strings.Builder
		d := open(&out)
		var group sync.WaitGroup
		for range 50 {
			group.Go(func() {
				s := d.Begin("pass", 1)
				s.Expect(1)
				s.Advance(1)
				d.Warn("rare")
				s.Done("finished", false)
			})
		}
		group.Wait()
		d.Close()
		if strings.Count(out.String(), "finished") != 50 || strings.Count(out.String(), "rare") != 50 {
			t.Errorf("want 50 results and 50 warnings:\n%s", &out)
		}
	}
}

func BenchmarkRunOnTerminal(b *testing.B) {
	for b.Loop() {
		d := onTerminal(io.Discard, 80, time.Now)
		d.Plan(25, 25)
		for range 25 {
			s := d.Begin("pass", 1)
			s.Expect(100)
			for range 100 {
				s.Advance(1)
			}
			s.Done("note", false)
		}
		d.Close()
	}
}
