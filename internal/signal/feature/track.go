package feature

import (
	"math"
	"slices"
)

// Unvoiced is the log F0 of a frame that has none, as in HTS.
const Unvoiced = -1e10

// The costs of a track, in units of correlation over one frame of 5 ms. They were
// fitted to RAPT's tracks of training speech in four languages.
const (
	tunedPeriod = 0.005

	// A voiced frame costs 1 - correlation · (trust + slope · (ln F0 - the middle of the range)).
	trust = 0.88
	slope = 0.2 // a multiple of the true period correlates as well as it does

	// An unvoiced frame costs its best correlation, less these.
	unvoicedBonus = 0.15
	quietBonus    = 0.04 // for each decibel of quietness beyond quietKnee
	quietKnee     = 19

	jumpCost    = 3 // for each unit of ln F0 between neighbours
	maxJumpCost = 2.4
	switchCost  = 0.75 // between voiced and unvoiced
)

// unvoicedPlace stands for no candidate.
const unvoicedPlace = perFrame

// ending is the cheapest track that ends in one candidate. Its cost is relative
// to the cheapest that ends unvoiced, which keeps costs small in long recordings.
type ending struct {
	pitch, cost float32
	place       uint8
}

// LogF0 returns the natural log of each frame's F0 in Hz, or Unvoiced. It is the
// cheapest path through the candidates that lie within the range, unless the
// analysis was read from files with a track of their own.
func (a *Analysis) LogF0(within PitchRange) []float32 {
	if len(a.track) > 0 {
		return slices.Clone(a.track)
	}
	c := &a.pitch
	origins, place := c.search(float32(math.Log(within.Low)), float32(math.Log(within.High)))
	track := make([]float32, len(origins))
	for t := len(track) - 1; t >= 0; t-- {
		track[t] = Unvoiced
		if place != unvoicedPlace {
			track[t] = c.pitch(t*perFrame + int(place))
		}
		place = origins[t][place]
	}
	return track
}

func (c *candidates) pitch(i int) float32 { return float32(c.pitches[i]) * (1.0 / pitchScale) }

// search is the Viterbi algorithm. It returns the best predecessor of each place
// in each frame, and the best place in the last.
func (c *candidates) search(low, high float32) (origins [][perFrame + 1]uint8, last uint8) {
	origins = make([][perFrame + 1]uint8, len(c.quietness))
	weight := float32(c.period / tunedPeriod)
	var buffers [2][perFrame]ending
	var previous []ending
	for t, quietness := range c.quietness {
		current, strongest := buffers[t%2][:0], float32(0)
		for place, stored := range c.strengths[t*perFrame:][:perFrame] {
			strength, pitch := float32(stored)*(1.0/strengthScale), c.pitch(t*perFrame+place)
			if stored == 0 || pitch < low || pitch > high {
				continue
			}
			cost, origin := float32(switchCost), uint8(unvoicedPlace)
			for _, p := range previous {
				if through := p.cost + min(jumpCost*abs(pitch-p.pitch), maxJumpCost); through < cost {
					cost, origin = through, p.place
				}
			}
			cost += weight * (1 - strength*(trust+slope*(pitch-(low+high)/2)))
			current, strongest = append(current, ending{pitch, cost, uint8(place)}), max(strongest, strength)
			origins[t][place] = origin
		}
		unvoiced, origin := cheapest(previous, switchCost)
		origins[t][unvoicedPlace] = origin
		unvoiced += weight * (strongest - unvoicedBonus - quietBonus*float32(max(int(quietness)-quietKnee, 0)))
		for i := range current {
			current[i].cost -= unvoiced
		}
		previous = current
	}
	_, last = cheapest(previous, 0)
	return origins, last
}

// cheapest chooses between the unvoiced ending and the voiced ones, which pay a surcharge.
func cheapest(endings []ending, surcharge float32) (cost float32, place uint8) {
	place = unvoicedPlace
	for _, e := range endings {
		if e.cost+surcharge < cost {
			cost, place = e.cost+surcharge, e.place
		}
	}
	return cost, place
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
