package phones

import "slices"

// alignment gives each step of an utterance a state of one of its phones.
type alignment struct {
	phones []int
	places []int // by step: states times the phone's place, plus its state
}

// evenAlignment shares each phone's time evenly among its states. The ends are in frames.
func (f frontEnd) evenAlignment(phones, ends []int) alignment {
	frames := ends[len(ends)-1]
	a := alignment{phones, make([]int, f.steps(frames))}
	i, start := 0, 0
	for step := range a.places {
		t := min(step*f.step+f.step/2, frames-1)
		for t >= ends[i] {
			i, start = i+1, ends[i]
		}
		state := (2*(t-start) + 1) * states / (2 * (ends[i] - start))
		if phones[i] == 0 { // only the edges of a pause depend on its neighbours
			state = pauseState(state, (t-start)/f.step, (ends[i]-1-t)/f.step)
		}
		a.places[step] = i*states + state
	}
	return a
}

func pauseState(even, before, after int) int {
	const edge = 4 // steps
	if even == head && before < edge || even == tail && after < edge {
		return even
	}
	return min(max(even, head+1), tail-1)
}

// density returns that of a place, without regard to the phone's neighbours.
func (a alignment) density(place int) density {
	return ownDensity(a.phones[place/states], place%states)
}

const (
	alignmentBand = 5    // places by which realignment may move a step
	skipCost      = 60.0 // of passing over a state, as a squared distance
)

// realign moves the steps to the path whose means lie nearest to the points, by Viterbi search within
// a band. A state may be skipped, as a phone may be shorter than its states. With no path nothing moves.
func (m *Model) realign(a alignment, points []float32) {
	const width = 2*alignmentBand + 1
	last := len(a.phones)*states - 1
	moves := make([][width]uint8, len(a.places))
	// Scores are by place, from the lowest of the band.
	before, from := [width]float64(slices.Repeat([]float64{impossible}, width)), -1
	before[0] = 0
	for step, centre := range a.places {
		var now [width]float64
		lowest := centre - alignmentBand
		for k := range now {
			now[k] = impossible
			place := lowest + k
			if place < 0 || place > last {
				continue
			}
			for move, cost := range [...]float64{0, 0, skipCost} {
				if i := place - move - from; i >= 0 && i < width && before[i]-cost > now[k] {
					now[k], moves[step][k] = before[i]-cost, uint8(move)
				}
			}
			if now[k] > impossible {
				now[k] -= squaredDistance(m.mean(a.density(place)), points[step*pointWidth:])
			}
		}
		before, from = now, lowest
	}
	if last-from >= width || !(before[last-from] > impossible) {
		return
	}
	for step, place := len(a.places)-1, last; step >= 0; step-- {
		move := moves[step][place-a.places[step]+alignmentBand]
		a.places[step] = place
		place -= int(move)
	}
}

func squaredDistance(mean, point []float32) float64 {
	a, b := (*[dims]float32)(mean), (*[dims]float32)(point)
	var sums [3]float32 // apart, so that the additions overlap
	for d := 0; d < dims; d += 3 {
		x, y, z := a[d]-b[d], a[d+1]-b[d+1], a[d+2]-b[d+2]
		sums = [3]float32{sums[0] + x*x, sums[1] + y*y, sums[2] + z*z}
	}
	return float64(sums[0] + sums[1] + sums[2])
}
