package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

// absent stands for a number that is missing or not finite.
const absent = "–"

func finite(x float64) bool { return numeric.Finite(x) }

func count(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return count(n) + " " + many
}

// fixed rounds x, and writes a true minus sign unless that leaves zero.
func fixed(decimals int, x float64) string {
	if !finite(x) {
		return absent
	}
	digits := strconv.FormatFloat(math.Abs(x), 'f', decimals, 64)
	if x < 0 && strings.Trim(digits, "0.") != "" {
		return "−" + digits
	}
	return digits
}

// measured leaves the unit off an absent number.
func measured(decimals int, x float64, unit string) string {
	if !finite(x) {
		return absent
	}
	return fixed(decimals, x) + unit
}

func signed(decimals int, x float64) string {
	if finite(x) && x > 0 {
		return "+" + fixed(decimals, x)
	}
	return fixed(decimals, x)
}

// compact keeps about three digits, as in 12.3k.
func compact(x float64) string {
	suffix := ""
	for _, larger := range []string{"k", "M", "G"} {
		if finite(x) && math.Abs(x) >= 999.5 {
			x /= 1000
			suffix = larger
		}
	}
	if math.Abs(x) >= 99.95 {
		return fixed(0, x) + suffix
	}
	return strings.TrimSuffix(fixed(1, x), ".0") + suffix
}

func duration(seconds float64) string {
	switch {
	case !finite(seconds):
		return absent
	case seconds < 0.9995:
		return fixed(0, 1000*seconds) + " ms"
	case seconds < 120:
		return fixed(1, seconds) + " s"
	case seconds < 7200:
		return fixed(1, seconds/60) + " min"
	}
	return fixed(1, seconds/3600) + " h"
}

// A percent is a position or a length within a figure. Figures drawn in
// percentages fit any width while their text keeps its size.
type percent float64

func (p percent) String() string { return fmt.Sprintf("%.2f%%", p) }

// share returns part/whole clamped to 0–100%, or 0 if not finite.
func share(part, whole float64) percent {
	if ratio := part / whole; finite(ratio) {
		return percent(100 * min(max(ratio, 0), 1))
	}
	return 0
}
