package coordinator

import (
	"context"
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

type clusterInput struct {
	Model      store.Hash
	Untied     untiedOutput
	Clustering hsmm.Clustering
	Estimation hsmm.Estimation
}

type clusterOutput struct {
	Model  store.Hash `json:"model"`
	Note   string     `json:"note"`
	Stumps int        `json:"stumps"` // trees that the quorum kept to one leaf
	Coarse bool       `json:"coarse"` // the spectrum has fewer leaves in all than there are phones
}

func (t *training) method() string {
	switch method := t.recipe.Clustering.Method; {
	case method != methodAuto:
		return method
	case len(t.data.speakers) > 1:
		return methodSharedTree
	default:
		return methodPooled
	}
}

func (t *training) clustering() hsmm.Clustering {
	settings, shared := t.recipe.Clustering, t.recipe.Clustering.SharedTree
	c := hsmm.Clustering{
		Questions: t.data.input.Questions.Len(), Factor: settings.MDLFactor, Quorum: 1,
		MinOccupancy: settings.MinOccupancy, MinDurationOccupancy: settings.MinDurationOccupancy,
		Cohort: make([]int32, len(t.data.speakers)), Styles: t.styles,
	}
	if t.method() == methodPooled {
		return c
	}
	// Speakers left without utterances join a neighbour's cohort: in one of
	// their own they would block every split.
	frames := make([]int, len(t.totals))
	for i, totals := range t.totals {
		frames[i] = totals.Frames
	}
	for i, cohort := range tree.Cohorts(frames, shared.Cohorts, int(60*shared.CohortMinutes/t.recipe.analysis().FrameSeconds())) {
		end := len(c.Cohort)
		if i+1 < len(t.totals) {
			end = t.totals[i+1].Speaker
		}
		for speaker := t.totals[i].Speaker; speaker < end; speaker++ {
			c.Cohort[speaker] = cohort
		}
	}
	c.Factor, c.Quorum, c.MinCohortOccupancy, c.Normalise = shared.MDLFactor, shared.Quorum, shared.MinOccupancy, shared.Normalise
	return c
}

// cluster grows new trees from the last untied pass, and estimates their leaves.
func (t *training) cluster(ctx context.Context) (_ finding, err error) {
	if t.styles, err = t.data.input.styles(t.data.ToneQuestions); err != nil {
		return finding{}, err
	}
	in := clusterInput{t.model, t.untied, t.clustering(), t.recipe.estimation()}
	out, err := remember(ctx, t.run, in, func() (clusterOutput, error) { return t.growAndTie(ctx, in) })
	if out.Stumps > 0 {
		t.warn("some trees have one leaf, because a cohort had too little data for any split; see who blocked splits in the report, and lower clustering.shared_tree.quorum or leave those speakers out")
	} else if out.Coarse {
		t.warn("the spectrum's trees are too small to tell the phones apart; train on more speech, and check that the questions ask about these labels' phones")
	}
	t.model, t.cohorts = out.Model, in.Clustering.Cohort
	return finding{frames: t.total().Frames, note: out.Note}, err
}

func (t *training) growAndTie(ctx context.Context, in clusterInput) (out clusterOutput, err error) {
	problems, err := call(ctx, t.run, protocol.Pose, protocol.PoseArgs{Model: in.Model, Residuals: in.Untied.Residuals, Clustering: in.Clustering})
	if err != nil {
		return out, err
	}
	stageOf(ctx).Expect(len(problems) + 1)
	wide := newTableLayout(in.Untied.Batches, in.Clustering.Cohort, t.recipe.Jobs.TreeRows, 1)
	narrow := newTableLayout(in.Untied.Batches, in.Clustering.Cohort, t.recipe.Jobs.TreeRows, narrowShare)
	trees, err := each(ctx, t.run, problems, func(ctx context.Context, bank int, posed protocol.Posed) (*tree.Tree, error) {
		defer stageOf(ctx).Advance(1)
		layout := narrow
		if bank < hsmm.States {
			layout = wide
		}
		grown, err := (&grower{t.run, layout, bank, posed}).grow(ctx)
		if err != nil {
			return nil, fmt.Errorf("the tree of %s: %w", treeOf(t.recipe.analysis().Streams(), bank), err)
		}
		return grown, nil
	})
	if err != nil {
		return out, err
	}

	aligning, err := get(ctx, t.run, in.Model, hsmm.DecodeModel)
	if err != nil {
		return out, err
	}
	structure := aligning.WithTrees(trees, in.Clustering.Questions)
	blank, err := t.put(ctx, structure.Encode)
	if err != nil {
		return out, err
	}
	stageOf(ctx).discardLater(blank)
	sums, err := reduce(ctx, t.run, protocol.Merge, len(in.Untied.Batches), func(ctx context.Context, i int) (store.Hash, error) {
		return call(ctx, t.run, protocol.Tie, protocol.TieArgs{Model: blank, Contexts: in.Untied.Batches[i].Contexts, Tables: in.Untied.Batches[i].Tables})
	})
	if err != nil {
		return out, err
	}
	out.Model, err = call(ctx, t.run, protocol.Estimate, protocol.EstimateArgs{Model: blank, Statistics: sums, Estimation: in.Estimation})
	for _, grown := range trees {
		if len(grown.Nodes) == 0 && grown.Blocked != nil {
			out.Stumps++
		}
	}
	leaves := 0
	for state := range hsmm.States {
		leaves += structure.Leaves(state)
	}
	out.Coarse = leaves < len(structure.Phones)
	out.Note = leafCounts(structure)
	return out, err
}

func leafCounts(m *hsmm.Model) string {
	var counts []string
	for k, stream := range m.Streams {
		leaves := 0
		for state := range hsmm.States {
			leaves += m.Leaves(k*hsmm.States + state)
		}
		counts = append(counts, fmt.Sprint(leaves, " ", stream.Name))
	}
	return fmt.Sprintf("%s, %d duration leaves", strings.Join(counts, ", "), m.Leaves(m.DurationBank()))
}
