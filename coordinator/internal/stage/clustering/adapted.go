package clustering

import (
	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

type growOnOutput struct {
	Model store.Hash `json:"model"`
	Note  string     `json:"note"`
}

var growOnStage = engine.Memo[growOnOutput]{
	Name: "grow on", Version: 1, Jobs: rpc.Kinds{protocol.Pose, protocol.Partition, protocol.Finish},
	Keeps: func(out growOnOutput) []store.Hash { return engine.Only(out.Model) },
}

// GrowOn splits the leaves of one speaker's model wherever their speech bears it. Each new
// leaf is a copy of its parent, so the model is the prior for passes that tell them apart.
func GrowOn(r *engine.Run, s dataset.Speech, m baumwelch.Model) (dataset.Speech, baumwelch.Model) {
	settings := &s.Input.Recipe
	pass := baumwelch.Pass{Name: "untied", Phase: "untied", Since: 1, LabelTimes: settings.Adapt.LabelTimes}
	s, untied := baumwelch.Untie(r, s, m, pass)
	step := engine.Step{Name: "growing trees", Kind: "cluster", Phase: "growing trees", Cost: 7}
	r.Stage(step, func(t *engine.Task) error {
		styles := s.Input.StylesForGrowingOn(s.ToneQuestions())
		in := clusterInput{Model: m.Hash, Untied: untied, Clustering: rules(s, recipe.Pooled, styles)}
		in.Clustering.Factor = settings.Adapt.MDLFactor
		out, err := growOnStage.Remember(t, in, func() (out growOnOutput, err error) {
			parent, err := engine.Get(t, in.Model, hsmm.DecodeModel)
			if err != nil {
				return out, err
			}
			trees, err := growTrees(t, in, parent.Streams, parent.Banks, settings.Jobs.TreeRows)
			if err != nil {
				return out, err
			}
			split := parent.Split(trees)
			out.Note = LeafCounts(split)
			out.Model, err = t.PutOutput(split.Encode)
			return out, err
		})
		m = baumwelch.Model{Hash: out.Model, Prior: out.Model}
		t.Report(s.Total().Frames, out.Note)
		return err
	})
	return s, m
}
