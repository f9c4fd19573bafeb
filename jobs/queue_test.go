package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/rpc"
)

const (
	class   = "test"
	tick    = 50 * time.Millisecond
	timeout = time.Second
)

var echo = rpc.Kind[string, string]{Name: "echo", Version: 1}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rig is both ends of a real queue.
type rig struct {
	*testing.T
	ctx        context.Context
	queue      *transport
	dispatcher *dispatcher
	source     *source
}

func newRig(t *testing.T) rig {
	t.Parallel()
	queue, err := testTransport(Embed())
	check(t, err)
	queue.timeout = timeout
	return rigOn(t, queue)
}

func rigOn(t *testing.T, queue *transport) rig {
	t.Cleanup(queue.close)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	d, err := queue.Dispatcher(ctx, class)
	check(t, err)
	s, err := queue.Source(ctx, class)
	check(t, err)
	return rig{t, ctx, queue, d.(*dispatcher), s.(*source)}
}

type reply struct {
	rpc.Outcome
	first bool
	err   error
}

func (r rig) ask(text string) <-chan reply {
	job, err := echo.Job(class, text)
	check(r.T, err)
	replies := make(chan reply, 1)
	go func() {
		outcome, first, err := r.dispatcher.Do(r.ctx, job)
		replies <- reply{outcome, first, err}
	}()
	return replies
}

func (r rig) next() *delivery {
	r.Helper()
	d, err := r.source.Next(r.ctx)
	check(r.T, err)
	d.Begin()
	return d.(*delivery)
}

// serve answers every job from now on.
func (r rig) serve() {
	go func() {
		for r.ctx.Err() == nil {
			if d, err := r.source.Next(r.ctx); err == nil {
				_ = d.Finish(rpc.Outcome{Record: rpc.Record{Result: d.Job().Args}}) // or it is issued again
			}
		}
	}()
}

func (r rig) announce(slots int) (leave func()) {
	leave, err := r.source.Announce(func() rpc.WorkerInfo { return rpc.WorkerInfo{Slots: slots, Version: "v1"} })
	check(r.T, err)
	return leave
}

// until waits for something that sends no event.
func (r rig) until(what string, condition func() bool) {
	r.Helper()
	for !condition() {
		if sleep(r.ctx, tick); r.ctx.Err() != nil {
			r.Fatalf("waited in vain for %s", what)
		}
	}
}

func (r rig) untilQueued(waiting, running int) {
	r.Helper()
	want := rpc.Lane{Class: class, Protocol: r.queue.protocol, Waiting: waiting, Running: running}
	r.until(fmt.Sprintf("%+v", want), func() bool {
		lanes, _ := r.queue.Lanes(r.ctx)
		return slices.Contains(lanes, want)
	})
}

// used returns the attempts and losses of an outstanding job.
func (r rig) used(d *delivery) [2]int {
	r.dispatcher.mu.Lock()
	defer r.dispatcher.mu.Unlock()
	p := r.dispatcher.outstanding[d.Job().ID()]
	return [2]int{p.attempts, p.losses}
}

func (r rig) hear(warnings <-chan string, text string) string {
	r.Helper()
	for {
		select {
		case warning := <-warnings:
			if strings.Contains(warning, text) {
				return warning
			}
		case <-r.ctx.Done():
			r.Fatalf("no warning says %q", text)
		}
	}
}

func (r rig) answer(d *delivery) {
	r.Helper()
	check(r.T, d.Finish(rpc.Outcome{Record: rpc.Record{Result: d.Job().Args}}))
}

func (r rig) want(replies <-chan reply, text string) {
	r.Helper()
	if got := <-replies; got.err != nil || !got.first || got.Error != "" || string(got.Result) != `"`+text+`"` ||
		got.Process == "" {
		r.Errorf("the reply to %q is %+v", text, got)
	}
}

func (r rig) watch() <-chan string {
	warnings := make(chan string, 100)
	go r.dispatcher.Watch(r.ctx, tick, func(format string, args ...any) { warnings <- fmt.Sprintf(format, args...) })
	return warnings
}

// joining reports when Do has joined a job, which is when it asks for Done.
type joining struct {
	context.Context
	joined chan<- struct{}
}

func (j joining) Done() <-chan struct{} {
	j.joined <- struct{}{}
	return j.Context.Done()
}

func TestEachCallerGetsItsOwnOutcome(t *testing.T) {
	r := newRig(t)
	replies := make([]<-chan reply, 200)
	for i := range replies {
		replies[i] = r.ask(fmt.Sprint(i))
	}
	for range replies {
		r.answer(r.next())
	}
	for i := range replies {
		r.want(replies[i], fmt.Sprint(i))
	}
}

func TestOutcomeCountsOnce(t *testing.T) {
	r := newRig(t)
	first := r.ask("a")
	delivery := r.next()

	joined, sharer := make(chan struct{}, 1), r
	sharer.ctx = joining{r.ctx, joined}
	second := sharer.ask("a")
	<-joined
	r.answer(delivery)
	check(t, delivery.send(report{Outcome: rpc.Outcome{Error: "late"}}))
	if a, b := <-first, <-second; a.first == b.first || string(a.Result) != `"a"` || string(b.Result) != `"a"` {
		t.Errorf("the callers got %+v and %+v", a, b)
	}

	// Had the job been queued twice, it would come before this one.
	other := r.ask("b")
	r.answer(r.next())
	r.want(other, "b")
}

func TestOversizedMessages(t *testing.T) {
	r := newRig(t)
	huge := strings.Repeat("ü", maxMessageBytes)
	if got := <-r.ask(huge); got.err == nil || !strings.Contains(got.err.Error(), "echo job") {
		t.Errorf("an oversized job gives %v", got.err)
	}

	replies := r.ask("a")
	check(
		t,
		r.next().
			Finish(rpc.Outcome{
				Record: rpc.Record{Result: json.RawMessage(`"` + huge + `"`), Outputs: []digest.Hash{{1}}},
				Usage:  rpc.Usage{CPU: 7},
			}),
	)
	if got := <-replies; got.err != nil || got.Error != "" || got.Result != nil || got.Outputs != nil ||
		got.Usage.CPU != 7 {
		t.Errorf("an oversized result must be left to the store; got %.200v", fmt.Sprint(got))
	}

	replies = r.ask("b")
	check(t, r.next().Finish(rpc.Outcome{Error: "because " + huge}))
	if got := <-replies; !strings.HasPrefix(got.Error, "because ü") {
		t.Errorf("an oversized error gives %.200v", fmt.Sprint(got))
	}
}

// A coordinator abandons its jobs when it repairs an input, and then asks for
// some again. The abandoned run must not answer: it may have met the old fault.
func TestAbandonedJobDoesNotAnswerForANewOne(t *testing.T) {
	r := newRig(t)
	impatient := r
	ctx, cancel := context.WithCancel(r.ctx)
	impatient.ctx = ctx
	replies := impatient.ask("a")
	stale := r.next()
	cancel()
	if got := <-replies; !errors.Is(got.err, context.Canceled) {
		t.Fatalf("got %+v", got)
	}

	joined, again := make(chan struct{}, 2), r
	again.ctx = joining{r.ctx, joined}
	replies = again.ask("a")
	<-joined
	check(t, stale.Finish(rpc.Outcome{Lost: digest.Hash{1}}))
	r.serve()
	r.want(replies, "a")
}

func TestMalformedMessagesAreDropped(t *testing.T) {
	r := newRig(t)
	for _, message := range []string{
		"", "{", "[]", `{"kind":"echo"}`, `{"kind":"echo","reply_to":"a.>"}`, `{"reply_to":"a","ticket":-1}`,
		`{"reply_to":"` + strings.Repeat("a", 5000) + `"}`,
		`{"reply_to":"a","args":"` + strings.Repeat("a", maxMessageBytes) + `"}`,
	} {
		for _, subject := range []string{
			replySubjects + r.dispatcher.replyTo, announceSubject, r.queue.lane(class) + ".echo",
		} {
			check(t, r.queue.conn.Publish(subject, []byte(message)))
		}
		if delivery, err := r.source.Next(r.ctx); delivery != nil || err == nil || !strings.Contains(err.Error(), "no job") {
			t.Errorf("%.50q gives %v, %v", message, delivery, err)
		}
	}
	r.untilQueued(0, 0)
	replies := r.ask("a")
	r.answer(r.next())
	r.want(replies, "a")
}

func TestShortJobsCostNoFurtherMessages(t *testing.T) {
	t.Parallel()
	queue, err := testTransport(Embed())
	check(t, err)
	r, before := rigOn(t, queue), queue.conn.Stats().OutMsgs
	const jobs = 100
	for i := range jobs {
		replies := r.ask(fmt.Sprint(i))
		r.answer(r.next())
		r.want(replies, fmt.Sprint(i))
	}
	if sent := queue.conn.Stats().OutMsgs - before; sent != 4*jobs {
		t.Errorf("%d jobs took %d messages; want a job, a pull, an outcome and an acknowledgement each", jobs, sent)
	}
}

func TestLongRunLeavesRoomForAShortOne(t *testing.T) {
	long := newRig(t)
	for i := range 10_000 {
		long.ask(fmt.Sprint(i))
	}
	long.until("the jobs", func() bool { return long.dispatcher.countOutstanding() == 10_000 })
	long.untilQueued(minWindow, 0)
	const slots = 20
	long.announce(slots)
	long.untilQueued(2*slots, 0)

	short := rigOn(t, long.queue)
	for range 5 {
		replies, ahead := short.ask("stage"), 0
		long.untilQueued(2*slots+1, 0)
		for d := long.next(); ; d = long.next() {
			if long.answer(d); string(d.Job().Args) == `"stage"` {
				break
			}
			ahead++
		}
		if short.want(replies, "stage"); ahead > 2*slots {
			t.Errorf("a stage waited for %d jobs", ahead)
		}
		long.untilQueued(2*slots, 0)
	}

	replies, abandoned := short.ask("last"), long.ask("abandoned")
	long.untilQueued(2*slots+1, 0)
	check(t, long.dispatcher.Close())
	long.untilQueued(1, 0)
	long.answer(long.next())
	short.want(replies, "last")
	if got := <-abandoned; !errors.Is(got.err, errClosed) {
		t.Errorf("a job of a closed dispatcher gives %+v", got)
	}
}

func TestHeldJobsThatNobodyWantsAreNotQueued(t *testing.T) {
	r := newRig(t)
	impatient := r
	ctx, cancel := context.WithCancel(r.ctx)
	impatient.ctx = ctx
	for i := range 100 {
		impatient.ask(fmt.Sprint(i))
	}
	r.until("the jobs", func() bool { return r.dispatcher.countOutstanding() == 100 })
	cancel()
	r.until("the held jobs to go", func() bool { return r.dispatcher.countOutstanding() == minWindow })
	replies := r.ask("a")
	for range minWindow + 1 {
		r.answer(r.next())
	}
	r.want(replies, "a")
}

func (d *dispatcher) countOutstanding() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.outstanding)
}

var testProtocol = rpc.Kinds{}.Protocol().ID()

// testTransport takes what Embed or Connect returns.
func testTransport(queue *Queue, err error) (*transport, error) {
	if err != nil {
		return nil, err
	}
	return queue.Transport(rpc.Kinds{}.Protocol()).(*transport), nil
}
