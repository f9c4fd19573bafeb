// Package label reads and writes HTS label files: a phone on each line, alone or
// in its full context, with or without times. It also reads and writes Praat
// TextGrids, and reads HTK's master label files.
package label

import (
	"slices"
	"strings"
)

// Label times count ticks of 100 ns.
const (
	TicksPerSecond = 10_000_000
	Unit           = 1.0 / TicksPerSecond // seconds in a tick
)

// Label is one phone of an utterance.
type Label struct {
	Start, End int64 // in units of 100 ns; zero in an untimed sequence
	Context    string
	Line       int // in its file, from 1
}

// Sequence is the labels of one utterance. Times never overlap or run
// backwards, but there may be gaps, and a label may take no time.
type Sequence struct {
	Labels []Label
	Timed  bool
}

// CodewordMark parts a label from the fields that package codeword appends to it.
const CodewordMark = "&CW/"

// Phone returns the centre phone of a context such as "x^pau-hh+iy=k@1_2/A:…",
// or the whole of a monophone label, less any codewords.
func Phone(context string) string {
	if _, rest, ok := strings.Cut(context, "-"); ok {
		if phone, _, ok := strings.Cut(rest, "+"); ok && phone != "" {
			return phone
		}
	}
	phone, _, _ := strings.Cut(context, CodewordMark)
	return phone
}

// Silence is the pause around a sentence, in the labels that tutti makes.
const Silence = "sil"

var pauses = []string{"pau", Silence, "sp", "h#", "brth", "ssil", "silB", "silE", "PAU", "SIL", "SP", "<sil>"}

// PausePatterns match the labels of pauses, in context or bare.
func PausePatterns() (patterns []string) {
	for _, pause := range pauses {
		patterns = append(patterns, "*-"+pause+"+*", pause)
	}
	return patterns
}

// IsPause reports whether a phone is a common name for silence or a breath.
func IsPause(phone string) bool { return slices.Contains(pauses, phone) }

func hasContext(context string) bool { return Phone(context) != context }

// FullContext tells full-context labels from a transcript, as both are found in .lab files.
func FullContext(text string) bool {
	line, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	for field := range strings.FieldsSeq(line[:min(len(line), maxLineBytes)]) {
		if hasContext(field) && strings.Contains(field, ":") {
			return true
		}
	}
	return false
}
