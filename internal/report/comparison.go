package report

import (
	"math"
	"reflect"
	"slices"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

const (
	syllableDurationKey = "syllable_duration_rmse_ms"
	naturalToneErrorKey = "natural_tone_error_percent"
	maxRows             = 24 // a longer table scrolls
	plotsAcross         = 4  // in one table, so that it fits a printed page
)

// A comparison is a table with a row for each ranked variant.
type comparison struct {
	Keys    []string
	Ranked  []entry
	Columns []column
}

func (c comparison) Long() bool { return len(c.Ranked) > maxRows }

// A column has a cell for each row. Kind is how they are shown:
// "score", "bar", "plot", or "difference" (a plot's numbers).
type column struct {
	score.Measure
	Kind  string
	X     axis    // of a plot
	Zero  percent // where a plot of differences has its line; 0 for none
	Cells []cell
}

type cell struct {
	interval
	Measured, Bounded bool
	Lowest            bool    // as rounded, in a column whose values differ
	Hollow            bool    // a difference whose interval holds zero
	From, At, To      percent // in a plot; a bar ends At
}

// A placedCell knows its column, which a template could not otherwise pass along with it.
type placedCell struct {
	column
	cell
	First bool
}

func (c column) Row(i int) placedCell { return placedCell{c, c.Cells[i], i == 0} }

func newColumn(kind string, m score.Measure, ranked []entry, of func(entry) interval) column {
	c := column{Measure: m, Kind: kind}
	lowest, highest := math.Inf(1), math.Inf(-1)
	for _, e := range ranked {
		i := of(e)
		c.Cells = append(c.Cells, cell{interval: i, Measured: finite(i.Value), Bounded: i.bounded()})
		if finite(i.Value) {
			lowest, highest = min(lowest, i.Value), max(highest, i.Value)
		}
	}
	shown := func(x float64) string { return fixed(m.Decimals, x) }
	for i, x := range c.Cells {
		c.Cells[i].Lowest = shown(x.Value) == shown(lowest) && shown(lowest) != shown(highest)
	}
	return c
}

func (c column) measured() bool {
	return slices.ContainsFunc(c.Cells, func(c cell) bool { return c.Measured })
}

// plotted places the intervals on an axis that also spans the given values.
func (c column) plotted(span ...float64) column {
	for _, x := range c.Cells {
		span = append(span, x.Low, x.Value, x.High)
	}
	c.Kind = "plot"
	c.X = smallAxis(span, false)
	c.Cells = slices.Clone(c.Cells)
	for i := range c.Cells {
		x := &c.Cells[i]
		x.From, x.At, x.To = c.X.at(x.Low), c.X.at(x.Value), c.X.at(x.High)
	}
	return c
}

func (p sweepPage) scoreColumn(m score.Measure) column {
	return newColumn("score", m, p.Ranked, func(e entry) interval { return e.score(m) })
}

// barColumns makes a column for each heading, with bars that start at zero and share one scale.
func barColumns(headings []score.Measure, ranked []entry, of func(e entry, heading int) float64) (columns []column) {
	longest := 0.0
	for h, heading := range headings {
		columns = append(columns, newColumn("bar", heading, ranked, func(e entry) interval {
			value := of(e, h)
			if finite(value) {
				longest = max(longest, value)
			}
			return interval{value, math.NaN(), math.NaN()}
		}))
	}
	for _, c := range columns {
		for i, x := range c.Cells {
			c.Cells[i].At = share(x.Value, longest)
		}
	}
	return columns
}

// compare returns nil when the columns have nothing to show.
func (p sweepPage) compare(columns []column) *comparison {
	if !slices.ContainsFunc(columns, column.measured) {
		return nil
	}
	return &comparison{p.Keys, p.Ranked, columns}
}

func (p sweepPage) Scores() *comparison {
	table := &comparison{Keys: p.Keys, Ranked: p.Ranked}
	for _, m := range p.measureOrder() {
		table.Columns = append(table.Columns, p.scoreColumn(m))
	}
	return table
}

// Differences gives the first measure a forest plot to itself, and sets the others side by side.
func (p sweepPage) Differences() (tables []*comparison) {
	if len(p.Ranked) < 2 {
		return nil
	}
	var plots []column
	for _, m := range p.measureOrder() {
		c := newColumn("plot", m, p.Ranked, func(e entry) interval { return e.difference(m) })
		for i, x := range c.Cells {
			c.Cells[i].Hollow = x.holdsZero()
		}
		if c.measured() && c.Key != naturalToneErrorKey {
			c = c.plotted(0)
			c.Zero = c.X.at(0)
			plots = append(plots, c)
		}
	}
	if len(plots) == 0 {
		return nil
	}
	numbers := plots[0]
	numbers.Kind = "difference"
	tables = append(tables, p.compare([]column{plots[0], numbers}))
	for _, c := range plots[1:] {
		thinLabels(c.X.Ticks, c.Zero)
	}
	for columns := range slices.Chunk(plots[1:], plotsAcross) {
		tables = append(tables, p.compare(columns))
	}
	return tables
}

// thinLabels keeps every second label, counting from zero, when a narrow plot has no room for them all.
func thinLabels(ticks []tick, zero percent) {
	const roomFor = 3
	if len(ticks) <= roomFor {
		return
	}
	first := slices.IndexFunc(ticks, func(t tick) bool { return t.At == zero })
	for i := range ticks {
		if (i-first)%2 != 0 {
			ticks[i].Label = ""
		}
	}
}

// toneHeading says "Tone 3", but leaves a name such as "rising" as it is.
// The note is empty when the syllables were not counted.
func (s Sweep) toneHeading(t result.ToneScores) (name, note string) {
	name = t.Tone
	if len(name) <= 2 {
		name = "Tone " + name
	}
	if slices.ContainsFunc(s.Best().Tones, func(t result.ToneScores) bool { return t.Syllables > 0 }) {
		note = counted(t.Syllables, "syllable", "syllables")
	}
	return name, note
}

// compareTones makes a column for each tone.
func (p sweepPage) compareTones(decimals int, of func(result.ToneScores) *float64) *comparison {
	var headings []score.Measure
	for _, tone := range p.Best().Tones {
		name, note := p.toneHeading(tone)
		headings = append(headings, score.Measure{Name: name, Unit: note, Decimals: decimals})
	}
	columns := barColumns(headings, p.Ranked, func(e entry, tone int) float64 { return result.OrNaN(of(e.tone(tone))) })
	return p.compare(columns)
}

func (p sweepPage) ToneErrors() *comparison {
	return p.compareTones(0, func(t result.ToneScores) *float64 { return t.F0RMSE })
}

func (p sweepPage) ToneDurations() *comparison {
	return p.compareTones(1, func(t result.ToneScores) *float64 { return t.SyllableRMSE })
}

func (p sweepPage) WrongTones() *comparison {
	return p.compareTones(1, func(t result.ToneScores) *float64 { return t.ToneError })
}

// WrongNaturalTones has just the best variant's row if all share one tone classifier.
func (p sweepPage) WrongNaturalTones() *comparison {
	same := func(a, b result.ToneScores) bool { return reflect.DeepEqual(a.NaturalToneError, b.NaturalToneError) }
	if !slices.ContainsFunc(p.Ranked, func(e entry) bool { return !slices.EqualFunc(e.Tones, p.Best().Tones, same) }) {
		p.Ranked = p.Ranked[:min(len(p.Ranked), 1)]
	}
	return p.compareTones(1, func(t result.ToneScores) *float64 { return t.NaturalToneError })
}

func (p sweepPage) Durations() *comparison {
	for _, m := range p.Measures() {
		if m.Key == syllableDurationKey {
			scores := p.scoreColumn(m)
			plot := scores.plotted()
			scores.Name = "RMSE"
			return p.compare([]column{plot, scores})
		}
	}
	return nil
}

func (p sweepPage) Leaves() *comparison {
	var headings []score.Measure
	for _, name := range p.streams() {
		headings = append(headings, score.Measure{Name: name, Unit: "leaves"})
	}
	columns := barColumns(headings, p.Ranked, func(e entry, stream int) float64 { return e.leaves(headings[stream].Name) })
	for _, c := range columns {
		for i := range c.Cells {
			c.Cells[i].Lowest = false // fewer leaves are not better
		}
	}
	return p.compare(columns)
}
