//go:build linux

package chaos

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// fault is something that befalls a run. It strikes while the run stands at a
// job, and must show that it has: by what it waits for, or with prove.
type fault struct {
	name   string
	strike func(r *rig, at *exchange)
	needs  layout
	// rival is shared by faults that cannot be in one schedule.
	rival string
	// before is a kind of stage, from which on the fault might find no target.
	before string
	// redoes is set if the coordinator starts afresh or has to repair, and so counts other jobs.
	redoes bool
}

var faults = []fault{
	{name: "worker killed", strike: killWorker},
	{name: "worker frozen", strike: freezeWorker},
	{name: "worker terminated", strike: terminateWorker},
	{name: "coordinator killed", strike: killCoordinator, redoes: true},
	{name: "coordinator frozen", strike: freezeCoordinator, redoes: true},
	{name: "coordinator terminated", strike: terminateCoordinator, redoes: true},
	{name: "NATS restarted", strike: restartNATS(false), rival: "NATS"},
	{name: "NATS erased", strike: restartNATS(true), rival: "NATS"},
	{name: "NATS leader lost", strike: loseLeader, rival: "NATS", needs: threeNodes},
	{name: "duplicate delivery", strike: duplicateDeliveries, before: "evaluate"},
	{name: "S3 down", strike: stopS3},
	{name: "S3 slow", strike: slowS3},
	{name: "S3 answers 503", strike: refuseRequests},
	{name: "S3 cuts bodies", strike: cutBodies},
	{name: "S3 loses replies", strike: loseReplies},
	{name: "S3 full", strike: fillS3, needs: onSmallDisk},
	{name: "shard flipped", strike: flipObject("TUTTIshd"), needs: uncached, before: "evaluate", redoes: true},
	{name: "result flipped", strike: flipObject("TUTTIsta"), before: "evaluate", redoes: true},
	{name: "records flipped", strike: flipRecords, rival: "records", redoes: true},
	{name: "gc", strike: collectGarbage, rival: "records", redoes: true}, // between coordinators, it would delete them
}

func killWorker(r *rig, at *exchange) {
	r.keep(at)
	at.from.kill()
	r.startWorker()
	r.meanwhile(func() { r.awaitSuccessor(at) })
	r.prove("the worker was missed", func() bool { return !r.alone || r.said("fell silent", 0) })
}

func freezeWorker(r *rig, at *exchange) {
	release := r.keep(at)
	at.from.signal(syscall.SIGSTOP)
	r.meanwhile(func() {
		r.awaitSuccessor(at)
		at.from.signal(syscall.SIGCONT)
		release()
		r.await("the thawed worker to finish its job too", func() bool { return at.from.struck || at.from.said(at.job, 0) })
	})
	r.prove("the worker was missed", func() bool { return !r.alone || r.said("fell silent", 0) })
}

func terminateWorker(r *rig, at *exchange) {
	r.keep(at)
	at.from.signal(syscall.SIGTERM)
	at.from.wantExit(0)
	r.startWorker()
	r.meanwhile(func() { r.awaitSuccessor(at) })
	r.prove("the job was handed back", func() bool { return !r.alone || !r.said("job "+at.job[:12], 0) })
}

// leader returns the newest coordinator, once it has the lease.
func (r *rig) leader() *process {
	r.await("the coordinator's lease", func() bool { return r.coordinator.leased })
	return r.coordinator
}

func (r *rig) wantState(holder *process, states ...string) {
	var status struct{ Runs []runs.Record }
	if r.ask("status", &status); len(status.Runs) != 1 || !slices.Contains(states, status.Runs[0].State) ||
		status.Runs[0].Holder.PID != holder.cmd.Process.Pid {
		r.fatalf("the runs are %+v, want one that is %s and held by %s", status.Runs, states, holder.name)
	}
}

func killCoordinator(r *rig, _ *exchange) {
	old := r.leader()
	old.kill()
	r.wantState(old, runs.Abandoned)
	r.startCoordinator()
}

func terminateCoordinator(r *rig, _ *exchange) {
	old := r.leader()
	old.signal(syscall.SIGTERM)
	old.wantExit(1, "interrupted; the same command carries on")
	if old.said("cannot record the end of the run", 0) && !r.alone {
		r.wantState(old, runs.Interrupted, runs.Abandoned)
	} else {
		r.wantState(old, runs.Interrupted)
	}
	r.startCoordinator()
}

func freezeCoordinator(r *rig, _ *exchange) {
	old := r.leader()
	old.signal(syscall.SIGSTOP)
	// A renewal that was on its way may make the second give up, as it should. One after that must not.
	for second := r.startSecond(); !r.is(func() bool { return second.leased }); second = r.startSecond() {
		second.wantExit(1, runs.ErrHeld.Error())
	}
	r.meanwhile(func() {
		r.check(old.cmd.Process.Signal(syscall.SIGCONT))
		old.wantExit(1, runs.ErrHeld.Error())
	})
}

// startSecond starts a coordinator beside another, and returns once it has the lease or has ended.
func (r *rig) startSecond() *process {
	p := r.startCoordinator()
	r.update(func() { p.watched = false })
	r.await("the second coordinator to take over", func() bool { return p.leased || p.ended })
	r.update(func() { p.watched = true })
	return p
}

func restartNATS(erase bool) func(*rig, *exchange) {
	return func(r *rig, _ *exchange) {
		node := r.nats[0]
		down := r.note("NATS goes down")
		node.kill()
		if erase {
			data := filepath.Join(node.data, "jetstream")
			_, err := os.Stat(data)
			r.check(errors.Join(err, os.RemoveAll(data)))
		}
		r.meanwhile(func() {
			r.await(
				"tutti to miss NATS",
				func() bool { return r.said("NATS does not answer", down) || r.said("cannot reach NATS", down) },
			)
			r.serve(node)
		})
	}
}

func loseLeader(r *rig, _ *exchange) {
	js, err := jetstream.New(r.joinNATS(), jetstream.WithDefaultTimeout(time.Second))
	r.check(err)
	leader := func(except string) (name string) {
		r.poll("a leader of the stream", func() bool {
			stream, err := js.Stream(r.ctx, "TUTTI")
			if err == nil {
				name = stream.CachedInfo().Cluster.Leader
			}
			return name != "" && name != except
		})
		return name
	}
	lost := leader("")
	r.node(lost).kill()
	r.meanwhile(func() { r.note("%s leads the stream", leader(lost)) })
}

// duplicateDeliveries queues jobs twice, until ten of them have been done twice.
func duplicateDeliveries(r *rig, _ *exchange) {
	conn, since, copied := r.joinNATS(), r.note("jobs are queued twice"), map[string]bool{}
	doneTwice := func() (count int) {
		for job, entries := range r.done() {
			if copied[job] && len(slices.DeleteFunc(entries, func(e entry) bool { return e.order < since })) > 1 {
				count++
			}
		}
		return count
	}
	_, err := conn.Subscribe("tutti.jobs.>", func(m *nats.Msg) {
		r.locked(func() {
			if job := (rpc.Job{}); doneTwice() < 10 && json.Unmarshal(m.Data, &job) == nil &&
				conn.Publish(m.Subject, m.Data) == nil {
				copied[job.ID().String()] = true
			}
		})
	})
	r.check(err)
	r.poll("NATS to answer", func() bool { return conn.Flush() == nil })
	r.prove("a job was delivered twice", func() bool { return doneTwice() > 0 })
}

func stopS3(r *rig, _ *exchange) {
	r.s3.kill()
	failed := 0
	r.intercept(func(x *exchange, pass func()) {
		if pass(); x.status == 0 {
			r.update(func() { failed++ })
		}
	})
	r.meanwhile(func() {
		r.await("requests to fail", func() bool { return failed >= 12 })
		r.serve(r.s3)
	})
	r.proveWarning("check that the server is running")
}

// proveWarning is for a lone fault, as a process warns only of the first in a stretch.
func (r *rig) proveWarning(text string) {
	r.prove("tutti warned: "+text, func() bool { return !r.alone || r.said(text, 0) })
}

// quota hands out the blows of a fault that strikes so many requests.
func (r *rig) quota(what string, blows int32) (take func() bool) {
	var taken atomic.Int32
	r.prove(what, func() bool { return taken.Load() > 0 })
	return func() bool { return taken.Add(1) <= blows }
}

// slowS3 delays requests past the deadlines of jobs and leases.
func slowS3(r *rig, _ *exchange) {
	take := r.quota("a request was delayed", 6)
	r.intercept(func(_ *exchange, pass func()) {
		if take() {
			time.Sleep(r.timeout * 3 / 2)
		}
		pass()
	})
}

func refuseRequests(r *rig, _ *exchange) {
	take := r.quota("a request was refused", 12)
	r.intercept(func(x *exchange, pass func()) {
		if !take() {
			pass()
			return
		}
		x.status, x.reply = http.StatusServiceUnavailable, []byte(
			"<Error><Code>SlowDown</Code><Message>Reduce your request rate.</Message></Error>",
		)
	})
	r.proveWarning("Reduce your request rate")
}

func cutBodies(r *rig, _ *exchange) {
	take := r.quota("a body was cut", 8)
	r.intercept(func(x *exchange, pass func()) {
		pass()
		x.cut = x.cut || x.method == http.MethodGet && x.status == http.StatusOK && take()
	})
	r.proveWarning("unexpected EOF")
}

// loseReplies hangs up after writes that have succeeded. A lease's next attempt then meets its own write.
func loseReplies(r *rig, _ *exchange) {
	take, leases := r.quota("a reply was lost", 6), 0
	r.intercept(func(x *exchange, pass func()) {
		if pass(); x.method != http.MethodPut || x.status != http.StatusOK {
			return
		}
		if !strings.HasPrefix(x.key, "runs/") && take() {
			x.status = 0
		}
		r.update(func() {
			if strings.HasPrefix(x.key, "runs/") && leases == 0 {
				x.status, leases = 0, 1
			}
		})
	})
	r.meanwhile(func() { r.await("a renewal of the lease", func() bool { return leases > 0 }) })
}

func fillS3(r *rig, _ *exchange) {
	var mu sync.Mutex
	const writes = 10
	refused := 0
	r.intercept(func(x *exchange, pass func()) {
		var err error
		mu.Lock()
		full := x.method == http.MethodPut && refused < writes
		if full {
			err = leaveRoom(r.disk, 0) // deleting frees some
		}
		mu.Unlock()
		pass()
		mu.Lock()
		defer mu.Unlock()
		if full && x.status >= http.StatusInternalServerError {
			if refused++; refused == writes {
				err = leaveRoom(r.disk, 1<<30)
			}
		}
		if err != nil {
			r.fail("resizing the disk: %v", err)
		}
	})
	r.prove("writes were refused", func() bool {
		mu.Lock()
		defer mu.Unlock()
		return refused >= writes
	})
	r.proveWarning("free some space")
}

// flip changes one bit of a file that starts with a magic, and reports whether it has.
func flip(name, magic string) bool {
	file, err := os.OpenFile(name, os.O_RDWR, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	var data bytes.Buffer
	if _, err := data.ReadFrom(file); err != nil || !bytes.HasPrefix(data.Bytes(), []byte(magic)) {
		return false
	}
	middle := data.Len() / 2
	_, err = file.WriteAt([]byte{data.Bytes()[middle] ^ 1}, int64(middle))
	return err == nil
}

// flipObject damages the next object of a format that is read, on the server's disk.
func flipObject(magic string) func(*rig, *exchange) {
	return func(r *rig, _ *exchange) {
		var flipped string
		served := false
		r.intercept(func(x *exchange, pass func()) {
			reading := x.method == http.MethodGet && strings.HasPrefix(x.key, store.Objects+"/")
			r.locked(func() {
				if reading && flipped == "" && flip(r.file(x.key), magic) {
					flipped = path.Base(x.key)
				}
			})
			pass()
			r.locked(func() {
				if reading && !served && path.Base(x.key) == flipped && x.status == http.StatusOK {
					if served = store.Sum(x.reply).String() != flipped; !served { // a second run of its job has written it again
						flipped = ""
					}
				}
			})
		})
		r.prove("a damaged object was read", func() bool { return served })
		r.prove("the damage was noticed", func() bool { return !r.alone || r.said(flipped+" is missing or damaged", 0) })
	}
}

// flipRecords damages what the store remembers of jobs and stages, which only a new coordinator reads.
func flipRecords(r *rig, _ *exchange) {
	r.leader().kill()
	names, err := filepath.Glob(r.file("*/??/*"))
	r.check(err)
	names = slices.DeleteFunc(names, func(name string) bool { return !flip(name, "TUTTIREC") })
	reads := 0
	r.intercept(func(x *exchange, pass func()) {
		if pass(); x.method == http.MethodGet && x.status == http.StatusOK && slices.Contains(names, r.file(x.key)) {
			r.locked(func() { reads++ })
		}
	})
	r.startCoordinator()
	r.prove("a damaged record was read", func() bool { return reads > 0 })
}

// collectGarbage runs gc again and again until the last job. The store is first made
// to look a day old, since gc leaves alone all that is newer than a live run.
func collectGarbage(r *rig, _ *exchange) {
	garbage := []byte("nothing needs this")
	name := store.Sum(garbage).String()
	orphan := r.file(path.Join(store.Objects, name[:2], name))
	r.poll("room for an orphan", func() bool {
		return os.MkdirAll(filepath.Dir(orphan), 0o777) == nil && os.WriteFile(orphan, garbage, 0o666) == nil
	})
	r.check(filepath.WalkDir(r.file(""), func(name string, _ fs.DirEntry, _ error) error {
		_ = os.Chtimes(name, time.Time{}, time.Now().Add(-24*time.Hour)) // it may have just been deleted
		return nil
	}))
	collect := func() (c runs.Collected) {
		r.ask("gc", &c)
		r.note("gc: %+v", c)
		return c
	}
	if c := collect(); c.Deleted.Keys == 0 || r.alone && len(c.KeptFor) != 1 {
		r.fatalf("gc has collected %+v", c)
	}
	if _, err := os.Stat(orphan); !errors.Is(err, fs.ErrNotExist) {
		r.fatalf("gc has left the orphan: %v", err)
	}
	r.meanwhile(func() {
		for seen := 0; seen < r.Jobs.Run; collect() {
			r.await("more jobs", func() bool { return len(r.numbers) >= min(seen+max(8, r.Jobs.Run/20), r.Jobs.Run) })
			r.locked(func() { seen = len(r.numbers) })
		}
	})
}
