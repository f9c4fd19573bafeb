package coordinator

import (
	"context"
	"fmt"

	"github.com/tutti-speech/tutti/internal/acoustic/adapt"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// transformFrames is as much of a speaker as one job holds, and ample for all
// the maps that a speaker can have. Shards are in order of hash, so the first are a fair sample.
const transformFrames = 1 << 17

type transformInput struct {
	State   state
	Search  hsmm.Search
	Options adapt.Options
}

// transformPlan estimates every speaker's transform, aligning through their last.
func transformPlan(recipe *Recipe, name, phase string, options adapt.Options, since int) planned {
	search := recipe.search(since)
	search.Audit = false
	return planned{step{name, kindTransform, phase, 4}, func(t *training, ctx context.Context) (found finding, err error) {
		in := transformInput{t.state(), search, options}
		transforms, err := remember(ctx, t.run, in, func() ([]protocol.TransformResult, error) {
			var work []protocol.TransformArgs
			for _, speech := range t.speechBySpeaker() {
				work = append(work, protocol.TransformArgs{Model: t.model, Speech: speech, Search: search, Options: options})
			}
			return callEach(ctx, t.run, protocol.Transform, work)
		})
		if err != nil {
			return found, err
		}
		t.transforms, t.maps = transforms, nil
		var sum MapCounts
		for _, transform := range transforms {
			counts := countMaps(transform.Maps)
			sum = MapCounts{sum.Spectrum + counts.Spectrum, sum.F0 + counts.F0, sum.Duration + counts.Duration}
			found.frames, t.maps = found.frames+transform.Frames, append(t.maps, transform.Maps)
		}
		found.note = fmt.Sprintf("%d mgc, %d lf0, %d duration transforms", sum.Spectrum, sum.F0, sum.Duration)
		return found, nil
	}}
}

// mostAveraged speakers give their mean closely enough.
const mostAveraged = 64

// average moves the model to the mean of its speakers, so that it can speak without a transform.
func (t *training) average(ctx context.Context) (_ finding, err error) {
	args, count := protocol.AverageArgs{Model: t.model}, min(len(t.totals), mostAveraged)
	for i := range count {
		args.Transforms = append(args.Transforms, t.transforms[t.totals[i*len(t.totals)/count].Speaker].Transform)
	}
	t.model, err = remember(ctx, t.run, args, func() (store.Hash, error) { return call(ctx, t.run, protocol.Average, args) })
	t.transforms = nil
	return finding{frames: t.total().Frames, note: plural(count, "speaker")}, err
}

// MapCounts says how many affine maps a speaker's transform has.
type MapCounts struct {
	Spectrum int `json:"mgc"`
	F0       int `json:"lf0"`
	Duration int `json:"duration"`
}

func countMaps(maps []int) MapCounts { return MapCounts{maps[0], maps[1], maps[len(maps)-1]} }

func (t *training) speechBySpeaker() [][]protocol.Aligned {
	speech, frames := make([][]protocol.Aligned, len(t.data.speakers)), make([]int, len(t.data.speakers))
	for b, batch := range t.data.batches {
		first := 0
		for i, part := range t.parts(batch) {
			own, s := &speech[part.Speaker], t.data.shards[b][i]
			if frames[part.Speaker] < transformFrames {
				if i == 0 || batch[i-1].Speaker != part.Speaker {
					*own = append(*own, protocol.Aligned{Alignment: t.alignments[b], First: first})
				}
				last := &(*own)[len(*own)-1]
				last.Parts = append(last.Parts, part)
			}
			frames[part.Speaker], first = frames[part.Speaker]+s.frames, first+len(s.utterances)
		}
	}
	return speech
}
