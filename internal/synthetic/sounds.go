package synthetic

import "strings"

// A gesture is one acoustic target, for a vocal tract of 17.5 cm. A phone is a
// series of them, which share its duration in proportion to their own.
type gesture struct {
	seconds             float64
	formants            [3]float64 // Hz; for a consonant, where transitions point
	pull                [3]float64 // how far each formant gives way to the syllable's vowel
	voicing, aspiration float64    // amplitudes
	noise               noise      // a fricative's, or a stop's burst
}

type noise struct{ amplitude, centre, bandwidth float64 }

const silence = "sil"

var neutral = [3]float64{500, 1500, 2500}

// vowelFormants has F1 and F2 from Abramson's measurements of Thai. F3 is a guess.
var vowelFormants = map[string][3]float64{
	"i": {360, 2100, 2750}, "ii": {300, 2220, 2950},
	"v": {300, 1380, 2400}, "vv": {300, 1380, 2400},
	"u": {360, 720, 2350}, "uu": {300, 660, 2300},
	"e": {540, 1980, 2600}, "ee": {480, 1980, 2650},
	"q": {540, 1200, 2500}, "qq": {540, 1260, 2500},
	"o": {480, 840, 2450}, "oo": {480, 840, 2450},
	"x": {780, 1800, 2550}, "xx": {720, 1800, 2550},
	"a": {720, 1380, 2550}, "aa": {780, 1380, 2550},
	"@": {660, 960, 2550}, "@@": {660, 960, 2550},
}

// A place of articulation is heard in the transitions and the burst of a stop.
type place struct {
	formants [3]float64
	burst    noise
}

var (
	labial   = place{[3]float64{280, 850, 2150}, noise{0.12, 900, 1800}}
	alveolar = place{[3]float64{280, 1750, 2700}, noise{0.22, 4300, 1800}}
	palatal  = place{[3]float64{280, 2050, 2800}, noise{0.16, 3400, 1200}}
	velar    = place{[3]float64{280, 2000, 2350}, noise{0.22, 2000, 600}}
)

var sounds = thaiSounds()

func thaiSounds() map[string][]gesture {
	l := voiced(0.06, 0.7, 360, 1250, 2850)
	w := voiced(0.065, 0.7, 300, 650, 2250)
	j := voiced(0.065, 0.7, 270, 2200, 3000)
	approach := voiced(0.02, 0.65, 420, 1400, 2050)
	tap := voiced(0.02, 0.15, 300, 1450, 2000)
	s := map[string][]gesture{
		silence: {{seconds: 0.18, formants: neutral}},

		"p": {labial.closure(0.065, 0), labial.release(0.012)},
		"t": {alveolar.closure(0.065, 0), alveolar.release(0.012)},
		"c": {palatal.closure(0.055, 0), palatal.release(0.03)},
		"k": {velar.closure(0.06, 0), velar.release(0.02)},
		"b": {labial.closure(0.06, 0.25), labial.voicedRelease()},
		"d": {alveolar.closure(0.055, 0.25), alveolar.voicedRelease()},
		"z": {glottal(0.035, 0, 0), glottal(0.02, 0.3, 0.02)},

		"ph": {labial.closure(0.05, 0), labial.release(0.01), glottal(0.045, 0, 0.08)},
		"th": {alveolar.closure(0.05, 0), alveolar.release(0.01), glottal(0.045, 0, 0.08)},
		"ch": {palatal.closure(0.04, 0), palatal.release(0.05), glottal(0.025, 0, 0.08)},
		"kh": {velar.closure(0.045, 0), velar.release(0.015), glottal(0.05, 0, 0.08)},

		"f": {fricative(0.09, labial, noise{0.04, 4500, 5000})},
		"s": {fricative(0.1, alveolar, noise{0.16, 5800, 1200})},
		"h": {glottal(0.07, 0, 0.1)},

		"m":  {voiced(0.07, 0.55, 260, 950, 2200)},
		"n":  {voiced(0.065, 0.55, 260, 1600, 2650)},
		"ng": {voiced(0.07, 0.5, 270, 2000, 2400)},
		"l":  {l}, "r": {approach, tap, approach}, "w": {w}, "j": {j},

		"p^": labial.unreleased(), "t^": alveolar.unreleased(), "k^": velar.unreleased(),
		"w^": {voiced(0.07, 0.8, 360, 750, 2300)},
		"j^": {voiced(0.07, 0.8, 340, 2100, 2800)},
	}
	for _, nasal := range []string{"m", "n", "ng"} {
		s[nasal+"^"] = s[nasal]
	}
	for _, cluster := range strings.Fields("pr phr tr thr kr khr pl phl kl khl kw khw") {
		stop, second := cluster[:len(cluster)-1], cluster[len(cluster)-1:]
		s[cluster] = append(shortened(s[stop], 0.85), shortened(s[second], 0.7)...)
	}
	for name, formants := range vowelFormants {
		// A long vowel lasts twice as long as a short one.
		s[name] = []gesture{{seconds: 0.06 * float64(len(name)), formants: formants, voicing: 1}}
	}
	for _, first := range []string{"ii", "vv", "uu"} {
		s[first+"a"] = append(shortened(s[first], 0.6), s["a"]...)
	}
	return s
}

var consonantPull = [3]float64{0.05, 0.3, 0.2}

func voiced(seconds, voicing, f1, f2, f3 float64) gesture {
	return gesture{seconds: seconds, formants: [3]float64{f1, f2, f3}, pull: consonantPull, voicing: voicing}
}

// glottal sounds take the vowel's formants.
func glottal(seconds, voicing, aspiration float64) gesture {
	return gesture{seconds: seconds, pull: [3]float64{1, 1, 1}, voicing: voicing, aspiration: aspiration}
}

func fricative(seconds float64, p place, n noise) gesture {
	return gesture{seconds: seconds, formants: p.formants, pull: consonantPull, noise: n}
}

func (p place) closure(seconds, voicing float64) gesture {
	return gesture{seconds: seconds, formants: p.formants, pull: consonantPull, voicing: voicing}
}

func (p place) release(seconds float64) gesture { return fricative(seconds, p, p.burst) }

func (p place) voicedRelease() gesture {
	g := p.release(0.01)
	g.voicing, g.noise.amplitude = 0.25, 0.65*g.noise.amplitude
	return g
}

// unreleased is a final stop: the voice dies away behind the closure, and there is no burst.
func (p place) unreleased() []gesture {
	return []gesture{p.closure(0.02, 0.25), p.closure(0.03, 0.02)}
}

func shortened(gestures []gesture, factor float64) (faster []gesture) {
	for _, g := range gestures {
		g.seconds *= factor
		faster = append(faster, g)
	}
	return faster
}

func duration(gestures []gesture) (seconds float64) {
	for _, g := range gestures {
		seconds += g.seconds
	}
	return seconds
}
