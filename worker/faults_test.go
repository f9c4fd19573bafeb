package worker

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

// pool is a coordinator, and workers with connections of their own.
type pool struct {
	*testing.T
	ctx        context.Context
	url        string
	handler    rpc.Handler[*task.Task]
	objects    *store.Store
	queue      *jobs.Queue
	dispatcher rpc.Dispatcher
}

func newPool(t *testing.T, run func(*task.Task, string) (store.Hash, error)) *pool {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	p := &pool{T: t, ctx: ctx, url: testkit.NATSServer(t), objects: openStore(t), handler: rpc.Handle(script, run)}
	p.queue = p.connect()
	var err error
	p.dispatcher, err = p.queue.Transport(protocol.Current()).Dispatcher(ctx, kernel.Class())
	check(t, err)
	go p.dispatcher.Watch(ctx, time.Second, func(string, ...any) {})
	return p
}

func (p *pool) connect() *jobs.Queue {
	queue, err := jobs.Connect(p.url, jobs.Options{Timeout: time.Second})
	check(p.T, err)
	p.Cleanup(queue.Close)
	return queue
}

func (p *pool) start(ctx context.Context, o cluster.Worker) *jobs.Queue {
	queue, stopped := p.connect(), make(chan error)
	go func() { stopped <- serve(ctx, queue, p.objects, o, p.handler) }()
	p.Cleanup(func() { check(p.T, <-stopped) })
	return queue
}

func (p *pool) ask(text string) <-chan rpc.Outcome {
	job, err := script.Job(kernel.Class(), text)
	check(p.T, err)
	outcomes := make(chan rpc.Outcome, 1)
	go func() {
		outcome, _, err := p.dispatcher.Do(p.ctx, job)
		if err != nil {
			outcome.Error = err.Error()
		}
		outcomes <- outcome
	}()
	return outcomes
}

func (p *pool) wantDone(outcomes <-chan rpc.Outcome) rpc.Outcome {
	p.Helper()
	got := <-outcomes
	if got.Error != "" || len(got.Outputs) != 1 {
		p.Errorf("got %+v", got)
	}
	return got
}

func (p *pool) untilQueued(waiting, running int) {
	p.Helper()
	for {
		lanes, err := p.queue.Transport(protocol.Current()).Lanes(p.ctx)
		if check(p.T, err); lanes[0].Waiting == waiting && lanes[0].Running == running {
			return
		}
	}
}

func TestOnlyTheKillerFails(t *testing.T) {
	kills := make(chan struct{}, 100)
	var runs atomic.Int32
	// Innocent jobs outlast the killer whenever they share its worker.
	p := newPool(t, func(t *task.Task, text string) (store.Hash, error) {
		wait := time.Second / 2
		if text == "killer" {
			runs.Add(1)
			time.AfterFunc(wait/5, func() { kills <- struct{}{} })
			wait = time.Hour
		}
		select {
		case <-t.Context().Done():
		case <-time.After(wait):
		}
		return t.Put([]byte(text))
	})
	innocents, killer := []<-chan rpc.Outcome{p.ask("a"), p.ask("b")}, p.ask("killer")
	p.untilQueued(3, 0)
	for {
		life, end := context.WithCancel(p.ctx)
		queue := p.start(life, cluster.Worker{Slots: 3})
		select {
		case <-kills:
			queue.Close() // before it can hand anything back
			end()
			continue
		case got := <-killer:
			if !strings.Contains(got.Error, "none finished") || runs.Load() != 5 {
				t.Errorf("after %d runs, got %+v", runs.Load(), got)
			}
		}
		p.wantDone(innocents[0])
		p.wantDone(innocents[1])
		end()
		return
	}
}

func TestGrace(t *testing.T) {
	begun, finish, unstick := make(chan struct{}, 3), make(chan struct{}), make(chan struct{})
	defer close(unstick)
	var stuck atomic.Bool
	p := newPool(t, func(t *task.Task, text string) (store.Hash, error) {
		begun <- struct{}{}
		if text == "quick" {
			<-finish
		} else if !stuck.Swap(true) {
			<-unstick // deaf to its context
		}
		return t.Put([]byte(text))
	})
	life, end := context.WithCancel(p.ctx)
	defer end()
	ready := make(chan bool, 2)
	first := p.start(life, cluster.Worker{Slots: 3, Grace: 2 * time.Second, Ready: func(r bool) { ready <- r }})
	quick, slow := p.ask("quick"), p.ask("slow")
	_, _ = <-begun, <-begun
	if !<-ready {
		t.Error("a new worker is not ready")
	}
	if end(); <-ready {
		t.Error("a worker that is leaving is ready")
	}
	close(finish)
	if got := p.wantDone(quick); got.Process != first.Transport(protocol.Current()).Process() {
		t.Error("a job that ended within the grace ran again")
	}
	p.untilQueued(1, 0)
	p.start(p.ctx, cluster.Worker{Slots: 1})
	p.wantDone(slow)
}

func TestWorkerThatIsShortOfMemoryRunsOneJob(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(150 << 20))
	begun, finish := make(chan struct{}), make(chan struct{})
	var together sync.WaitGroup
	together.Add(2)
	p := newPool(t, func(t *task.Task, text string) (store.Hash, error) {
		if text == "large" {
			ballast := make([]byte, 110<<20)
			runtime.GC()
			close(begun)
			<-finish
			runtime.KeepAlive(ballast)
		} else { // these two end only if both slots work again
			together.Done()
			together.Wait()
		}
		return t.Put([]byte(text))
	})
	p.start(p.ctx, cluster.Worker{Slots: 2})
	large := p.ask("large")
	<-begun
	a, b := p.ask("a"), p.ask("b")
	p.untilQueued(2, 1)
	close(finish)
	p.wantDone(large)
	p.wantDone(a)
	p.wantDone(b)
}

func TestMetricsAndPresence(t *testing.T) {
	var input store.Hash
	p := newPool(t, func(t *task.Task, text string) (store.Hash, error) {
		if text == "fail" {
			return store.Hash{}, errors.New("bad sum")
		}
		if _, err := rpc.Cached(t, input, func([]byte) (int, error) { return 0, nil }); err != nil {
			return store.Hash{}, err
		}
		return t.Put([]byte(text))
	})
	input, err := p.objects.Put(p.ctx, []byte("seven b"))
	check(t, err)
	registry := prometheus.NewRegistry()
	p.start(p.ctx, cluster.Worker{Slots: 2, CacheBytes: 100, Version: "v9", Metrics: registry})
	for _, text := range []string{"a", "bb", "ccc", "fail"} {
		<-p.ask(text)
	}
	_, _, err = p.dispatcher.Do(p.ctx, rpc.Job{Kind: "made up", Args: []byte("0")})
	check(t, err)

	var workers []rpc.WorkerInfo
	for len(workers) == 0 || workers[0].Busy > 0 {
		workers, err = p.queue.Transport(protocol.Current()).Workers(p.ctx)
		check(t, err)
	}
	if w := workers[0]; len(workers) != 1 || w.Version != "v9" || w.Slots != 2 || w.Done != 3 ||
		w.Class != kernel.Class() ||
		w.Host == "" ||
		w.Started.IsZero() {
		t.Errorf("the workers are %+v", workers)
	}
	families, err := registry.Gather()
	check(t, err)
	var got strings.Builder
	for _, family := range families {
		for _, metric := range family.Metric {
			got.WriteString(family.GetName())
			for _, label := range metric.Label {
				got.WriteString(" " + label.GetValue())
			}
			fmt.Fprintln(&got, "", metric.Counter.GetValue()+metric.Gauge.GetValue()+float64(metric.Histogram.GetSampleCount()))
		}
	}
	if want := `tutti_cache_bytes 7
tutti_cache_hits_total 2
tutti_cache_misses_total 1
tutti_connected 1
tutti_job_seconds script 4
tutti_job_seconds unknown 1
tutti_jobs_total script done 3
tutti_jobs_total script failed 1
tutti_jobs_total unknown failed 1
tutti_read_bytes_total 7
tutti_slots 2
tutti_slots_busy 0
tutti_written_bytes_total 6
`; got.String() != want {
		t.Errorf("the metrics are\n%s", got.String())
	}
}
