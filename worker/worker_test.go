package worker

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/worker/internal/handler"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

var discard = slog.New(slog.DiscardHandler)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t *testing.T) *store.Store {
	objects, err := store.Options{}.Open(t.Context(), t.TempDir())
	check(t, err)
	return objects
}

func testWorker(objects *store.Store, cacheBytes int) *worker {
	return newWorker(
		cluster.Worker{Node: cluster.Node{Store: objects}, CacheBytes: cacheBytes, Log: discard},
		handler.All(),
	)
}

// serve runs a worker that has the given handlers.
func serve(
	ctx context.Context,
	queue *jobs.Queue,
	objects *store.Store,
	config cluster.Worker,
	handlers ...rpc.Handler[*task.Task],
) error {
	config.Node, config.Log = cluster.Node{Store: objects, Queue: queue.Transport(protocol.Current())}, discard
	return newWorker(config, handlers).run(ctx)
}

func TestEveryKindHasOneHandler(t *testing.T) {
	var kinds rpc.Kinds
	for _, h := range handler.All() {
		kinds = append(kinds, h.Kind)
	}
	if kinds.Protocol() != protocol.Current() || len(testWorker(nil, 0).handlers) != len(kinds) {
		t.Errorf("the handlers are for %v, which are not the protocol's kinds, each once", kinds.Names())
	}
}

func TestRunRefusesWhatItCannotUse(t *testing.T) {
	queue, err := jobs.Embed()
	check(t, err)
	defer queue.Close()
	for want, o := range map[string]Options{
		"store":       {},
		"negative":    {Store: t.TempDir(), Slots: -1},
		"corpus-root": {Store: t.TempDir(), CorpusRoots: []string{filepath.Join(t.TempDir(), "absent")}},
	} {
		if err := Run(t.Context(), queue, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v", o, err)
		}
	}
}

func TestMalformedArgumentsGiveAnError(t *testing.T) {
	w := testWorker(openStore(t), 1<<20)
	junk, err := w.Store.Put(t.Context(), []byte("an object of no known kind"))
	check(t, err)
	named := strings.ReplaceAll(
		`{"audio":H,"labels":H,"questions":H,"model":H,"problem":H,"recordings":[{"object":H}]}`,
		"H",
		`"`+junk.String()+`"`,
	)
	for kind, h := range w.handlers {
		for _, args := range []string{"", "{", "7", `"text"`, `["short"]`, `["` + junk.String() + `"]`, named, "null", "{}", "[]"} {
			job := rpc.Job{Kind: kind, Version: h.Version, Class: kernel.Class(), Args: json.RawMessage(args)}
			_, err := w.execute(t.Context(), job)
			_, recorded, _ := w.Store.GetRecord(t.Context(), rpc.ResultRecords, job.ID())
			mayBeEmpty := args == "null" || args == "{}" || args == "[]" // a sum of nothing is no fault
			if err == nil && !mayBeEmpty || err != nil && (recorded || strings.Contains(err.Error(), "goroutine")) {
				t.Errorf("a %s job with %s gives %v; recorded: %v", kind, args, err, recorded)
			}
		}
	}
}

func TestForeignJobsAreRefused(t *testing.T) {
	w := testWorker(openStore(t), 0)
	for _, job := range []rpc.Job{
		{Kind: "unknown", Version: 1, Class: kernel.Class()},
		{Kind: protocol.Merge.Name, Version: protocol.Merge.Version + 1, Class: kernel.Class()},
		{Kind: protocol.Merge.Name, Version: protocol.Merge.Version, Class: "other"},
	} {
		if _, err := w.execute(t.Context(), job); err == nil || !strings.Contains(err.Error(), "cannot run") {
			t.Errorf("%+v gives %v", job, err)
		}
	}
}

// script is a kind of job that does as its argument says.
var script = rpc.Kind[string, store.Hash]{Name: "script", Version: 1}

// runScripts returns a function that starts a worker with one slot, and one that has a job done.
func runScripts(
	t *testing.T,
	queue *jobs.Queue,
	objects *store.Store,
	run func(*task.Task, string) (store.Hash, error),
) (start func(context.Context), do func(string) rpc.Outcome) {
	t.Cleanup(queue.Close)
	dispatcher, err := queue.Transport(protocol.Current()).Dispatcher(t.Context(), kernel.Class())
	check(t, err)
	start = func(ctx context.Context) {
		stopped := make(chan error)
		go func() {
			stopped <- serve(ctx, queue, objects, cluster.Worker{Slots: 1}, rpc.Handle(script, run))
		}()
		t.Cleanup(func() { check(t, <-stopped) })
	}
	return start, func(text string) rpc.Outcome {
		// This is less than the queue waits for a silent worker.
		ctx, cancel := context.WithTimeout(t.Context(), 25*time.Second)
		defer cancel()
		job, err := script.Job(kernel.Class(), text)
		check(t, err)
		outcome, _, err := dispatcher.Do(ctx, job)
		check(t, err)
		return outcome
	}
}

func TestWorkerOutlivesEveryFault(t *testing.T) {
	url, objects, absent, tries := testkit.NATSServer(t), openStore(t), store.Hash{1}, 0
	queue, err := jobs.Connect(url, jobs.Options{})
	check(t, err)
	start, do := runScripts(t, queue, objects, func(t *task.Task, text string) (store.Hash, error) {
		switch text {
		case "panic":
			panic("boom")
		case "fail":
			return store.Hash{}, errors.New("bad sum")
		case "miss":
			return task.Read(t, absent, func([]byte) (store.Hash, error) { return absent, nil })
		case "retried":
			if tries++; tries == 1 {
				cancelled, cancel := context.WithCancel(t.Context())
				cancel()
				return task.New(cancelled, cluster.Node{Store: objects}, nil).Put([]byte(text))
			}
		}
		return t.Put([]byte(text))
	})
	conn, err := nats.Connect(url)
	check(t, err)
	defer conn.Close()
	for range 100 { // a second's pause for each would outlast do's patience
		_, err = conn.Request("tutti.jobs."+kernel.Class()+"."+protocol.Current().ID()+".script", []byte("no job"), time.Minute)
		check(t, err)
	}
	start(t.Context())

	for text, want := range map[string]string{"panic": "boom", "fail": "bad sum"} {
		if got := do(text); !strings.Contains(got.Error, want) || got.Result != nil {
			t.Errorf("%s gives %+v", text, got)
		}
	}
	if got := do("miss"); got.Lost != absent || got.Error != "" {
		t.Errorf("a missing input gives %+v", got)
	}
	got, want := do("retried"), store.Sum([]byte("retried"))
	if len(got.Outputs) != 1 || got.Outputs[0] != want || got.Usage.Written != len("retried") {
		t.Errorf("a passing fault of the store gives %+v", got)
	}
	check(t, objects.Check(t.Context(), want, true))
	if record, _, _ := objects.GetRecord(t.Context(), rpc.ResultRecords, got.Job); !strings.Contains(
		string(record),
		want.String(),
	) {
		t.Errorf("the record is %q", record)
	}
}

func TestStoppedWorkerHandsItsJobBack(t *testing.T) {
	queue, err := jobs.Embed()
	check(t, err)
	first, stop := context.WithCancel(t.Context())
	defer stop()
	var start func(context.Context)
	start, do := runScripts(t, queue, openStore(t), func(running *task.Task, text string) (store.Hash, error) {
		if first.Err() == nil {
			stop()
			start(t.Context())
		}
		return running.Put([]byte(text))
	})
	start(first)
	if got := do("a"); got.Error != "" || len(got.Outputs) != 1 {
		t.Errorf("got %+v", got)
	}
}
