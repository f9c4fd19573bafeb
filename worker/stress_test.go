package worker

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// lastMap keeps the arguments of a fit's last map.
type lastMap struct {
	gplvm.LocalMapper
	shard    *gplvm.Shard
	adjoints *gplvm.Adjoints
}

func (l *lastMap) Differentiate(shards []*gplvm.Shard, a *gplvm.Adjoints) ([]*gplvm.Gradient, error) {
	l.shard, l.adjoints = shards[0], a
	return l.LocalMapper.Differentiate(shards, a)
}

func TestStressJobsTakeLabelTimesAndRefuseNonsense(t *testing.T) {
	w := testWorker(openStore(t), 1<<20)
	var objects []store.Hash
	put := func(value interface{ Encode() []byte }) store.Hash {
		hash, err := w.Store.Put(t.Context(), value.Encode())
		check(t, err)
		objects = append(objects, hash)
		return hash
	}
	run := func(kind string, args any) (rpc.Record, error) {
		encoded, err := json.Marshal(args)
		check(t, err)
		job := rpc.Job{Kind: kind, Version: w.handlers[kind].Version, Class: kernel.Class(), Args: encoded}
		var record rpc.Record
		if _, err = w.execute(t.Context(), job); err == nil {
			body, _, _ := w.Store.GetRecord(t.Context(), rpc.ResultRecords, job.ID())
			check(t, json.Unmarshal(body, &record))
		}
		return record, err
	}
	good := map[string]any{}
	made := func(kind string, args any) (store.Hash, []byte) {
		record, err := run(kind, args)
		check(t, err)
		data, err := w.Store.Get(t.Context(), record.Outputs[0])
		check(t, err)
		good[kind], objects = args, append(objects, record.Outputs[0])
		return record.Outputs[0], data
	}

	const frames = 45
	recording := shard.Recording{
		Frames: frames,
		Static: [][]float32{make([]float32, frames), slices.Repeat([]float32{5}, frames)},
	}
	entry := shard.Entry{Timed: true}
	for _, end := range []int{5, 15, frames} {
		entry.Tokens = append(
			entry.Tokens,
			acoustic.Token{Phone: "a", End: end, Tone: 1, Opens: true, Answers: []uint64{uint64(end)}},
		)
	}
	speech := func() protocol.ContoursArgs {
		part := acoustic.BatchPart{
			Shard:      put(&shard.Shard{Recordings: []shard.Recording{recording}}),
			Transcript: put(&shard.Transcript{Entries: []shard.Entry{entry}}),
		}
		return protocol.ContoursArgs{Speech: acoustic.Batch{Parts: []acoustic.BatchPart{part}}, FrameSeconds: 0.005}
	}
	_, data := made(protocol.MeasureContours.Name, speech())
	syllables, err := stress.DecodeSyllables(data)
	check(t, err)
	var speaker stress.Speaker
	speaker.Accumulate(syllables)
	corpus, err := stress.NewCorpus(stress.Separated, 1)
	check(t, err)
	corpus.Add(syllables, speaker)
	spaces, dimensions := corpus.Spaces()
	options := gplvm.Options{Dimensions: dimensions, Inducing: 3, Iterations: 3}
	_, data = made(protocol.FitSpace.Name, protocol.FitSpaceArgs{Points: put(spaces[0]), Options: options})
	fit, err := gplvm.DecodeResult(data)
	check(t, err)
	stressed, data := made(
		protocol.SetStress.Name,
		protocol.SetStressArgs{
			ContoursArgs: speech(),
			Model:        put(corpus.Model([]*gplvm.Result{fit})),
			Speakers:     []stress.Speaker{speaker},
		},
	)
	transcript, err := shard.DecodeTranscript(data)
	check(t, err)
	tokens := transcript.Entries[0].Tokens
	if !(tokens[0].Stress[0] < tokens[1].Stress[0] && tokens[1].Stress[0] < tokens[2].Stress[0]) {
		t.Errorf("ever longer syllables have the stresses %v", tokens)
	}
	made(protocol.LearnStress.Name, protocol.LearnStressArgs{Transcripts: []store.Hash{stressed}, Plain: 6})

	var own, other lastMap
	_, err = gplvm.Fit(t.Context(), spaces[0], options, &own)
	check(t, err)
	_, err = gplvm.Fit(t.Context(), spaces[0][:2], options, &other)
	check(t, err)
	made(protocol.SumLatents.Name, put(own.shard))
	made(
		protocol.DifferentiateLatents.Name,
		protocol.DifferentiateArgs{Shard: put(own.shard), Adjoints: put(own.adjoints)},
	)
	mixed := protocol.DifferentiateArgs{Shard: put(own.shard), Adjoints: put(other.adjoints)}
	if _, err := run(protocol.DifferentiateLatents.Name, mixed); err == nil ||
		!strings.Contains(err.Error(), "another latent space") {
		t.Errorf("another space's adjoints give %v", err)
	}
	entry.Timed = false
	if _, err := run(protocol.MeasureContours.Name, speech()); err == nil ||
		!strings.Contains(err.Error(), "neither times nor an alignment") {
		t.Errorf("speech without times gives %v", err)
	}

	for _, kind := range slices.Sorted(maps.Keys(good)) {
		encoded, err := json.Marshal(good[kind])
		check(t, err)
		var document any
		decoder := json.NewDecoder(bytes.NewReader(encoded))
		decoder.UseNumber()
		check(t, decoder.Decode(&document))
		mutate(document, kind, rand.New(rand.NewPCG(1, 1)), objects, func(change string, value any) {
			if _, err := run(kind, value); err != nil && strings.Contains(err.Error(), "a fault in tutti") {
				t.Errorf("%s panics: %.300s", change, err)
			}
		})
	}
}
