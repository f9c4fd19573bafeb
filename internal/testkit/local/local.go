// Package local starts a cluster inside a test.
package local

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/worker"
)

// Start returns a coordinator's view of so many workers like config, and a function that stops
// them. That is also called when the test ends.
func Start(tb testing.TB, objects *store.Store, workers int, config cluster.Worker) (cluster.Coordinator, func()) {
	tb.Helper()
	queue, err := jobs.Embed()
	if err != nil {
		tb.Fatal(err)
	}
	config.Node = cluster.Node{Store: objects, Queue: queue.Transport(protocol.Current())}
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithCancel(tb.Context())
	var working errgroup.Group
	for range workers {
		working.Go(func() error { return worker.Serve(ctx, config) })
	}
	stop := sync.OnceFunc(func() {
		cancel()
		if err := working.Wait(); err != nil {
			tb.Error(err)
		}
		queue.Close()
	})
	tb.Cleanup(stop)
	return cluster.Coordinator{Node: config.Node, Class: kernel.Class(), Display: progress.New(io.Discard, true)}, stop
}
