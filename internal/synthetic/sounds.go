package synthetic

import "github.com/tutti-speech/tutti/internal/synthetic/phonology"

type manner int

const (
	silence manner = iota
	vowel
	sonorant
	fricative
	aspirate
	stop
)

// A sound is the acoustic target of a phone, for a vocal tract of 17.5 cm.
type sound struct {
	manner   manner
	seconds  float64
	formants [3]float64 // Hz; for a consonant, where transitions point
	voicing  float64    // amplitude; for a stop, during closure
	noise    noise      // a fricative's, or a stop's burst
}

type noise struct{ amplitude, centre, bandwidth float64 }

var neutral = [3]float64{500, 1500, 2500}

var sounds = map[string]sound{
	phonology.Pause: {silence, 0.18, neutral, 0, noise{}},

	"a":  {vowel, 0.125, [3]float64{740, 1220, 2550}, 1, noise{}},
	"e":  {vowel, 0.115, [3]float64{460, 1900, 2550}, 1, noise{}},
	"i":  {vowel, 0.100, [3]float64{290, 2250, 2950}, 1, noise{}},
	"o":  {vowel, 0.120, [3]float64{480, 850, 2450}, 1, noise{}},
	"u":  {vowel, 0.105, [3]float64{320, 780, 2300}, 1, noise{}},
	"ax": {vowel, 0.090, neutral, 0.9, noise{}},
	"m":  {sonorant, 0.075, [3]float64{260, 950, 2200}, 0.55, noise{}},
	"n":  {sonorant, 0.070, [3]float64{260, 1600, 2650}, 0.55, noise{}},
	"ng": {sonorant, 0.080, [3]float64{270, 2000, 2400}, 0.5, noise{}},
	"l":  {sonorant, 0.065, [3]float64{360, 1150, 2850}, 0.7, noise{}},
	"f":  {fricative, 0.095, [3]float64{340, 1050, 2200}, 0, noise{0.04, 4500, 5000}},
	"s":  {fricative, 0.105, [3]float64{320, 1550, 2650}, 0, noise{0.16, 5800, 1200}},
	"sh": {fricative, 0.110, [3]float64{310, 1900, 2600}, 0, noise{0.18, 3000, 1000}},
	"z":  {fricative, 0.080, [3]float64{260, 1550, 2650}, 0.4, noise{0.08, 5600, 1200}},
	"h":  {aspirate, 0.070, neutral, 0, noise{}},
	"p":  {stop, 0.100, [3]float64{300, 850, 2150}, 0, noise{0.12, 900, 1800}},
	"t":  {stop, 0.100, [3]float64{300, 1750, 2700}, 0, noise{0.22, 4300, 1800}},
	"k":  {stop, 0.110, [3]float64{300, 2000, 2350}, 0, noise{0.22, 2000, 600}},
	"b":  {stop, 0.075, [3]float64{200, 850, 2150}, 0.2, noise{0.08, 900, 1800}},
	"d":  {stop, 0.070, [3]float64{200, 1750, 2700}, 0.2, noise{0.14, 4000, 1800}},
}

// contours gives each tone's pitch, in semitones, at the start, middle and end of the rhyme.
var contours = map[int][3]float64{
	phonology.High:    {2.5, 3, 3},
	phonology.Low:     {-2, -3, -3.5},
	phonology.Rising:  {-2.5, -1.5, 4},
	phonology.Falling: {4, 2, -4},
}
