package coordinator

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/protocol"
)

// Beyond evenBatches, batches grow along with their number, since each costs a
// set of statistics that grows with the corpus too. None exceeds largestBatch frames.
const (
	evenBatches  = 16
	largestBatch = 1 << 18
)

// cachedFrames is the largest corpus whose shards workers keep: about 200 MB of them.
const cachedFrames = 2 << 20

// arrange orders the speakers, and cuts their shards into batches of like size.
func (d *dataset) arrange(batchFrames int) {
	for _, speaker := range d.speakers {
		d.skipped = append(d.skipped, speaker.skipped...)
		d.Add(speaker.coverage)
		d.doubts = append(d.doubts, speaker.doubts...)
		d.recorded = append(d.recorded, speaker.recorded...)
	}
	d.speakers = slices.DeleteFunc(d.speakers, func(s *speakerData) bool { return len(s.shards) == 0 })
	slices.SortStableFunc(d.speakers, func(a, b *speakerData) int {
		return slices.CompareFunc(a.shards, b.shards, func(a, b shardData) int {
			return cmp.Or(bytes.Compare(a.Shard[:], b.Shard[:]), bytes.Compare(a.labels[:], b.labels[:]))
		})
	})
	for _, speaker := range d.speakers {
		d.frames += speaker.usableFrames()
	}
	count := batchCount(d.frames, batchFrames)
	d.speakers = deal(d.speakers, (*speakerData).usableFrames, count)

	var sizes []int
	for _, speaker := range d.speakers {
		for _, s := range speaker.shards {
			sizes = append(sizes, s.usableFrames())
		}
	}
	var batches [][]protocol.Part
	batchOf := tree.Cohorts(sizes, count, 0)
	for i, speaker := range d.speakers {
		for j, s := range speaker.shards {
			b := int(batchOf[0])
			if batchOf = batchOf[1:]; b == len(batches) {
				batches, d.shards = append(batches, nil), append(d.shards, nil)
			}
			d.shards[b] = append(d.shards[b], &speaker.shards[j])
			batches[b] = append(batches[b], protocol.Part{Speaker: i, Shard: s.Shard, Transcript: s.transcript, Uncached: d.frames > cachedFrames})
		}
	}
	d.setBatches(batches)
	d.origin = d.id
}

// deal orders items so that they can be cut into runs of nearly equal weight, since
// a pass lasts as long as its largest job. Heaviest first, each joins the lightest run.
func deal[T any](items []T, weight func(T) int, runs int) []T {
	weights, order := make([]int, len(items)), make([]int, len(items))
	for i, item := range items {
		weights[i], order[i] = weight(item), i
	}
	slices.SortStableFunc(order, func(a, b int) int { return weights[b] - weights[a] })
	dealt, totals := make([][]T, min(runs, len(items))), make([]int, min(runs, len(items)))
	for _, i := range order {
		lightest := slices.Index(totals, slices.Min(totals))
		dealt[lightest], totals[lightest] = append(dealt[lightest], items[i]), totals[lightest]+weights[i]
	}
	return slices.Concat(dealt...)
}

// batchCount is a multiple of four, or a power of two, as numbers of processors tend to be.
func batchCount(frames, batchFrames int) int {
	count := (max(frames, 1)-1)/batchFrames + 1
	if 4 < count && count <= evenBatches {
		return (count + 3) &^ 3
	}
	if count > evenBatches {
		count = int(math.Ceil(math.Sqrt(float64(evenBatches * count))))
	}
	return max(1<<bits.Len(uint(count-1)), frames/max(largestBatch, batchFrames))
}

// sample returns the numbers of batches that hold about so many frames. Batches
// are in order of speaker, so evenly spaced ones are a fair sample.
func (d *dataset) sample(frames int) []int {
	taken := len(d.batches)
	if d.frames > frames {
		taken = max(len(d.batches)*frames/d.frames, 1)
	}
	return spread(taken, len(d.batches))
}

// spread returns count numbers below n, evenly spaced.
func spread(count, n int) []int {
	numbers := make([]int, count)
	for i := range numbers {
		numbers[i] = (2*i + 1) * n / (2 * count)
	}
	return numbers
}
