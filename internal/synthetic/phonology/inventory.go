// Package phonology defines the made-up tone language of the synthetic corpus:
// its phones, sentences, full-context labels and questions. It knows nothing
// of how they sound.
package phonology

import "strings"

// Pause is the phone of silence.
const Pause = "pau"

// The lexical tones.
const (
	High = iota + 1
	Low
	Rising
	Falling
)

var (
	vowels = strings.Fields("a e i o u ax")
	onsets = strings.Fields("m n l f s sh z h p t k b d")
	codas  = strings.Fields("m n ng s l")
	phones = strings.Fields("a e i o u ax m n ng l f s sh z h p t k b d " + Pause)
)

// A class is a named set of the values of one label field.
type class struct {
	name    string
	members []string
}

var phoneClasses = []class{
	{"Vowel", vowels},
	{"Front_Vowel", strings.Fields("e i")},
	{"Rounded_Vowel", strings.Fields("o u")},
	{"High_Vowel", strings.Fields("i u")},
	{"Nasal", strings.Fields("m n ng")},
	{"Sonorant_Consonant", strings.Fields("m n ng l")},
	{"Fricative", strings.Fields("f s sh z h")},
	{"Sibilant", strings.Fields("s sh z")},
	{"Stop", strings.Fields("p t k b d")},
	{"Voiceless", strings.Fields("f s sh h p t k " + Pause)},
	{"Labial", strings.Fields("m f p b")},
	{"Coronal", strings.Fields("n l s sh z t d")},
	{"Velar", strings.Fields("ng k")},
}

var toneClasses = []class{
	{"_Level", []string{"1", "2"}},
	{"_Contour", []string{"3", "4"}},
	{"_Starts_High", []string{"1", "4"}},
	{"_Ends_High", []string{"1", "3"}},
}
