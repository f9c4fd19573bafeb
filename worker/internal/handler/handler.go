// Package handler runs each kind of job.
package handler

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/backends"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

// All lists the handler of every kind of job, the back ends' too.
func All() []rpc.Handler[*task.Task] {
	all := []rpc.Handler[*task.Task]{
		rpc.Handle(protocol.Analyse, analyse),
		rpc.Handle(protocol.Shard, makeShard),

		rpc.Handle(protocol.Transcribe, transcribe),
		rpc.Handle(protocol.Choose, choose),

		rpc.Handle(protocol.Accumulate, accumulate),
		rpc.Handle(protocol.Doubt, doubt),
		rpc.Handle(protocol.Merge, mergeStatistics),
		rpc.Store(protocol.Estimate, estimate),
		rpc.Store(protocol.Tie, tie),

		rpc.Handle(protocol.Pose, pose),
		rpc.Store(protocol.Tally, tally),
		rpc.Store(protocol.MergeTallies, sumTallies),
		rpc.Store(protocol.Score, scoreSplits),
		rpc.Handle(protocol.Partition, partition),
		rpc.Handle(protocol.Finish, finish),

		rpc.Handle(protocol.Transform, transform),
		rpc.Store(protocol.Fold, fold),
		rpc.Store(protocol.EstimateMAP, estimateMAP),
		rpc.Store(protocol.Average, average),

		rpc.Handle(protocol.Variance, variance),
		rpc.Handle(protocol.Peak, peak),
		rpc.Handle(protocol.Evaluate, evaluate),

		rpc.Handle(protocol.MeasureSyllables, measureSyllables),
		rpc.Store(protocol.AccumulateTones, accumulateTones),
		rpc.Store(protocol.EstimateTones, estimateTones),
		rpc.Store(protocol.TrainToneNetwork, trainToneNetwork),
		rpc.Handle(protocol.ClassifyTones, classifyTones),

		rpc.Handle(protocol.MeasureTonal, measureTonal),
		rpc.Handle(protocol.SetCodewords, setCodewords),

		rpc.Handle(protocol.MeasureContours, measureContours),
		rpc.Store(protocol.FitSpace, fitSpace),
		rpc.Store(protocol.SumLatents, sumLatents),
		rpc.Store(protocol.DifferentiateLatents, differentiateLatents),
		rpc.Handle(protocol.SetStress, setStress),
		rpc.Store(protocol.LearnStress, learnStress),

		rpc.Handle(protocol.FitFujisaki, fitFujisaki),
		rpc.Handle(protocol.FitStructural, fitStructural),

		rpc.Store(protocol.AccumulatePhones, accumulatePhones),
		rpc.Store(protocol.MergePhones, sumPhones),
		rpc.Store(protocol.EstimatePhones, estimatePhones),
		rpc.Store(protocol.CountWords, countWords),
		rpc.Store(protocol.MergeCounts, sumCounts),
		rpc.Store(protocol.TrimCounts, trimCounts),
		rpc.Handle(protocol.Recognise, recognise),
	}
	for _, h := range backends.Jobs() {
		run := func(t *task.Task, args []byte) ([]byte, error) { return h.Run(workspace{t}, args) }
		all = append(all, rpc.Handler[*task.Task]{Kind: h.Kind, Run: run})
	}
	return all
}

// workspace is a task as a back end's job sees it.
type workspace struct{ *task.Task }

func (w workspace) EachUtterance(batches []acoustic.Batch, f func(*acoustic.Utterance, []int)) error {
	if len(batches) == 0 {
		return errNoSpeech
	}
	release := w.Scope()
	for _, batch := range batches {
		s, err := readAlignedSpeech(w.Task, batch)
		if err == nil {
			err = s.each(w.Task, func(_ int, u *acoustic.Utterance, a hsmm.Alignment) { f(u, a.PhoneEnds()) })
		}
		if err != nil {
			return err
		}
		release()
	}
	return nil
}
