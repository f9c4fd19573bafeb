package hts

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
)

// writeOutputs writes the master macro file of the output densities: a ~p macro
// for each leaf and HTS stream, and the models that use them.
func writeOutputs(w io.Writer, m *hsmm.Model, models []phoneModel) {
	sets, streams := outputSets(m), htkStreams(m)
	macro := func(i, state, leaf int) string {
		set := sets[streams[i].stream]
		if set.banks[state].Layout.Gaussians > 1 {
			return fmt.Sprintf("~p \"%s-%d\"\n", set.leafName(state, leaf), i+1)
		}
		return fmt.Sprintf("~p \"%s\"\n", set.leafName(state, leaf))
	}

	var floors [][]float64
	var multiSpace []bool
	var weights []float32
	for _, s := range streams {
		floors = append(floors, sets[s.stream].banks[0].Floor[s.gaussian*s.dim:][:s.dim])
		multiSpace = append(multiSpace, m.Streams[s.stream].MultiSpace)
		weights = append(weights, float32(bit(!m.Streams[s.stream].Passive)))
	}
	writePreamble(w, floors, multiSpace, hsmm.States)

	for i, s := range streams {
		for state, bank := range sets[s.stream].banks {
			for leaf := range bank.Tree.Leaves() {
				fmt.Fprintf(w, "%s<STREAM> %d\n", macro(i, state, leaf), i+1)
				at := leaf*bank.Size() + s.gaussian*s.dim
				if !multiSpace[i] {
					writeGaussian(w, bank.Mean[at:][:s.dim], bank.Variance[at:][:s.dim])
					continue
				}
				fmt.Fprintf(w, "<NUMMIXES> 2\n<MIXTURE> 1 %s\n", number(bank.Voiced[at]))
				writeGaussian(w, bank.Mean[at:][:s.dim], bank.Variance[at:][:s.dim])
				fmt.Fprintf(w, "<MIXTURE> 2 %s\n<MEAN> 0\n<VARIANCE> 0\n", number(1-bank.Voiced[at]))
			}
		}
	}

	writeModels(w, models, hsmm.States, func(state int, leaves []int) {
		if slices.Contains(weights, 0) {
			fmt.Fprintf(w, "<SWEIGHTS> %d\n%s\n", len(weights), numbers(weights))
		}
		for i, s := range streams {
			fmt.Fprintf(w, "<STREAM> %d\n%s", i+1, macro(i, state, leaves[s.stream*hsmm.States+state]))
		}
	})
}

// writeDurations writes the master macro file of the durations. Their models
// have one state, with a stream for each state of the phone, and a ~s macro a leaf.
func writeDurations(w io.Writer, m *hsmm.Model, models []phoneModel) {
	set := durationSet(m)
	bank := set.banks[0]
	floors := make([][]float64, hsmm.States)
	for state := range floors {
		floors[state] = bank.Floor[state:][:1]
	}
	writePreamble(w, floors, make([]bool, hsmm.States), 1)

	for leaf := range bank.Tree.Leaves() {
		fmt.Fprintf(w, "~s \"%s\"\n", set.leafName(0, leaf))
		for state := range hsmm.States {
			fmt.Fprintf(w, "<STREAM> %d\n", state+1)
			at := leaf*hsmm.States + state
			writeGaussian(w, bank.Mean[at:][:1], bank.Variance[at:][:1])
		}
	}

	writeModels(w, models, 1, func(_ int, leaves []int) {
		fmt.Fprintf(w, "~s \"%s\"\n", set.leafName(0, leaves[m.DurationBank()]))
	})
}

// writePreamble writes the streams' shapes, their variance floors, and the
// transitions that all models share.
func writePreamble(w io.Writer, floors [][]float64, multiSpace []bool, states int) {
	var dims, spaces strings.Builder
	size := 0
	for i, floor := range floors {
		fmt.Fprintf(&dims, " %d", len(floor))
		fmt.Fprintf(&spaces, " %d", bit(multiSpace[i]))
		size += len(floor)
	}
	fmt.Fprintf(w, "~o\n<STREAMINFO> %[1]d%s\n<MSDINFO> %[1]d%[3]s\n<VECSIZE> %d<NULLD><USER><DIAGC>\n",
		len(floors), &dims, &spaces, size)
	for i, floor := range floors {
		fmt.Fprintf(w, "~v \"varFloor%d\"\n<VARIANCE> %d\n%s\n", i+1, len(floor), numbers(floor))
	}
	// Explicit durations replace self-loops, so each state leads to the next.
	fmt.Fprintf(w, "~t \"transitions\"\n<TRANSP> %d\n", states+2)
	for from := range states + 2 {
		for to := range states + 2 {
			fmt.Fprintf(w, " %d", bit(to == from+1))
		}
		fmt.Fprintln(w)
	}
}

func writeModels(w io.Writer, models []phoneModel, states int, writeState func(state int, leaves []int)) {
	for _, m := range models {
		fmt.Fprintf(w, "~h %s\n<BEGINHMM>\n<NUMSTATES> %d\n", htkQuote(m.name), states+2)
		for state := range states {
			fmt.Fprintf(w, "<STATE> %d\n", firstState+state)
			writeState(state, m.leaves)
		}
		fmt.Fprint(w, "~t \"transitions\"\n<ENDHMM>\n")
	}
}

// writeGaussian leaves out <GCONST>, which HTS works out on loading.
func writeGaussian(w io.Writer, mean, variance []float32) {
	fmt.Fprintf(w, "<MEAN> %d\n%s\n<VARIANCE> %d\n%s\n", len(mean), numbers(mean), len(variance), numbers(variance))
}

// number has the fewest digits that read back as the same float32.
func number(x float32) string { return strconv.FormatFloat(float64(x), 'e', -1, 32) }

func numbers[T float32 | float64](values []T) string {
	var text strings.Builder
	for _, x := range values {
		text.WriteString(" " + number(float32(x)))
	}
	return text.String()
}

// htkStream is one of HTS's streams. It has one for each Gaussian of a leaf, so
// a multi-space stream takes one a window.
type htkStream struct{ stream, gaussian, dim int }

func htkStreams(m *hsmm.Model) []htkStream {
	var streams []htkStream
	for s := range m.Streams {
		layout := m.Banks[s*hsmm.States].Layout
		for g := range layout.Gaussians {
			streams = append(streams, htkStream{s, g, layout.Dim})
		}
	}
	return streams
}
