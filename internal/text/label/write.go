package label

import (
	"fmt"
	"strconv"
	"strings"
)

// Format returns a label file whose lines are "START END CONTEXT".
func Format(labels []Label) []byte {
	var text []byte
	for _, l := range labels {
		text = fmt.Appendf(text, "%d %d %s\n", l.Start, l.End, l.Context)
	}
	return text
}

// Tier is a named row of a TextGrid. Its labels are timed and in order, and
// each shows its Context.
type Tier struct {
	Name   string
	Labels []Label
}

const (
	gridFormat = `File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = %s
tiers? <exists>
size = %d
item []:
`
	tierFormat = `    item [%d]:
        class = "IntervalTier"
        name = %s
        xmin = 0
        xmax = %s
        intervals: size = %d
`
	intervalFormat = `        intervals [%d]:
            xmin = %s
            xmax = %s
            text = %s
`
)

// TextGrid returns the tiers of a recording that lasts so many seconds, in
// Praat's long text format and UTF-8. Praat wants intervals to tile the
// recording, so gaps get empty ones, labels are cut at the recording's end, and
// those that take no time are left out.
func TextGrid(seconds float64, tiers ...Tier) []byte {
	text := fmt.Appendf(nil, gridFormat, decimal(seconds), len(tiers))
	for i, tier := range tiers {
		intervals := tile(tier.Labels, seconds)
		text = fmt.Appendf(text, tierFormat, i+1, praatQuote(tier.Name), decimal(seconds), len(intervals))
		for j, v := range intervals {
			text = fmt.Appendf(text, intervalFormat, j+1, decimal(v.start), decimal(v.end), praatQuote(v.text))
		}
	}
	return text
}

type interval struct {
	start, end float64
	text       string
}

func tile(labels []Label, seconds float64) (intervals []interval) {
	now := 0.0
	extend := func(end float64, text string) {
		if end > seconds-0.5/TicksPerSecond { // rounding must leave no sliver
			end = seconds
		}
		if end > now {
			intervals = append(intervals, interval{now, end, text})
			now = end
		}
	}
	for _, l := range labels {
		extend(float64(l.Start)/TicksPerSecond, "")
		extend(float64(l.End)/TicksPerSecond, l.Context)
	}
	extend(seconds, "")
	return intervals
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

func praatQuote(text string) string { return `"` + strings.ReplaceAll(text, `"`, `""`) + `"` }
