package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/tutti-speech/tutti/pkg/store"
)

const (
	class = "test"
	tick  = 10 * time.Millisecond
)

var echo = Kind[string, string]{"echo", 1}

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
	queue      *Queue
	dispatcher *Dispatcher
	source     *Source
}

func newRig(t *testing.T) rig {
	t.Parallel()
	queue, err := Embed()
	check(t, err)
	return rigOn(t, queue)
}

func rigOn(t *testing.T, queue *Queue) rig {
	t.Cleanup(queue.Close)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	dispatcher, err := queue.Dispatcher(ctx, class)
	check(t, err)
	source, err := queue.Source(ctx, class)
	check(t, err)
	return rig{t, ctx, queue, dispatcher, source}
}

type reply struct {
	Outcome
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

func (r rig) next() *Delivery {
	r.Helper()
	delivery, err := r.source.Next(r.ctx)
	check(r.T, err)
	return delivery
}

func (r rig) answer(d *Delivery) {
	r.Helper()
	check(r.T, d.Finish(Outcome{Record: Record{Result: d.Args}}))
}

func (r rig) want(replies <-chan reply, text string) {
	r.Helper()
	if got := <-replies; got.err != nil || !got.first || got.Error != "" || string(got.Result) != `"`+text+`"` || got.Process != r.queue.Process {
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
	_ = delivery.Finish(Outcome{Error: "late"}) // the report goes out; only the second acknowledgement is refused
	if a, b := <-first, <-second; a.first == b.first || string(a.Result) != `"a"` || string(b.Result) != `"a"` {
		t.Errorf("the callers got %+v and %+v", a, b)
	}

	// Had the job been queued twice, it would come before this one.
	other := r.ask("b")
	r.answer(r.next())
	r.want(other, "b")
}

func TestLostJobIsIssuedAgain(t *testing.T) {
	r := newRig(t)
	replies := r.ask("a")
	lost := r.next()
	lost.stopBeats()
	check(t, lost.message.Ack())
	r.watch()
	r.answer(r.next())
	r.want(replies, "a")
}

func TestJobThatIsAlwaysLostFails(t *testing.T) {
	r := newRig(t)
	replies := r.ask("a")
	r.watch()
	for range maxIssues {
		lost := r.next()
		lost.stopBeats()
		check(t, lost.message.Ack())
	}
	if got := <-replies; !strings.Contains(got.Error, "lost it") {
		t.Errorf("got %+v", got)
	}
}

func TestRunningJobIsNotIssuedAgain(t *testing.T) {
	r := newRig(t)
	replies := r.ask("a")
	running := r.next()
	if trouble := r.dispatcher.inspect(r.ctx); trouble != "" {
		t.Error(trouble)
	}
	r.answer(running)
	r.want(replies, "a")
	other := r.ask("b")
	r.answer(r.next())
	r.want(other, "b")
}

func TestWarnsWithoutWorkers(t *testing.T) {
	r := newRig(t)
	other, err := r.queue.Source(r.ctx, "other")
	check(t, err)
	go func() { _, _ = other.Next(r.ctx) }() // a worker of another numerics class is no help
	replies, warnings := r.ask("a"), r.watch()
	select {
	case warning := <-warnings:
		if !strings.Contains(warning, "tutti worker") || !strings.Contains(warning, Protocol()) {
			t.Errorf("the warning is %q", warning)
		}
	case got := <-replies:
		t.Fatalf("no warning, and %+v", got)
	}
	r.answer(r.next())
	r.want(replies, "a")
	if len(warnings) > 0 {
		t.Errorf("warned again: %s", <-warnings)
	}
}

func TestMalformedMessagesAreDropped(t *testing.T) {
	r := newRig(t)
	for _, message := range []string{"", "{", "[]", `{"kind":"echo"}`, `{"kind":"echo","reply_to":"a.>"}`} {
		check(t, r.queue.conn.Publish(replySubjects+r.dispatcher.replyTo, []byte(message)))
		check(t, r.queue.conn.Publish(lane(class)+".echo", []byte(message)))
		if delivery, err := r.source.Next(r.ctx); delivery != nil || err == nil || !strings.Contains(err.Error(), "no job") {
			t.Errorf("%q gives %v, %v", message, delivery, err)
		}
	}
	replies := r.ask("a")
	r.answer(r.next())
	r.want(replies, "a")
}

func TestOversizedMessages(t *testing.T) {
	r := newRig(t)
	huge := strings.Repeat("ü", maxMessage)
	if got := <-r.ask(huge); got.err == nil || !strings.Contains(got.err.Error(), "echo job") {
		t.Errorf("an oversized job gives %v", got.err)
	}

	replies := r.ask("a")
	check(t, r.next().Finish(Outcome{Record: Record{json.RawMessage(`"` + huge + `"`), []store.Hash{{1}}}, Usage: Usage{CPU: 7}}))
	if got := <-replies; got.err != nil || got.Error != "" || got.Result != nil || got.Outputs != nil || got.Usage.CPU != 7 {
		t.Errorf("an oversized result must be left to the store; got %.200v", fmt.Sprint(got))
	}

	replies = r.ask("b")
	check(t, r.next().Finish(Outcome{Error: "because " + huge}))
	if got := <-replies; !strings.HasPrefix(got.Error, "because ü") {
		t.Errorf("an oversized error gives %.200v", fmt.Sprint(got))
	}
}

func TestAttemptsAreBounded(t *testing.T) {
	r := newRig(t)
	replies := r.ask("a")
	for range maxDeliveries - 1 {
		check(t, r.next().Return())
	}
	check(t, r.next().Retry(errors.New("disk full")))
	if got := <-replies; !strings.Contains(got.Error, "disk full") {
		t.Errorf("the last retry gives %+v", got)
	}

	replies = r.ask("b")
	for range maxDeliveries {
		check(t, r.next().Return())
	}
	if _, err := r.source.Next(r.ctx); err == nil {
		t.Error("the job was delivered once more")
	}
	if got := <-replies; !strings.Contains(got.Error, "none finished") {
		t.Errorf("a job that no worker finishes gives %+v", got)
	}
}

func TestRetriedJobComesBack(t *testing.T) {
	r := newRig(t)
	replies := r.ask("a")
	check(t, r.next().Retry(errors.New("disk full")))
	r.answer(r.next())
	r.want(replies, "a")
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
	check(t, stale.Finish(Outcome{Lost: store.Hash{1}}))
	go func() {
		if delivery, err := r.source.Next(r.ctx); err == nil {
			_ = delivery.Finish(Outcome{Record: Record{Result: delivery.Args}}) // want sees a failure
		}
	}()
	r.want(replies, "a")
}

func listen(t *testing.T, options server.Options) *server.Server {
	t.Helper()
	options.Host, options.StoreDir, options.NoLog, options.NoSigs = "127.0.0.1", t.TempDir(), true, true
	s, err := server.NewServer(&options)
	check(t, err)
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	return s
}

func TestErrorsHoldNoPassword(t *testing.T) {
	t.Parallel()
	address := listen(t, server.Options{Port: server.RANDOM_PORT, Username: "ann", Password: "right"}).Addr().String()
	for _, urls := range []string{
		"nats://ann:sesame@%s", "nats://sesame@%s", "ann:sesame@%s", "nats://ann:sesame@%s,nats://ann:sesame@%[1]s",
		"nats://ann:sesame@sesame@%s", "nats://ann:sesame%%zz@%s", "nats://ann:sesame/sesame@%s", "nats://ann:sesame,sesame@%s",
	} {
		_, err := Connect(fmt.Sprintf(urls, address))
		if err == nil || strings.Contains(err.Error(), "sesame") || !strings.Contains(err.Error(), address) {
			t.Errorf("%s gives %v", urls, err)
		}
	}

	queue, err := Connect("nats://ann:right@" + address)
	check(t, err)
	defer queue.Close()
	if _, err := queue.Dispatcher(t.Context(), class); err == nil || !strings.Contains(err.Error(), "-js") {
		t.Errorf("a server without JetStream gives %v", err)
	}
}

func TestQueueThatVanishesIsMadeAgain(t *testing.T) {
	t.Parallel()
	queue, err := Connect(listen(t, server.Options{Port: server.RANDOM_PORT, JetStream: true}).ClientURL())
	check(t, err)
	r := rigOn(t, queue)
	replies := r.ask("a")
	r.next().stopBeats()
	check(t, queue.js.DeleteStream(r.ctx, streamName)) // as a restart does
	r.watch()
	r.answer(r.next())
	r.want(replies, "a")
}
