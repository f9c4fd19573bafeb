package worker

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	runtimemetrics "runtime/metrics"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/worker/internal/handler"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

// realJobs trains, adapts and scores a tiny voice, and recognises with it. It returns
// the last job of each kind, and a store with all the objects that any job has named.
func realJobs(t *testing.T) (args map[string][]byte, kept *store.Store, objects []store.Hash) {
	dir := t.TempDir()
	check(t, synthetic.Write(dir, synthetic.Options{Speakers: 10, Utterances: 1, Seed: 1, Transcripts: true}))
	found, err := corpus.Scan(filepath.Join(dir, "corpus"), corpus.Transcripts)
	check(t, err)
	profile, _ := configs.Language("thai")
	thai, _, err := language.New(language.Source{File: "thai", Text: string(profile)}, language.Source{})
	check(t, err)
	settings := recipe.Default()
	settings.Analysis.Order = 4
	settings.Training.InitialPasses, settings.Training.MonophonePasses = 1, 2
	settings.Training.Rounds, settings.Training.TiedPasses = 1, 1
	settings.Clustering.Method, settings.Clustering.MDLFactor = "pooled", 8
	settings.SAT.Rounds, settings.SAT.Passes, settings.Adapt.Rounds = 1, 1, 1
	settings.Jobs.BatchFrames, settings.Jobs.TreeRows = 100, 20
	settings.TonalFeatures = "pi+tg"

	live, kept, args := openStore(t), openStore(t), map[string][]byte{}
	handlers := handler.All()
	for i, h := range handlers {
		handlers[i].Run = func(running *task.Task, encoded []byte) ([]byte, error) {
			args[h.Name] = encoded
			for text := range strings.SplitSeq(string(encoded), `"`) {
				var hash store.Hash
				if hash.UnmarshalText([]byte(text)) != nil || slices.Contains(objects, hash) {
					continue
				}
				if data, err := live.Get(running.Context(), hash); err == nil {
					if objects = append(objects, hash); kept.PutAs(running.Context(), hash, data) != nil {
						t.Error("cannot keep an input")
					}
				}
			}
			return h.Run(running, encoded)
		}
	}

	queue, err := jobs.Embed()
	check(t, err)
	defer queue.Close()
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() {
		stopped <- serve(ctx, queue, live, cluster.Worker{Slots: 1, CacheBytes: 1 << 26}, handlers...)
	}()
	defer func() { cancel(); check(t, <-stopped) }()
	env := cluster.Coordinator{
		Node:    cluster.Node{Store: live, Queue: queue.Transport(protocol.Current())},
		Class:   kernel.Class(),
		Display: progress.New(io.Discard, true),
	}
	trained, err := coordinator.Commands(env).
		Train(ctx, &input.Input{Recipe: settings, Corpus: found, Language: thai}, nil)
	check(t, err)
	one, err := corpus.Scan(filepath.Join(dir, "corpus", found.Speakers[0].Name), corpus.Transcripts)
	check(t, err)
	_, err = coordinator.Commands(env).Train(ctx, &input.Input{Recipe: settings, Corpus: one}, trained.Voice)
	check(t, err)
	_, err = coordinator.Commands(env).Evaluate(ctx, &input.Input{Recipe: settings, Corpus: one}, trained.Voice)
	check(t, err)
	untranscribed := corpus.Utterance{Audio: found.Speakers[1].Utterances[0].Audio}
	some := &corpus.Corpus{
		Speakers: []corpus.Speaker{
			{Name: "some", Utterances: []corpus.Utterance{found.Speakers[0].Utterances[0], untranscribed}},
		},
	}
	_, err = coordinator.Commands(env).
		Recognize(ctx, &input.Input{Recipe: settings, Corpus: some}, trained.Voice, func(result.Decoded) error { return nil })
	check(t, err)
	ignore := func(result.Fitted) error { return nil }
	_, err = coordinator.Commands(env).FitFujisaki(ctx, &input.Input{Recipe: settings, Corpus: one}, trained.Voice, ignore)
	check(t, err)
	_, err = coordinator.Commands(env).FitStructural(ctx, &input.Input{Recipe: settings, Corpus: one}, ignore)
	check(t, err)
	settings.TonalFeatures, settings.Backend, settings.Stress, settings.SAT.Rounds = "none", "gpr", "separated", 0
	settings.Latent = recipe.Latent{Streams: "prosody", InducingPoints: 3, Iterations: 2, JobSyllables: 16}
	settings.GPR.Stride, settings.GPR.BlockPoints, settings.GPR.InducingPoints, settings.GPR.KernelSteps = 4, 16, 4, 0
	settings.GlobalVariance = false
	_, err = coordinator.Commands(env).Train(ctx, &input.Input{Recipe: settings, Corpus: found, Language: thai}, nil)
	check(t, err)
	return args, kept, objects
}

// mutate calls try with each absurd value in each place of a JSON document. Of
// a list, it enters one element.
func mutate(value any, path string, random *rand.Rand, objects []store.Hash, try func(change string, value any)) {
	var absurd []any
	switch value := value.(type) {
	case json.Number:
		absurd = []any{
			0, -1, 1 << 20, math.MaxInt32, int64(1) << 40, int64(math.MaxInt64), int64(math.MinInt64), 1e300, 1e-300,
		}
	case bool:
		absurd = []any{!value}
	case string:
		absurd = []any{"", strings.Repeat("{tone}*", 1000)}
		if new(store.Hash).UnmarshalText([]byte(value)) == nil {
			absurd = []any{store.Hash{}}
			for range 8 {
				absurd = append(absurd, objects[random.IntN(len(objects))])
			}
		}
	case []any:
		absurd = []any{nil, []any{nil}, slices.Repeat(value, 3), value[:len(value)/2]}
		if len(value) > 0 {
			i := random.IntN(len(value))
			mutate(value[i], path+"[]", random, objects, func(change string, element any) {
				try(change, slices.Replace(slices.Clone(value), i, i+1, element))
			})
		}
	case map[string]any:
		absurd = []any{nil}
		for _, key := range slices.Sorted(maps.Keys(value)) {
			mutate(value[key], path+"."+key, random, objects, func(change string, field any) {
				changed := maps.Clone(value)
				changed[key] = field
				try(change, changed)
			})
		}
	}
	for _, other := range absurd {
		try(fmt.Sprintf("%s=%.24s", path, fmt.Sprint(other)), other)
	}
}

func allocated() uint64 {
	sample := []runtimemetrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	runtimemetrics.Read(sample)
	return sample[0].Value.Uint64()
}

func TestAbsurdArgumentsDoNotStopAWorker(t *testing.T) {
	testkit.Slow(t)
	args, kept, objects := realJobs(t)
	slices.SortFunc(objects, func(a, b store.Hash) int { return bytes.Compare(a[:], b[:]) })
	w := testWorker(kept, 1<<26)
	run := func(kind string, args []byte) error {
		_, err := w.execute(
			t.Context(),
			rpc.Job{Kind: kind, Version: w.handlers[kind].Version, Class: kernel.Class(), Args: args},
		)
		return err
	}
	for _, kind := range slices.Sorted(maps.Keys(w.handlers)) {
		if args[kind] == nil {
			t.Errorf("no %s job ran", kind)
			continue
		}
		check(t, run(kind, args[kind]))
		var document any
		decoder := json.NewDecoder(bytes.NewReader(args[kind]))
		decoder.UseNumber()
		check(t, decoder.Decode(&document))
		mutate(document, kind, rand.New(rand.NewPCG(1, 1)), objects, func(change string, value any) {
			mutant, err := json.Marshal(value)
			check(t, err)
			before, ended := allocated(), make(chan error, 1)
			go func() { ended <- run(kind, mutant) }()
			select {
			case err := <-ended:
				if err != nil && strings.Contains(err.Error(), "a fault in tutti") {
					t.Errorf("%s panics: %.400q", change, err)
				}
			case <-time.After(time.Minute):
				t.Fatalf("%s hangs", change)
			}
			if mb := (allocated() - before) >> 20; mb > 256 {
				t.Errorf("%s allocates %d MB", change, mb)
			}
		})
	}
}
