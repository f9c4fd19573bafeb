package jobs

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func (r rig) lose(d *delivery) {
	d.stopHeartbeats()
	check(r.T, d.message.Ack())
}

func TestLostJobIsIssuedAgainWhileTheQueueIsBusy(t *testing.T) {
	r := newRig(t)
	replies := r.ask("lost")
	r.lose(r.next())
	other := rigOn(t, r.queue)
	r.watch()
	// Jobs of both runs are waiting and running all the time.
	slowReplies := r.ask("slow")
	slow := r.next()
	for i := 0; ; i++ {
		[]rig{r, other}[i%2].ask(fmt.Sprint(i))
		if i < 4 {
			continue
		}
		d := r.next()
		if d.Job().ID() == slow.Job().ID() {
			t.Error("a job with heartbeats was issued again")
		}
		if r.answer(d); string(d.Job().Args) == `"lost"` {
			break
		}
	}
	r.want(replies, "lost")
	r.answer(slow)
	r.want(slowReplies, "slow")
}

func TestJobThatIsAlwaysLostFails(t *testing.T) {
	testkit.Slow(t)
	r := newRig(t)
	replies := r.ask("a")
	r.watch()
	go func() {
		for d, err := r.source.Next(r.ctx); err == nil; d, err = r.source.Next(r.ctx) {
			d.(*delivery).stopHeartbeats()
			_ = d.(*delivery).message.Ack() // or the error differs
		}
	}()
	if got := <-replies; !strings.Contains(got.Error, "lost it 10 times") {
		t.Errorf("got %+v", got)
	}
}

func TestRetriesAreDelayedAndBounded(t *testing.T) {
	r := newRig(t)
	replies, start := r.ask("a"), time.Now()
	for i := range maxAttempts {
		for range 3 {
			check(t, r.next().Return())
		}
		check(t, r.next().Retry(fmt.Errorf("fault %d", i+1)))
	}
	if got := <-replies; got.Error != "fault 5 (tried 5 times)" || time.Since(start) < timeout*9/10 {
		t.Errorf("after %v, got %+v", time.Since(start), got)
	}
	r.untilQueued(0, 0)
}

func TestJobThatKillsWorkersFails(t *testing.T) {
	testkit.Slow(t)
	r := newRig(t)
	replies, warnings := r.ask("a"), r.watch()
	check(t, r.next().Retry(errors.New("disk full")))
	for silences := range maxAttempts - 1 {
		if silences == 2 { // a worker dies with the job in hand, before it begins
			d, err := r.source.Next(r.ctx)
			check(t, err)
			d.(*delivery).stopHeartbeats()
		}
		d := r.next()
		if d.Alone() != (silences >= 2) {
			t.Errorf("after %d silences, Alone is %v", silences, d.Alone())
		}
		d.stopHeartbeats()
		if silences == 0 {
			r.hear(warnings, "used 2 of its 5 attempts")
		}
	}
	// No worker is left to pull it.
	if got := <-replies; !strings.Contains(got.Error, "5 times and none finished") ||
		!strings.Contains(got.Error, "disk full") {
		t.Errorf("got %+v", got)
	}
	r.untilQueued(0, 0)
}

func TestThawedWorkerDoesNoHarm(t *testing.T) {
	r := newRig(t)
	r.watch()
	thaw := func(d *delivery, success bool) {
		for _, late := range []report{
			{State: running}, {State: returned}, {State: retryable},
			{Outcome: rpc.Outcome{Error: "late"}}, {Outcome: rpc.Outcome{Lost: digest.Hash{1}}},
		} {
			check(t, d.send(late))
		}
		if success {
			check(t, d.send(report{Outcome: rpc.Outcome{Record: rpc.Record{Result: []byte(`"thawed"`)}}}))
		}
	}
	replies := r.ask("a")
	frozen := r.next()
	frozen.stopHeartbeats()
	second := r.next()
	thaw(frozen, true)
	r.want(replies, "thawed") // the first success wins

	// Nothing from either copy answers a later request for the same job.
	replies = r.ask("a")
	third := r.next()
	thaw(frozen, true)
	thaw(second, true)
	r.answer(third)
	r.want(replies, "a")
	r.untilQueued(0, 0)
}

func TestStragglerGetsOneSecondCopy(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	url := listen(t, withJetStream()).ClientURL()
	// The workers' own timeout is far longer than the coordinator's.
	r, slow, idle := rigAt(t, url, timeout), rigAt(t, url, 0), rigAt(t, url, 0)
	r.watch()
	replies := r.ask("a")
	straggler := slow.next()
	peer := r.ask("b")
	idle.answer(idle.next())
	r.want(peer, "b")

	slow.announce(2)
	slow.serve() // a free slot beside the straggler must not take its copy
	idle.announce(2)
	second := idle.next()
	if second.Job().ID() != straggler.Job().ID() || r.used(second) != [2]int{} {
		t.Errorf("got the job %s, which has used %v", second.Job().Args, r.used(second))
	}
	idle.serve() // it would answer a third copy
	select {
	case got := <-replies:
		t.Fatalf("a further copy gave %+v", got)
	case <-time.After(2 * timeout):
	}
	idle.answer(second)
	if got := <-replies; !got.first || got.Process != idle.queue.process {
		t.Errorf("got %+v", got)
	}
	r.untilQueued(0, 0)
	check(t, straggler.Finish(rpc.Outcome{Lost: digest.Hash{1}}))
	r.want(r.ask("a"), "a")
}

func TestDuplicateDeliveryCountsOnce(t *testing.T) {
	r := newRig(t)
	replies := r.ask("a")
	d := r.next()
	check(t, r.queue.conn.Publish(d.message.Subject, d.message.Data))
	duplicate := r.next()
	r.answer(d)
	r.want(replies, "a")

	replies = r.ask("a")
	again := r.next()
	check(t, duplicate.Finish(rpc.Outcome{Error: "late"}))
	r.answer(again)
	r.want(replies, "a")
	r.untilQueued(0, 0)
}
