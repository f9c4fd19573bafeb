package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/prosody/stress"
)

// maxStress is in deviations from the mean of the training syllables. Farther out
// there are too few of them, and a Gaussian process falls back towards the mean.
const maxStress = 2

// parseStress reads an item for each syllable: its latents from the main axis on,
// with colons between them. Those that are _ or left out become NaN.
func parseStress(text string, utterances int) ([][]float32, error) {
	if utterances > 1 {
		return nil, errors.New("--stress is for the syllables of one utterance; synthesise the files one at a time")
	}
	latents := [][]float32{}
	for i, item := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		own := slices.Repeat([]float32{float32(math.NaN())}, stress.Dimensions)
		for axis, part := range strings.Split(item, ":") {
			value, err := strconv.ParseFloat(part, 32)
			switch {
			case axis < len(own) && part == "_":
			case axis < len(own) && err == nil && math.Abs(value) <= maxStress:
				own[axis] = float32(value)
			default:
				return nil, fmt.Errorf("--stress has %q for syllable %d; "+
					"give _, a number from -%d to %[3]d, or one for each of the three axes as in 1.5:0:_", item, i+1, maxStress)
			}
		}
		latents = append(latents, own)
	}
	return latents, nil
}
