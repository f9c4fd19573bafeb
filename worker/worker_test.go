package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/jobs"
)

var discard = slog.New(slog.DiscardHandler)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t *testing.T) *store.Store {
	objects, err := store.Open(t.Context(), t.TempDir())
	check(t, err)
	return objects
}

func TestEveryKindHasAHandler(t *testing.T) {
	sources, _ := filepath.Glob("../jobs/*.go")
	definition, kinds := regexp.MustCompile(`= define\[.*\]\("(.+)", (\d+)\)`), 0
	for _, source := range sources {
		text, err := os.ReadFile(source)
		check(t, err)
		for _, match := range definition.FindAllStringSubmatch(string(text), -1) {
			if kinds++; fmt.Sprint(handlers[match[1]].version) != match[2] {
				t.Errorf("version %s of %s jobs has no handler", match[2], match[1])
			}
		}
	}
	if kinds != len(handlers) {
		t.Errorf("%d kinds have %d handlers", kinds, len(handlers))
	}
}

func TestMalformedArgumentsGiveAnError(t *testing.T) {
	w := &worker{store: openStore(t), cache: newCache(1 << 20), log: discard}
	junk, err := w.store.Put(t.Context(), []byte("an object of no known kind"))
	check(t, err)
	named := strings.ReplaceAll(`{"audio":H,"labels":H,"questions":H,"model":H,"problem":H,"recordings":[{"object":H}]}`, "H", `"`+junk.String()+`"`)
	for kind, handler := range handlers {
		for _, args := range []string{"", "{", "7", `"text"`, `["short"]`, `["` + junk.String() + `"]`, named, "null", "{}", "[]"} {
			job := rpc.Job{Kind: kind, Version: handler.version, Class: kernel.Class(), Args: json.RawMessage(args)}
			_, err := w.execute(t.Context(), job)
			_, recorded, _ := w.store.GetRecord(t.Context(), rpc.ResultRecords, job.ID())
			mayBeEmpty := args == "null" || args == "{}" || args == "[]" // a sum of nothing is no fault
			if err == nil && !mayBeEmpty || err != nil && (recorded || strings.Contains(err.Error(), "goroutine")) {
				t.Errorf("a %s job with %s gives %v; recorded: %v", kind, args, err, recorded)
			}
		}
	}
}

func TestForeignJobsAreRefused(t *testing.T) {
	w := &worker{store: openStore(t), cache: newCache(0), log: discard}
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
func runScripts(t *testing.T, queue *jobs.Queue, objects *store.Store, run func(*task, string) (store.Hash, error)) (start func(context.Context), do func(string) rpc.Outcome) {
	handle(script, run)
	t.Cleanup(func() { delete(handlers, script.Name) })
	t.Cleanup(queue.Close)
	dispatcher, err := queue.Transport(protocol.Current()).Dispatcher(t.Context(), kernel.Class())
	check(t, err)
	start = func(ctx context.Context) {
		stopped := make(chan error)
		go func() {
			stopped <- Run(ctx, queue.Transport(protocol.Current()), objects, Options{Slots: 1, Log: discard})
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
	start, do := runScripts(t, queue, objects, func(t *task, text string) (store.Hash, error) {
		switch text {
		case "panic":
			panic("boom")
		case "fail":
			return store.Hash{}, errors.New("bad sum")
		case "miss":
			return read(t, absent, func([]byte) (store.Hash, error) { return absent, nil })
		case "stumble":
			if tries++; tries == 1 {
				return store.Hash{}, fromStore(errors.New("timeout"))
			}
		}
		return t.put([]byte(text))
	})
	conn, err := nats.Connect(url)
	check(t, err)
	defer conn.Close()
	for range 100 { // a second's pause for each would outlast do's patience
		_, err = conn.Request("tutti.jobs."+kernel.Class()+"."+protocol.Current().ID+".script", []byte("no job"), time.Minute)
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
	got, want := do("stumble"), store.Sum([]byte("stumble"))
	if len(got.Outputs) != 1 || got.Outputs[0] != want || got.Usage.Written != len("stumble") {
		t.Errorf("a passing fault of the store gives %+v", got)
	}
	check(t, objects.Check(t.Context(), want, true))
	if record, _, _ := objects.GetRecord(t.Context(), rpc.ResultRecords, got.Job); !strings.Contains(string(record), want.String()) {
		t.Errorf("the record is %q", record)
	}
}

func TestStoppedWorkerHandsItsJobBack(t *testing.T) {
	queue, err := jobs.Embed()
	check(t, err)
	first, stop := context.WithCancel(t.Context())
	defer stop()
	var start func(context.Context)
	start, do := runScripts(t, queue, openStore(t), func(task *task, text string) (store.Hash, error) {
		if first.Err() == nil {
			stop()
			start(t.Context())
		}
		return task.put([]byte(text))
	})
	start(first)
	if got := do("a"); got.Error != "" || len(got.Outputs) != 1 {
		t.Errorf("got %+v", got)
	}
}
