package progress

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Printable escapes characters that could move the cursor, forge a log line or
// reorder one. Invalid UTF-8 becomes U+FFFD.
func Printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// percent rounds down, so that 100% means finished.
func percent(fraction float64) string { return strconv.Itoa(int(100*fraction+1e-9)) + "%" }

// formatElapsed writes a measured time, in at most six columns below 100 hours.
func formatElapsed(d time.Duration) string {
	switch {
	case d < time.Second:
		return fmt.Sprintf("%dms", d.Milliseconds())
	case d.Round(100*time.Millisecond) < time.Minute:
		return fmt.Sprintf("%.1fs", d.Seconds())
	}
	return formatEstimate(d)
}

// formatEstimate writes an estimate, to the second at best.
func formatEstimate(d time.Duration) string {
	switch s := max(int(d.Round(time.Second).Seconds()), 1); {
	case s < 60:
		return fmt.Sprintf("%ds", s)
	case s < 3600:
		return fmt.Sprintf("%dm%02ds", s/60, s%60)
	default:
		return fmt.Sprintf("%dh%02dm", s/3600, s/60%60)
	}
}

// position writes "3/25", or "3" without a plan.
func position(number, stages int) string {
	if stages == 0 {
		return strconv.Itoa(number)
	}
	return fmt.Sprintf("%d/%d", number, stages)
}

func (r result) timeText() string {
	if r.outcome == fromStore {
		return "reused"
	}
	return formatElapsed(r.took)
}
