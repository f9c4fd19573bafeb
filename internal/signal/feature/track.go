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

	// A voiced frame costs 1 - correlation · (strengthWeight + pitchBias · (ln F0 - the middle of the range)).
	strengthWeight = 0.88
	pitchBias      = 0.2 // a multiple of the true period correlates as well as it does

	// An unvoiced frame costs its best correlation, less these.
	unvoicedBonus = 0.15
	quietBonus    = 0.04 // for each decibel of quietness beyond quietKnee
	quietKnee     = 19

	jumpCost    = 3 // for each unit of ln F0 between neighbours
	maxJumpCost = 2.4
	switchCost  = 0.75 // between voiced and unvoiced
)

// unvoicedState is the Viterbi state after those of a frame's candidates.
const unvoicedState = maxCandidates

// pathEnd is the cheapest track that ends in one candidate. Its cost is relative
// to the cheapest that ends unvoiced, which keeps costs small in long recordings.
type pathEnd struct {
	pitch, cost float32
	state       uint8
}

// LogF0 returns the natural log of each frame's F0 in Hz, or Unvoiced. It is the
// cheapest path through the candidates that lie within the range, unless the
// analysis was read from files with a track of their own.
func (a *Analysis) LogF0(within PitchRange) []float32 {
	if len(a.track) > 0 {
		return slices.Clone(a.track)
	}
	c := &a.pitch
	backpointers, state := c.viterbi(float32(math.Log(within.Low)), float32(math.Log(within.High)))
	track := make([]float32, len(backpointers))
	for t := len(track) - 1; t >= 0; t-- {
		track[t] = Unvoiced
		if state != unvoicedState {
			track[t] = c.pitch(t*maxCandidates + int(state))
		}
		state = backpointers[t][state]
	}
	return track
}

func (c *candidates) pitch(i int) float32 { return float32(c.pitches[i]) * (1.0 / pitchScale) }

// viterbi returns the best predecessor of each state in each frame, and the best
// state in the last.
func (c *candidates) viterbi(low, high float32) (backpointers [][maxCandidates + 1]uint8, last uint8) {
	backpointers = make([][maxCandidates + 1]uint8, len(c.quietness))
	weight := float32(c.period / tunedPeriod)
	var buffers [2][maxCandidates]pathEnd
	var previous []pathEnd
	for t, quietness := range c.quietness {
		current := buffers[t%2][:0]
		var strongest float32
		for state, stored := range c.strengths[t*maxCandidates:][:maxCandidates] {
			strength := float32(stored) * (1.0 / strengthScale)
			pitch := c.pitch(t*maxCandidates + state)
			if stored == 0 || pitch < low || pitch > high {
				continue
			}
			cost, predecessor := float32(switchCost), uint8(unvoicedState)
			for _, p := range previous {
				if through := p.cost + min(jumpCost*abs(pitch-p.pitch), maxJumpCost); through < cost {
					cost, predecessor = through, p.state
				}
			}
			cost += weight * (1 - strength*(strengthWeight+pitchBias*(pitch-(low+high)/2)))
			current = append(current, pathEnd{pitch, cost, uint8(state)})
			strongest = max(strongest, strength)
			backpointers[t][state] = predecessor
		}
		unvoiced, predecessor := cheapest(previous, switchCost)
		backpointers[t][unvoicedState] = predecessor
		unvoiced += weight * (strongest - unvoicedBonus - quietBonus*float32(max(int(quietness)-quietKnee, 0)))
		for i := range current {
			current[i].cost -= unvoiced
		}
		previous = current
	}
	_, last = cheapest(previous, 0)
	return backpointers, last
}

// cheapest chooses between the unvoiced path and the voiced ones, which pay a surcharge.
func cheapest(ends []pathEnd, surcharge float32) (cost float32, state uint8) {
	state = unvoicedState
	for _, e := range ends {
		if e.cost+surcharge < cost {
			cost, state = e.cost+surcharge, e.state
		}
	}
	return cost, state
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
