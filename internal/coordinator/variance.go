package coordinator

import (
	"context"
	"slices"

	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/synth"
)

// A voice's level is found from this many sentences, in at most that many jobs.
const levelSentences, levelJobs = 12, 4

type varianceInput struct {
	State    state
	Backend  protocol.Backend
	Analysis feature.Config
}

type varianceOutput struct {
	Variance synth.VarianceStatistics `json:"variance"`
	Peak     float64                  `json:"peak"`
}

// globalVariance measures how much natural speech varies within an utterance,
// and then how loud the voice becomes when it varies as much.
func (t *training) globalVariance(ctx context.Context) (finding, error) {
	in := varianceInput{t.state(), t.backend, t.recipe.analysis()}
	out, err := remember(ctx, t.run, in, func() (out varianceOutput, err error) {
		parts, err := callEach(ctx, t.run, protocol.Variance, perBatch(t, func(speech protocol.Aligned) protocol.VarianceArgs {
			return protocol.VarianceArgs{Streams: in.Analysis.Streams(), Speech: speech}
		}))
		if err != nil {
			return out, err
		}
		for _, part := range parts {
			out.Variance.Add(part)
		}
		some := t.data.batches[:min(levelJobs, len(t.data.batches))]
		peaks, err := each(ctx, t.run, some, func(ctx context.Context, _ int, batch []protocol.Part) (float64, error) {
			return call(ctx, t.run, protocol.Peak, protocol.PeakArgs{
				Model: t.model, Backend: t.backend, Analysis: in.Analysis, Variance: out.Variance, Transcript: batch[0].Transcript, Sentences: levelSentences / len(some),
			})
		})
		out.Peak = slices.Max(peaks)
		return out, err
	})
	t.variance, t.logGain = out.Variance.Estimate(), synth.SafeLogGain(out.Peak)
	return finding{frames: t.total().Frames, note: plural(t.total().Utterances, "utterance")}, err
}
