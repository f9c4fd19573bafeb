package backend

import (
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/synth"
)

// A voice's level is found from this many sentences, in at most that many jobs.
const levelSentences, levelJobs = 12, 4

// Variance is a voice's global variance, with the gain that leaves room for it.
type Variance struct {
	Streams []acoustic.GlobalVariance `json:"streams"`
	LogGain float32                   `json:"log_gain"`
}

var varianceStage = engine.Memo[Variance]{
	Name: "global variance", Version: 1, Jobs: rpc.Kinds{protocol.Variance, protocol.Peak},
}

// MeasureVariance measures how much natural speech varies within an utterance,
// and then how loud the voice becomes when it varies as much.
func MeasureVariance(r *engine.Run, s dataset.Speech, v protocol.Voice) (out Variance) {
	if !s.Input.Recipe.GlobalVariance {
		return out
	}
	step := engine.Step{Name: "global variance", Kind: "variance", Phase: "global variance", Cost: 0.3}
	r.Stage(step, func(t *engine.Task) (err error) {
		s.ReportUtterances(t)
		out, err = varianceStage.Remember(t, []any{s.ID, s.Alignments, v}, func() (Variance, error) {
			return measureVariance(t, s, v)
		})
		return err
	})
	return out
}

func measureVariance(t *engine.Task, s dataset.Speech, v protocol.Voice) (Variance, error) {
	parts, err := engine.CallEach(t, protocol.Variance, dataset.PerBatch(&s, func(b acoustic.Batch) protocol.VarianceArgs {
		return protocol.VarianceArgs{Streams: v.Analysis.Streams(), Speech: b}
	}))
	if err != nil {
		return Variance{}, err
	}
	var sum acoustic.VarianceStatistics
	for _, part := range parts {
		sum.Add(part)
	}
	jobs := min(levelJobs, len(s.Batches))
	peaks, err := engine.Times(t, jobs, func(t *engine.Task, b int) (float64, error) {
		return engine.Call(t, protocol.Peak, protocol.PeakArgs{
			Voice: v, Variance: sum, Transcript: s.Batches[b][0].Transcript, Sentences: levelSentences / jobs,
		})
	})
	return Variance{sum.Estimate(), synth.SafeLogGain(slices.Max(peaks))}, err
}
