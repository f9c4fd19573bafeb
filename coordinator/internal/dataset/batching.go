package dataset

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
)

// Beyond evenBatches, batches grow along with their number, since each costs a
// set of statistics that grows with the corpus too. None exceeds maxBatchFrames frames.
const (
	evenBatches    = 16
	maxBatchFrames = 1 << 18
)

// cachedFrames is the largest corpus whose shards workers keep: about 200 MB of them.
const cachedFrames = 2 << 20

// arrange orders the speakers, and cuts their shards into batches of like size.
func (d *Dataset) arrange(batchFrames int) {
	for _, speaker := range d.Speakers {
		d.skipped = append(d.skipped, speaker.skipped...)
		d.Add(speaker.coverage)
		d.warnings = append(d.warnings, speaker.warnings...)
		d.Recorded = append(d.Recorded, speaker.recorded...)
	}
	d.Speakers = slices.DeleteFunc(d.Speakers, func(s *Speaker) bool { return len(s.Shards) == 0 })
	slices.SortStableFunc(d.Speakers, func(a, b *Speaker) int {
		return slices.CompareFunc(a.Shards, b.Shards, func(a, b Shard) int {
			return cmp.Or(bytes.Compare(a.Shard[:], b.Shard[:]), bytes.Compare(a.labels[:], b.labels[:]))
		})
	})
	for _, speaker := range d.Speakers {
		d.Frames += speaker.usableFrames()
	}
	count := BatchCount(d.Frames, batchFrames)
	d.Speakers = balance(d.Speakers, (*Speaker).usableFrames, count)

	var sizes []int
	for _, speaker := range d.Speakers {
		for _, s := range speaker.Shards {
			sizes = append(sizes, s.usableFrames())
		}
	}
	var batches [][]acoustic.BatchPart
	batchOf := tree.Cohorts(sizes, count, 0)
	for i, speaker := range d.Speakers {
		for j, s := range speaker.Shards {
			b := int(batchOf[0])
			batchOf = batchOf[1:]
			if b == len(batches) {
				batches = append(batches, nil)
				d.Shards = append(d.Shards, nil)
			}
			d.Shards[b] = append(d.Shards[b], &speaker.Shards[j])
			batches[b] = append(batches[b], acoustic.BatchPart{
				Speaker: i, Shard: s.Shard, Transcript: s.Transcript, Uncached: d.Frames > cachedFrames,
			})
		}
	}
	d.SetBatches(batches)
	d.Origin = d.ID
}

// balance orders items so that they can be cut into runs of nearly equal weight, since
// a pass lasts as long as its largest job. Heaviest first, each joins the lightest run.
func balance[T any](items []T, weight func(T) int, runs int) []T {
	weights, order := make([]int, len(items)), make([]int, len(items))
	for i, item := range items {
		weights[i], order[i] = weight(item), i
	}
	slices.SortStableFunc(order, func(a, b int) int { return weights[b] - weights[a] })
	runs = min(runs, len(items))
	members, totals := make([][]T, runs), make([]int, runs)
	for _, i := range order {
		lightest := slices.Index(totals, slices.Min(totals))
		members[lightest] = append(members[lightest], items[i])
		totals[lightest] += weights[i]
	}
	return slices.Concat(members...)
}

// BatchCount is a multiple of four, or a power of two, as numbers of processors tend to be.
func BatchCount(frames, batchFrames int) int {
	count := (max(frames, 1)-1)/batchFrames + 1
	if 4 < count && count <= evenBatches {
		return (count + 3) &^ 3
	}
	if count > evenBatches {
		count = int(math.Ceil(math.Sqrt(float64(evenBatches * count))))
	}
	return max(1<<bits.Len(uint(count-1)), frames/max(maxBatchFrames, batchFrames))
}

// Subset returns the numbers of batches that hold about so many frames. Batches
// are in order of speaker, so evenly spaced ones are a fair sample.
func (d *Dataset) Subset(frames int) []int {
	taken := len(d.Batches)
	if d.Frames > frames {
		taken = max(len(d.Batches)*frames/d.Frames, 1)
	}
	return Spread(taken, len(d.Batches))
}

// Spread returns count numbers below n, evenly spaced.
func Spread(count, n int) []int {
	numbers := make([]int, count)
	for i := range numbers {
		numbers[i] = (2*i + 1) * n / (2 * count)
	}
	return numbers
}
