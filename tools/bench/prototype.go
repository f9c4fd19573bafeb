package main

import (
	"fmt"
	"strings"
)

// outputOptions declares HTS's streams: the mel-cepstrum with its deltas, and a
// multi-space stream for each window of log F0.
func outputOptions(dim int) string {
	return fmt.Sprintf("~o <VECSIZE> %d <USER> <DIAGC> <MSDINFO> 4 0 1 1 1 <STREAMINFO> 4 %d 1 1 1", 3*dim+3, 3*dim)
}

// prototype is the model from which HInit starts each phone.
func prototype(dim int) string {
	gaussian := func(n int) string {
		return fmt.Sprintf("<MEAN> %d%s\n<VARIANCE> %d%s\n", n, strings.Repeat(" 0", n), n, strings.Repeat(" 1", n))
	}
	var text strings.Builder
	text.WriteString("<BEGINHMM> <NUMSTATES> 7\n")
	for state := 2; state <= 6; state++ {
		fmt.Fprintf(&text, "<STATE> %d\n<STREAM> 1\n%s", state, gaussian(3*dim))
		for stream := 2; stream <= 4; stream++ {
			fmt.Fprintf(&text, "<STREAM> %d <NUMMIXES> 2\n<MIXTURE> 1 0.5\n%s<MIXTURE> 2 0.5\n%s",
				stream, gaussian(1), gaussian(0))
		}
	}
	text.WriteString("<TRANSP> 7\n0 1 0 0 0 0 0\n")
	for state := 1; state <= 5; state++ {
		fmt.Fprintf(&text, "%s0.6 0.4%s\n", strings.Repeat("0 ", state), strings.Repeat(" 0", 5-state))
	}
	return text.String() + "0 0 0 0 0 0 0\n<ENDHMM>"
}

// durationFloors are those that hold until the first pass works out its own.
func durationFloors() string {
	var text strings.Builder
	for state := 1; state <= 5; state++ {
		fmt.Fprintf(&text, "~v varFloor%d\n<VARIANCE> 1 0.1\n", state)
	}
	return text.String()
}
