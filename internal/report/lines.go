package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

const limitKey = "corpus.limit"

// markers are SVG paths about the origin. A series also has a colour and dashes, from its class.
var markers = []string{
	"M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "M-3.5-3.5h7v7h-7z", "M0-5 4.5 3.5h-9z", "M0-5 5 0 0 5-5 0z",
	"M0 5 4.5-3.5h-9z", "M-5 0H5M0-5V5", "M-4-4 4 4M-4 4 4-4", "M5 0-3.5 4.5v-9z",
}

// A series is one line in each of several charts.
type series struct {
	Class, Marker string // empty once the markers run out; drawn faintly
	Rank          int    // 0 when it stands for several variants
	Settings      []setting
}

func newSeries(index, rank int, settings []setting) series {
	if index >= len(markers) {
		return series{}
	}
	return series{fmt.Sprint("s", index+1), markers[index], rank, settings}
}

// charts are small figures that share a legend.
type charts struct {
	Legend  []series
	Charts  []chart
	Unnamed int // series that are not in the legend
}

type chart struct {
	Title, Note string
	X, Y        axis
	Natural     string // a path
	Lines       []line // the best last, so that it lies on top
}

type line struct {
	series
	Path  string
	Marks []position
}

type position struct{ X, Y percent }

// polyline joins positions in a box 100 units wide and high, and breaks at a NaN.
func polyline(xs, ys []float64, x, y axis) (path string, at []position) {
	var b strings.Builder
	command := 'M'
	for i, value := range ys {
		if !finite(value) {
			command = 'M'
			continue
		}
		p := position{x.at(xs[i]), y.at(value)}
		fmt.Fprintf(&b, "%c%.1f %.1f", command, p.X, p.Y)
		at = append(at, p)
		command = 'L'
	}
	return b.String(), at
}

// midpoints divides a length into n equal parts, and returns their middles.
func midpoints(length float64, n int) []float64 {
	xs := make([]float64, n)
	for i := range xs {
		xs[i] = length * (float64(i) + 0.5) / float64(n)
	}
	return xs
}

// Sizes plots each measure against training size. It returns nil when the sizes are all alike.
func (p sweepPage) Sizes() *charts {
	var sizes []int
	for _, e := range p.Ranked {
		sizes = append(sizes, e.TrainingUtterances)
	}
	slices.Sort(sizes)
	sizes = slices.Compact(sizes)
	if len(sizes) < 2 {
		return nil
	}
	all, members := groupBySize(p.Ranked, slices.Index(p.Keys, limitKey))
	named := min(len(all), len(markers))
	c := &charts{Legend: all[:named], Unnamed: len(all) - named}
	for _, m := range p.measureOrder() {
		var scores []float64
		for _, e := range p.Ranked {
			scores = append(scores, e.score(m).Value)
		}
		if !slices.ContainsFunc(scores, finite) {
			continue
		}
		figure := chart{Title: m.Name, Note: m.Unit, X: sizeAxis(sizes), Y: smallAxis(scores, true)}
		for i, group := range slices.Backward(members) {
			var xs, ys []float64
			for _, e := range group {
				xs = append(xs, logSize(e.TrainingUtterances))
				ys = append(ys, e.score(m).Value)
			}
			path, marks := polyline(xs, ys, figure.X, figure.Y)
			figure.Lines = append(figure.Lines, line{all[i], path, marks})
		}
		c.Charts = append(c.Charts, figure)
	}
	return c
}

// groupBySize makes a series, smallest first, of the variants that differ only
// in the key at index limit. Without that key, each variant is a series.
func groupBySize(ranked []entry, limit int) (all []series, members [][]entry) {
	index := map[string]int{}
	for _, e := range ranked {
		rank, settings := e.Rank, e.Settings
		if limit >= 0 {
			rank = 0
			settings = slices.Delete(slices.Clone(settings), limit, limit+1)
		}
		name := fmt.Sprintf("%d %q", rank, settings)
		if _, seen := index[name]; !seen {
			index[name] = len(all)
			all = append(all, newSeries(len(all), rank, settings))
			members = append(members, nil)
		}
		members[index[name]] = append(members[index[name]], e)
	}
	for _, group := range members {
		slices.SortStableFunc(group, func(a, b entry) int { return cmp.Compare(a.TrainingUtterances, b.TrainingUtterances) })
	}
	return all, members
}

func logSize(utterances int) float64 { return math.Log(float64(max(utterances, 1))) }

// sizeAxis is logarithmic, and has a tick at each of the sorted sizes for which there is room.
func sizeAxis(sizes []int) axis {
	const minGap = 14
	low, high := logSize(sizes[0]), logSize(sizes[len(sizes)-1])
	margin := 0.08 * (high - low)
	a := axis{start: low - margin, end: high + margin}
	next := percent(100 + minGap)
	for _, size := range slices.Backward(sizes) {
		if at := a.at(logSize(size)); next-at >= minGap {
			a.Ticks = append(a.Ticks, tick{at, count(size)})
			next = at
		}
	}
	return a
}

// Contours draws each tone's mean contours on one scale: of all variants or,
// when they are too many, of the best few and the last. It returns nil without any.
func (p sweepPage) Contours() *charts {
	shown := p.Ranked
	if len(p.Ranked) > len(markers) {
		shown = append(slices.Clone(p.Ranked[:len(markers)-1]), p.Ranked[len(p.Ranked)-1])
	}
	c := &charts{Unnamed: len(p.Ranked) - len(shown)}
	tones := p.Best().Tones
	var values []float64
	for _, tone := range tones {
		values = append(values, tone.Natural...)
	}
	for i, e := range shown {
		c.Legend = append(c.Legend, newSeries(i, e.Rank, e.Settings))
		for _, tone := range e.Tones {
			values = append(values, tone.Generated...)
		}
	}
	if len(tones) == 0 || !slices.ContainsFunc(values, finite) {
		return nil
	}
	x := axis{end: 1, Ticks: []tick{{0, "start"}, {50, "middle"}, {100, "end"}}}
	y := smallAxis(values, true)
	draw := func(contour []float64) (string, []position) {
		return polyline(midpoints(1, len(contour)), contour, x, y)
	}
	for t, tone := range tones {
		figure := chart{X: x, Y: y}
		figure.Title, figure.Note = p.toneHeading(tone)
		figure.Natural, _ = draw(tone.Natural)
		for i, e := range slices.Backward(shown) {
			if path, points := draw(e.tone(t).Generated); len(points) > 0 {
				// Each series has its marker at a point of its own, since the lines often coincide.
				at := (2*i + 1) * len(points) / (2 * len(shown))
				figure.Lines = append(figure.Lines, line{c.Legend[i], path, points[at : at+1]})
			}
		}
		c.Charts = append(c.Charts, figure)
	}
	return c
}
