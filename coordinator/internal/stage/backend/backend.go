// Package backend holds the stages that make a voice speak: those of its back end, and global variance.
package backend

import (
	"encoding/json"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/latent"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// Train runs the stages of the recipe's back end, on speech that the HSMM has aligned.
func Train(r *engine.Run, s dataset.Speech, hsmm store.Hash, stress latent.Stress) protocol.Voice {
	in := s.Input
	backend := in.Recipe.Backend.Get()
	corpus := acoustic.Corpus{
		Setup: in.Setup(s.Frames), Questions: in.Questions, ToneQuestions: s.ToneQuestions(),
		Speech: s.Aligned(), StressedStreams: in.Recipe.StressedStreams(),
	}
	if stress.Transcripts != nil {
		s.SetTranscripts(stress.Transcripts)
		corpus.Stressed = s.Aligned()
	}
	var kinds rpc.Kinds
	for _, handler := range backend.Jobs() {
		kinds = append(kinds, handler.Kind)
	}
	type output struct {
		Object store.Hash `json:"object"`
		Note   string     `json:"note"`
	}
	run := func(stage acoustic.Stage, train func(acoustic.Cluster) (store.Hash, string, error)) store.Hash {
		memo := engine.Memo[output]{Name: stage.Name, Version: stage.Version, Jobs: kinds}
		memo.Keeps = func(out output) []store.Hash { return engine.Only(out.Object) }
		var out output
		step := engine.Step{Name: stage.Title, Kind: stage.Kind, Phase: stage.Kind, Cost: stage.Cost}
		r.Stage(step, func(t *engine.Task) (err error) {
			out, err = memo.Remember(t, stage.Inputs, func() (out output, err error) {
				out.Object, out.Note, err = train(cluster{t})
				return out, err
			})
			t.Report(s.Total().Frames, out.Note)
			return err
		})
		return out.Object
	}
	return protocol.Voice{
		Analysis: in.Analysis(), Model: hsmm, Stress: stress.Hash,
		Backend: backend.Traits().Name, Parts: backend.Train(run, corpus),
	}
}

// cluster is a task as a back end sees it.
type cluster struct{ task *engine.Task }

func (c cluster) Call(kind rpc.Kind[any, any], args, result any) error {
	encoded, err := engine.Call(c.task, rpc.Kind[any, json.RawMessage](kind), args)
	if err != nil {
		return err
	}
	return json.Unmarshal(encoded, result)
}

func (c cluster) Each(n int, f acoustic.Mapper) ([]store.Hash, error) {
	return engine.Times(c.task, n, c.withProgress(n, f))
}

func (c cluster) Reduce(merge engine.Merge, n int, f acoustic.Mapper) ([]store.Hash, error) {
	return engine.Reduce(c.task, merge, n, c.withProgress(n, f))
}

func (c cluster) withProgress(n int, f acoustic.Mapper) func(*engine.Task, int) (store.Hash, error) {
	c.task.Expect(n)
	return func(t *engine.Task, i int) (store.Hash, error) {
		defer t.Advance(1)
		return f(cluster{t}, i)
	}
}

// Put stores what workers need of a voice, besides its HSMM, to generate parameters.
func Put(t *engine.Task, v *model.Voice, hsmm store.Hash) (stored protocol.Voice, err error) {
	stored = protocol.Voice{Analysis: v.Analysis, Model: hsmm, Backend: v.Traits().Name}
	stored.Parts, err = engine.Each(t, v.Parts(), func(t *engine.Task, _ int, part []byte) (store.Hash, error) {
		return t.Put(func() []byte { return part })
	})
	if err == nil && v.Stress != nil {
		stored.Stress, err = t.Put(v.Stress.Encode)
	}
	return stored, err
}

// Get gives a voice its stored HSMM and back end.
func Get(t *engine.Task, stored protocol.Voice, v *model.Voice) (err error) {
	if v.Model, err = engine.Get(t, stored.Model, hsmm.DecodeModel); err != nil {
		return err
	}
	parts, err := engine.Each(t, stored.Parts, func(t *engine.Task, _ int, part store.Hash) ([]byte, error) {
		return engine.Get(t, part, func(data []byte) ([]byte, error) { return data, nil })
	})
	if err != nil {
		return err
	}
	return v.SetBackend(stored.Backend, parts)
}
