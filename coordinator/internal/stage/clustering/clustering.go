// Package clustering holds the stages that grow decision trees, and tie states by them.
package clustering

import (
	"fmt"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// Trees says how a model's trees were grown.
type Trees struct {
	Method  string
	Cohorts []int32 // of each speaker
	Styles  []hsmm.Style
}

// Round is an untied pass, clustering, and passes over the tied model. Rounds count from 1.
func Round(r *engine.Run, s dataset.Speech, m baumwelch.Model, round int) (dataset.Speech, baumwelch.Model, Trees) {
	settings := s.Input.Recipe.Training
	untied := fmt.Sprint("untied ", round)
	clustering := fmt.Sprint("clustering ", round)
	tied := fmt.Sprint("tied ", round)
	// The untied pass goes on with the model of the passes before it.
	pass := baumwelch.Pass{Name: untied, Phase: untied, Since: settings.TiedPasses}
	if round == 1 {
		pass.Since = settings.MonophonePasses
	}
	s, statistics := baumwelch.Untie(r, s, m, pass)
	var trees Trees
	r.Stage(engine.Step{Name: clustering, Kind: "cluster", Phase: clustering, Cost: 7}, func(t *engine.Task) (err error) {
		m.Hash, trees, err = cluster(t, s, m.Hash, statistics)
		return err
	})
	s, m = baumwelch.Reestimate(r, s, m, baumwelch.Pass{Name: tied + ", pass", Phase: tied}, settings.TiedPasses)
	return s, m, trees
}

type clusterInput struct {
	Model      store.Hash
	Untied     baumwelch.Untied
	Clustering hsmm.Clustering
	Estimation hsmm.Estimation
}

type clusterOutput struct {
	Model  store.Hash `json:"model"`
	Note   string     `json:"note"`
	Stumps int        `json:"stumps"` // trees that the quorum kept to one leaf
	Coarse bool       `json:"coarse"` // the spectrum has fewer leaves in all than there are phones
}

var clusterStage = engine.Memo[clusterOutput]{
	Name: "cluster", Version: 1,
	Jobs: rpc.Kinds{
		protocol.Pose, protocol.Tally, protocol.MergeTallies, protocol.Score, protocol.Partition, protocol.Finish,
		protocol.Tie, protocol.Merge, protocol.Estimate,
	},
	Keeps: func(out clusterOutput) []store.Hash { return engine.Only(out.Model) },
}

// cluster grows new trees from an untied pass, and estimates their leaves.
func cluster(t *engine.Task, s dataset.Speech, m store.Hash, untied baumwelch.Untied) (store.Hash, Trees, error) {
	settings := &s.Input.Recipe
	styles, err := s.Input.Styles(s.ToneQuestions())
	if err != nil {
		return m, Trees{}, err
	}
	method := settings.ClusteringMethod(len(s.Speakers))
	in := clusterInput{m, untied, rules(s, method, styles), settings.Estimation()}
	out, err := clusterStage.Remember(t, in, func() (clusterOutput, error) {
		trees, err := growTrees(t, in, s.Input.Analysis().Streams(), nil, settings.Jobs.TreeRows)
		if err != nil {
			return clusterOutput{}, err
		}
		return tie(t, in, trees)
	})
	if out.Stumps > 0 {
		t.Warn("some trees have one leaf, because a cohort had too little data for any split; see who blocked splits " +
			"in the report, and lower clustering.shared_tree.quorum or leave those speakers out")
	} else if out.Coarse {
		t.Warn("the spectrum's trees are too small to tell the phones apart; " +
			"train on more speech, and check that the questions ask about these labels' phones")
	}
	t.Report(s.Total().Frames, out.Note)
	return out.Model, Trees{method, in.Clustering.Cohort, styles}, err
}

func rules(s dataset.Speech, method string, styles []hsmm.Style) hsmm.Clustering {
	settings := s.Input.Recipe.Clustering
	c := hsmm.Clustering{
		Questions: s.Input.Questions.Len(), Factor: settings.MDLFactor, Quorum: 1,
		MinOccupancy: settings.MinOccupancy, MinDurationOccupancy: settings.MinDurationOccupancy,
		Cohort: make([]int32, len(s.Speakers)), Styles: styles,
	}
	if method == recipe.Pooled {
		return c
	}
	shared := settings.SharedTree
	c.Factor, c.Quorum = shared.MDLFactor, shared.Quorum
	if len(s.Speakers) > 1 { // one speaker's shared tree is the pooled one
		c.SpectrumFactor = shared.SpectrumFactor
	}
	c.MinCohortOccupancy, c.Normalise = shared.MinOccupancy, shared.Normalise
	frames := make([]int, len(s.Totals))
	for i, totals := range s.Totals {
		frames[i] = totals.Frames
	}
	// Speakers left without utterances join a neighbour's cohort: in one of
	// their own they would block every split.
	for i, cohort := range tree.Cohorts(frames, shared.Cohorts, int(60*shared.CohortMinutes/s.Labelling.FrameSeconds)) {
		end := len(c.Cohort)
		if i+1 < len(s.Totals) {
			end = s.Totals[i+1].Speaker
		}
		for speaker := s.Totals[i].Speaker; speaker < end; speaker++ {
			c.Cohort[speaker] = cohort
		}
	}
	return c
}

// growTrees starts from the trees of some banks or, if those are nil, from nothing.
func growTrees(
	t *engine.Task, in clusterInput, streams []feature.Stream, from []hsmm.Bank, jobRows int,
) ([]*tree.Tree, error) {
	args := protocol.PoseArgs{Model: in.Model, Residuals: in.Untied.Residuals, Clustering: in.Clustering}
	problems, err := engine.Call(t, protocol.Pose, args)
	if err != nil {
		return nil, err
	}
	t.Expect(len(problems) + 1)
	wide := newTableLayout(in.Untied.Batches, in.Clustering.Cohort, jobRows, 1)
	narrow := newTableLayout(in.Untied.Batches, in.Clustering.Cohort, jobRows, narrowShare)
	return engine.Each(t, problems, func(t *engine.Task, bank int, posed protocol.Posed) (*tree.Tree, error) {
		defer t.Advance(1)
		layout := narrow
		if bank < hsmm.States {
			layout = wide
		}
		growth := tree.NewGrowth(posed.Rule, layout.total, jobRows)
		if from != nil {
			growth = tree.NewGrowthFrom(posed.Rule, from[bank].Tree, layout.total, jobRows)
		}
		grown, err := (&grower{layout, bank, posed}).grow(t, growth)
		if err != nil {
			return nil, fmt.Errorf("the tree of %s: %w", result.TreeOf(streams, bank), err)
		}
		return grown, nil
	})
}

func tie(t *engine.Task, in clusterInput, trees []*tree.Tree) (out clusterOutput, err error) {
	aligning, err := engine.Get(t, in.Model, hsmm.DecodeModel)
	if err != nil {
		return out, err
	}
	structure := aligning.WithTrees(trees, in.Clustering.Questions)
	blank, err := t.PutOutput(structure.Encode)
	if err != nil {
		return out, err
	}
	batches := in.Untied.Batches
	sums, err := engine.Reduce(t, protocol.Merge, len(batches), func(t *engine.Task, i int) (store.Hash, error) {
		args := protocol.TieArgs{Model: blank, Contexts: batches[i].Contexts, Tables: batches[i].Tables}
		return engine.Call(t, protocol.Tie, args)
	})
	if err != nil {
		return out, err
	}
	for _, grown := range trees {
		if len(grown.Nodes) == 0 && grown.Blocked != nil {
			out.Stumps++
		}
	}
	out.Coarse = streamLeaves(structure, feature.MGC) < len(structure.Phones)
	out.Note = LeafCounts(structure)
	update := protocol.EstimateArgs{Model: blank, Statistics: sums, Estimation: in.Estimation}
	out.Model, err = engine.Call(t, protocol.Estimate, update)
	return out, err
}

func streamLeaves(m *hsmm.Model, stream int) (leaves int) {
	for state := range hsmm.States {
		leaves += m.Leaves(stream*hsmm.States + state)
	}
	return leaves
}

// LeafCounts describes the sizes of a model's trees.
func LeafCounts(m *hsmm.Model) (text string) {
	for k, stream := range m.Streams {
		text += fmt.Sprintf("%d %s, ", streamLeaves(m, k), stream.Name)
	}
	return fmt.Sprintf("%s%d duration leaves", text, m.Leaves(m.DurationBank()))
}
