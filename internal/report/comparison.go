package report

import (
	"fmt"
	"math"
	"slices"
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
	Measure
	Kind  string
	X     axis    // of a plot
	Zero  percent // where a plot of differences has its line; 0 for none
	Cells []cell
}

type cell struct {
	Interval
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

func newColumn(kind string, m Measure, ranked []entry, of func(entry) Interval) column {
	c := column{Measure: m, Kind: kind}
	lowest, highest := math.Inf(1), math.Inf(-1)
	for _, e := range ranked {
		i := of(e)
		c.Cells = append(c.Cells, cell{Interval: i, Measured: finite(i.Value), Bounded: i.bounded()})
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

func scoreColumn(s Sweep, ranked []entry, measure int) column {
	return newColumn("score", s.Measures[measure], ranked, func(e entry) Interval { return e.score(measure) })
}

// barColumns makes a column for each heading, with bars that start at zero and share one scale.
func barColumns(headings []Measure, ranked []entry, of func(e entry, heading int) float64) (columns []column) {
	longest := 0.0
	for h, heading := range headings {
		columns = append(columns, newColumn("bar", heading, ranked, func(e entry) Interval {
			value := of(e, h)
			if finite(value) {
				longest = max(longest, value)
			}
			return Interval{value, math.NaN(), math.NaN()}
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
func compare(s Sweep, ranked []entry, columns []column) *comparison {
	if !slices.ContainsFunc(columns, column.measured) {
		return nil
	}
	return &comparison{s.Keys, ranked, columns}
}

func compareScores(s Sweep, ranked []entry) *comparison {
	table := &comparison{Keys: s.Keys, Ranked: ranked}
	for _, m := range s.measureOrder() {
		table.Columns = append(table.Columns, scoreColumn(s, ranked, m))
	}
	return table
}

// compareDifferences gives the first measure a forest plot to itself, and sets the others side by side.
func compareDifferences(s Sweep, ranked []entry) (tables []*comparison) {
	if len(ranked) < 2 {
		return nil
	}
	var plots []column
	for _, m := range s.measureOrder() {
		c := newColumn("plot", s.Measures[m], ranked, func(e entry) Interval { return e.difference(m) })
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
	tables = append(tables, compare(s, ranked, []column{plots[0], numbers}))
	for _, c := range plots[1:] {
		thinLabels(c.X.Ticks, c.Zero)
	}
	for columns := range slices.Chunk(plots[1:], plotsAcross) {
		tables = append(tables, compare(s, ranked, columns))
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

// toneName says "Tone 3", but leaves a name such as "rising" as it is.
func (s Sweep) toneName(tone int) string {
	if name := s.Tones[tone]; len(name) > 2 {
		return name
	}
	return "Tone " + s.Tones[tone]
}

// toneSupport is empty when the syllables were not counted.
func (s Sweep) toneSupport(tone int) string {
	if !slices.ContainsFunc(s.ToneSyllables, func(n int) bool { return n > 0 }) {
		return ""
	}
	return counted(element(s.ToneSyllables, tone, 0), "syllable", "syllables")
}

// compareTones makes a column for each tone.
func compareTones(s Sweep, ranked []entry, decimals int, of func(entry) []float64) *comparison {
	var headings []Measure
	for tone := range s.Tones {
		headings = append(headings, Measure{Name: s.toneName(tone), Unit: s.toneSupport(tone), Decimals: decimals})
	}
	columns := barColumns(headings, ranked, func(e entry, tone int) float64 { return element(of(e), tone, math.NaN()) })
	return compare(s, ranked, columns)
}

// classifierRows returns just the best variant if all share one tone classifier.
func classifierRows(ranked []entry) []entry {
	distinct := slices.CompactFunc(slices.Clone(ranked), func(a, b entry) bool {
		return fmt.Sprint(a.NaturalToneError) == fmt.Sprint(b.NaturalToneError)
	})
	if len(distinct) > 1 {
		return ranked
	}
	return distinct
}

func compareSyllableDurations(s Sweep, ranked []entry) *comparison {
	m := slices.IndexFunc(s.Measures, func(m Measure) bool { return m.Key == syllableDurationKey })
	if m < 0 {
		return nil
	}
	scores := scoreColumn(s, ranked, m)
	plot := scores.plotted()
	scores.Name = "RMSE"
	return compare(s, ranked, []column{plot, scores})
}

func compareLeaves(s Sweep, ranked []entry) *comparison {
	var headings []Measure
	for _, name := range s.streams() {
		headings = append(headings, Measure{Name: name, Unit: "leaves"})
	}
	columns := barColumns(headings, ranked, func(e entry, stream int) float64 { return e.leaves(headings[stream].Name) })
	for _, c := range columns {
		for i := range c.Cells {
			c.Cells[i].Lowest = false // fewer leaves are not better
		}
	}
	return compare(s, ranked, columns)
}
