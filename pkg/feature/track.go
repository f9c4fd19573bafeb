package feature

import "math"

// Unvoiced is the log F0 of a frame that has none, as in HTS.
const Unvoiced = -1e10

// LogF0 returns the natural log of each frame's F0 in Hz, or Unvoiced. It is
// the cheapest path through the candidates within the range.
func (a *Analysis) LogF0(within PitchRange) []float32 {
	const unvoiced = perFrame
	c := &a.pitch
	low, high := float32(math.Log(within.Low)), float32(math.Log(within.High))
	frames := len(c.quietness)
	scale := float32(0.005 / c.period)
	type state struct {
		pitch, cost float32
		place       uint8
	}
	var buffers [2][perFrame]state
	var previous []state
	var silent float32
	from := make([][perFrame + 1]uint8, frames)
	for t := range frames {
		rise := float32(P.Rise) * (float32(c.quietness[max(t-2, 0)]) - float32(c.quietness[min(t+1, frames-1)])) / 2
		onset, offset := scale*max(float32(P.Switch)-rise, 0.05), scale*max(float32(P.Switch)+rise, 0.05)
		current := buffers[t%2][:0]
		var strongest float32
		for place := range perFrame {
			strength, pitch := float32(c.strengths[t*perFrame+place])/strengthUnit, float32(c.pitches[t*perFrame+place])/pitchScale
			if strength == 0 {
				break
			}
			if pitch < low || pitch > high {
				continue
			}
			strongest = max(strongest, strength)
			best, origin := silent+onset, uint8(unvoiced)
			for _, p := range previous {
				jump := max(pitch-p.pitch, p.pitch-pitch)
				if cost := p.cost + scale*scale*min(float32(P.Jump)*jump, float32(P.Cap)); cost < best {
					best, origin = cost, p.place
				}
			}
			from[t][place] = origin
			current = append(current, state{pitch, best + 1 - strength*(1-float32(P.Lag)*(high-pitch)), uint8(place)})
		}
		from[t][unvoiced] = unvoiced
		for _, p := range previous {
			if cost := p.cost + offset; cost < silent {
				silent, from[t][unvoiced] = cost, p.place
			}
		}
		quiet := (float32(c.quietness[t]) - headroom) / 2
		silent += float32(P.Bias) + float32(P.Peak)*strongest - float32(P.Quiet)*max(quiet-float32(P.Knee), 0) - float32(P.Loud)*quiet
		for i := range current {
			current[i].cost -= silent
		}
		previous, silent = current, 0
	}
	place := uint8(unvoiced)
	for _, p := range previous {
		if p.cost < silent {
			silent, place = p.cost, p.place
		}
	}
	track := make([]float32, frames)
	for t := frames - 1; t >= 0; t-- {
		track[t] = Unvoiced
		if place != unvoiced {
			track[t] = float32(c.pitches[t*perFrame+int(place)]) / pitchScale
		}
		place = from[t][place]
	}
	return track
}
