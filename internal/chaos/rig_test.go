//go:build linux

package chaos

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"net/http"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// patience is how long any one wait may take before the test counts as hung.
const patience = 4 * time.Minute

// layout is what a test needs of its servers and workers.
type layout uint

const (
	threeNodes layout = 1 << iota // of NATS
	onSmallDisk
	inFolder // in place of S3
	uncached // workers read every input from the store
)

// rig is one run's servers and processes. A test's script, and whatever that
// starts, run on goroutines of the rig's, any of which may end the test.
type rig struct {
	*workload
	t                *testing.T
	ctx              context.Context
	stop             context.CancelFunc
	program          string
	dir, disk, store string
	timeout          time.Duration
	cacheMB          int
	s3               *server
	nats             []*server
	transport        *http.Transport
	running, healing sync.WaitGroup
	// alone is set if there is just one fault, so that no other can hide its signs.
	alone  bool
	proofs []func()

	mu      sync.Mutex
	changed *sync.Cond
	gate
	processes   []*process
	coordinator *process // the newest
	filters     []filter
	notes       []entry
	lines       int
}

func newRig(t *testing.T, w *workload, l layout) *rig {
	r := &rig{
		workload: w, t: t, dir: t.TempDir(), disk: t.TempDir(),
		store: "s3://" + storePath, timeout: 2 * time.Second, cacheMB: 64,
		transport: &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true},
		gate:      gate{numbers: map[string]int{}, storers: map[string][]*process{}, limit: 1},
	}
	r.program, _ = tutti() // the workload has used it
	r.changed = sync.NewCond(&r.mu)
	if l&onSmallDisk != 0 {
		r.disk = smallDisk(t)
	}
	if l&inFolder != 0 {
		r.store = r.disk
	} else {
		r.s3 = newS3(t, r.disk)
	}
	if r.nats = newNATS(t, 1); l&threeNodes != 0 {
		r.nats = newNATS(t, 3)
	}
	if l&uncached != 0 {
		r.cacheMB = 0
	}
	return r
}

// play starts the servers, runs a script, and then ends every process.
func (r *rig) play(script func()) {
	r.ctx, r.stop = context.WithCancel(r.t.Context())
	r.running.Go(func() {
		defer r.stop()
		for _, s := range append([]*server{r.s3}, r.nats...) {
			if s != nil {
				r.serve(s)
			}
		}
		script()
	})
	r.running.Wait()
	r.transport.CloseIdleConnections()
	if r.t.Failed() {
		r.t.Log(r.transcript())
	}
}

// begin starts a run, which finishes no job before stopAt or finish.
func (r *rig) begin() {
	r.startWorker()
	r.startWorker()
	r.startCoordinator()
}

// meanwhile sees a fault through while the run goes on. The run's last job waits for it.
func (r *rig) meanwhile(heal func()) {
	r.healing.Add(1)
	r.running.Go(func() {
		defer r.healing.Done()
		heal()
	})
}

// prove has the test fail unless, when the run is over, a fault has left its mark. struck has the lock.
func (r *rig) prove(what string, struck func() bool) {
	r.proofs = append(r.proofs, func() {
		if !r.is(struck) {
			r.fail("nothing shows that %s", what)
		}
	})
}

// finish lets the run end once every fault is over, and checks it.
func (r *rig) finish() product {
	r.stopAt(r.Jobs.Run)
	r.healing.Wait()
	r.update(func() { r.limit = math.MaxInt })
	got := r.wantProduct()
	for _, proof := range r.proofs {
		proof()
	}
	return got
}

// wantProduct waits for the coordinator, which must make what an undisturbed one does.
func (r *rig) wantProduct() product {
	r.coordinator.wantExit(0)
	got, err := readProduct(filepath.Join(r.dir, "out"))
	r.check(err)
	if !bytes.Equal(got.model, r.model) {
		r.fatalf("model.tutti differs from an undisturbed run's")
	}
	if !reflect.DeepEqual(got.Test, r.Test) {
		r.fatalf("the scores are %+v, want %+v", got.Test, r.Test)
	}
	return got
}

// said reports whether any process has logged a text after a line. It needs the lock.
func (r *rig) said(text string, after int) bool {
	return slices.ContainsFunc(r.processes, func(p *process) bool { return p.said(text, after) })
}

// done returns the workers' lines for each job that they have finished. It needs the lock.
func (r *rig) done() map[string][]entry {
	done := map[string][]entry{}
	for _, p := range r.processes {
		for _, e := range p.done() {
			done[e.Job] = append(done[e.Job], e)
		}
	}
	return done
}

func (r *rig) locked(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

func (r *rig) update(f func()) {
	r.locked(f)
	r.changed.Broadcast()
}

func (r *rig) is(condition func() bool) (holds bool) {
	r.locked(func() { holds = condition() })
	return holds
}

// until waits for a condition, which has the lock. It is false if ctx or the test ends first.
func (r *rig) until(ctx context.Context, condition func() bool) bool {
	wake := func() { r.update(func() {}) }
	defer context.AfterFunc(ctx, wake)()
	defer context.AfterFunc(r.ctx, wake)()
	r.mu.Lock()
	defer r.mu.Unlock()
	for ; ctx.Err() == nil && r.ctx.Err() == nil; r.changed.Wait() {
		if condition() {
			return true
		}
	}
	return false
}

func (r *rig) await(what string, condition func() bool) {
	ctx, cancel := context.WithTimeout(r.ctx, patience)
	defer cancel()
	if !r.until(ctx, condition) {
		r.fatalf("waited in vain for %s", what)
	}
}

// poll is await, without the lock, for what a server does not announce.
func (r *rig) poll(what string, condition func() bool) {
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(20 * time.Millisecond) {
		if r.ctx.Err() != nil || time.Now().After(deadline) {
			r.fatalf("waited in vain for %s", what)
		}
	}
}

// fail ends the test. Only the first failure is told, as the others follow from it.
func (r *rig) fail(format string, args ...any) {
	if r.ctx.Err() == nil {
		r.t.Errorf(format, args...)
	}
	r.stop()
}

func (r *rig) fatalf(format string, args ...any) {
	r.fail(format, args...)
	runtime.Goexit()
}

func (r *rig) check(err error) {
	if err != nil {
		r.fatalf("%v", err)
	}
}

// note adds a line to the transcript, and returns its place.
func (r *rig) note(format string, args ...any) (order int) {
	r.locked(func() {
		r.lines++
		order = r.lines
		r.notes = append(
			r.notes,
			entry{order: order, line: "*** " + time.Now().UTC().Format(time.StampMilli) + " " + fmt.Sprintf(format, args...)},
		)
	})
	return order
}

// transcript is all the logs, in the order in which their lines came.
func (r *rig) transcript() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	lines := make([]string, r.lines+1)
	for _, e := range r.notes {
		lines[e.order] = e.line
	}
	for _, p := range r.processes {
		for _, e := range p.log {
			lines[e.order] = p.name + ": " + e.line
		}
	}
	return strings.Join(lines, "\n")
}
