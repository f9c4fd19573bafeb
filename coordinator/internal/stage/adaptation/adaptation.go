// Package adaptation holds the stages that fit an HSMM to speakers.
package adaptation

import (
	"fmt"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/clustering"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/adapt"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// Train is speaker adaptive training. It leaves each speaker's transform with the model.
func Train(r *engine.Run, s dataset.Speech, m baumwelch.Model) (dataset.Speech, baumwelch.Model) {
	settings := &s.Input.Recipe
	for round := range rounds(s.Input) {
		phase := fmt.Sprint("adaptive ", round+1)
		pass := baumwelch.Pass{Name: phase + ", transforms", Phase: phase, Since: 1}
		m = Transform(r, s, m, pass, settings.SATOptions())
		s, m = baumwelch.Reestimate(r, s, m, baumwelch.Pass{Name: phase + ", pass", Phase: phase}, settings.SAT.Passes)
	}
	return s, m
}

func rounds(in *input.Input) int {
	if len(in.Corpus.Speakers) < 2 {
		return 0
	}
	return in.Recipe.SAT.Rounds
}

// Align fits the model to each speaker first, as an average voice is like none of them.
func Align(r *engine.Run, s dataset.Speech, m baumwelch.Model) dataset.Speech {
	const phase = "alignment"
	options := s.Input.Recipe.SATOptions()
	m = Transform(r, s, m, baumwelch.Pass{Name: "transforms 1", Phase: phase}, options)
	if s.Input.Language != nil {
		s = baumwelch.Align(r, s, m, baumwelch.Pass{Name: "first alignment", Phase: phase})
		s = baumwelch.Choose(r, s, m, "choices")
	}
	m = Transform(r, s, m, baumwelch.Pass{Name: "transforms 2", Phase: phase}, options)
	s = baumwelch.Align(r, s, m, baumwelch.Pass{Name: "alignment", Phase: phase})
	return baumwelch.CheckAlignments(r, s)
}

var transformStage = engine.Map[protocol.TransformArgs, protocol.TransformResult]{
	Name: "transform", Version: 1, Job: protocol.Transform,
	Keeps: func(r protocol.TransformResult) []store.Hash { return engine.Only(r.Transform) },
}

// Transform estimates every speaker's transform, aligning through their last.
func Transform(r *engine.Run, s dataset.Speech, m baumwelch.Model, p baumwelch.Pass, o adapt.Options) baumwelch.Model {
	search := s.Input.Recipe.Search(p.Since)
	search.Audit, search.LabelTimes = false, p.LabelTimes
	r.Stage(engine.Step{Name: p.Name, Kind: "transform", Phase: p.Phase, Cost: 4}, func(t *engine.Task) (err error) {
		var work []protocol.TransformArgs
		for _, own := range bySpeaker(s, m) {
			work = append(work, protocol.TransformArgs{Model: m.Hash, Speech: own, Search: search, Options: o})
		}
		if m.Transforms, err = transformStage.Remember(t, work...); err != nil {
			return err
		}
		frames := 0
		for _, transform := range m.Transforms {
			frames += transform.Frames
		}
		maps := CountMaps(m.Transforms...)
		t.Report(frames, fmt.Sprintf("%d mgc, %d lf0, %d duration transforms", maps.Spectrum, maps.F0, maps.Duration))
		return nil
	})
	return m
}

// CountMaps counts the affine maps of some transforms.
func CountMaps(transforms ...protocol.TransformResult) (counts result.MapCounts) {
	for _, t := range transforms {
		counts.Spectrum += t.Maps[feature.MGC]
		counts.F0 += t.Maps[feature.LF0]
		counts.Duration += t.Maps[len(t.Maps)-1]
	}
	return counts
}

// maxSpeakerFrames is as much of a speaker as one job holds, and ample for all
// the maps that a speaker can have. Shards are in order of hash, so the first are a fair sample.
const maxSpeakerFrames = 1 << 17

func bySpeaker(s dataset.Speech, m baumwelch.Model) [][]acoustic.Batch {
	speech := make([][]acoustic.Batch, len(s.Speakers))
	frames := make([]int, len(s.Speakers))
	for b, batch := range s.Batches {
		first := 0
		for i, part := range m.Transformed(batch) {
			if own := &speech[part.Speaker]; frames[part.Speaker] < maxSpeakerFrames {
				if i == 0 || batch[i-1].Speaker != part.Speaker {
					*own = append(*own, acoustic.Batch{Alignment: s.Alignments[b], First: first})
				}
				last := &(*own)[len(*own)-1]
				last.Parts = append(last.Parts, part)
			}
			frames[part.Speaker] += s.Shards[b][i].Frames
			first += len(s.Shards[b][i].Utterances)
		}
	}
	return speech
}

var (
	averageStage = engine.Map[protocol.AverageArgs, store.Hash]{
		Name: "average", Version: 1, Job: protocol.Average, Keeps: engine.Only,
	}
	foldStage = engine.Map[protocol.FoldArgs, store.Hash]{Name: "fold", Version: 1, Job: protocol.Fold, Keeps: engine.Only}
)

// maxAveraged speakers give their mean closely enough.
const maxAveraged = 64

// Average moves a model from Train to the mean of its speakers, so that it can speak without a transform.
func Average(r *engine.Run, s dataset.Speech, m baumwelch.Model) store.Hash {
	if rounds(s.Input) == 0 {
		return m.Hash
	}
	step := engine.Step{Name: "average speaker", Kind: "transform", Phase: "average speaker", Cost: 0.3}
	r.Stage(step, func(t *engine.Task) (err error) {
		args := protocol.AverageArgs{Model: m.Hash}
		count := min(len(s.Totals), maxAveraged)
		for i := range count {
			speaker := s.Totals[i*len(s.Totals)/count].Speaker
			args.Transforms = append(args.Transforms, m.Transforms[speaker].Transform)
		}
		t.Report(s.Total().Frames, plural.Of(count, "speaker"))
		m.Hash, err = averageStage.RememberOne(t, args)
		return err
	})
	return m.Hash
}

// Fold makes the model of the one speaker whose transform m has.
func Fold(r *engine.Run, s dataset.Speech, m baumwelch.Model) (folded baumwelch.Model) {
	step := engine.Step{Name: "folding", Kind: "transform", Phase: "transformed", Cost: 0.2}
	r.Stage(step, func(t *engine.Task) (err error) {
		t.Report(s.Total().Frames, "")
		folded.Hash, err = foldStage.RememberOne(t, protocol.FoldArgs{Model: m.Hash, Transform: m.Transforms[0].Transform})
		return err
	})
	return folded
}

// MAP moves a speaker's model towards their speech, and lets its trees grow as far as that allows.
// A leaf's prior is first its folded self, and after a split its parent.
func MAP(r *engine.Run, s dataset.Speech, m baumwelch.Model) (dataset.Speech, baumwelch.Model) {
	settings := s.Input.Recipe.Adapt
	if settings.Method != recipe.CSMAPLRMAP {
		return s, m
	}
	const passes = 2
	m.Prior = m.Hash
	s, m = baumwelch.Reestimate(r, s, m, baumwelch.Pass{Name: "MAP", Phase: "MAP", LabelTimes: settings.LabelTimes},
		passes)
	if settings.GrowTrees {
		s, m = clustering.GrowOn(r, s, m)
		// As in training, the last passes let states settle where voicing changes, whatever the labels say.
		s, m = baumwelch.Reestimate(r, s, m, baumwelch.Pass{Name: "grown, MAP", Phase: "grown"}, passes)
	}
	return s, baumwelch.Model{Hash: m.Hash}
}
