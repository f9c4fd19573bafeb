package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	minBackoff = 100 * time.Millisecond
	maxBackoff = 4 * time.Second
	// quietPeriod is the time without faults after which a fault is a new outage.
	quietPeriod = 10 * time.Second
)

// retryPolicy says how long a backend retries a failing call.
type retryPolicy struct {
	retryTime      time.Duration // from a call's first fault to its last attempt
	requestTimeout time.Duration // for one request, besides the time its body takes
	warn           func(string)

	mutex    sync.Mutex
	waiting  int       // calls that are being retried
	lastWait time.Time // when one last stopped waiting
}

// probePolicy makes two attempts, to tell a user of a wrong address at once.
func probePolicy() *retryPolicy {
	return &retryPolicy{retryTime: minBackoff / 2, requestTimeout: 4 * time.Second}
}

// configure replaces the probing limits once the store is open.
func (p *retryPolicy) configure(o Options) {
	p.retryTime = cmp.Or(o.RetryTime, 25*time.Second)
	p.requestTimeout = 30 * time.Second
	p.warn = o.Warn
}

// transientError marks an error that is worth retrying.
type transientError struct{ error }

// retry repeats try, with exponential backoff, while its error is transient.
func (p *retryPolicy) retry(ctx context.Context, try func() error) error {
	var deadline time.Time
	for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
		err := try()
		failure, ok := errors.AsType[transientError](err)
		switch {
		case !ok:
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case deadline.IsZero():
			deadline = time.Now().Add(p.retryTime)
			p.startWaiting(failure)
			defer p.stopWaiting()
		case time.Now().After(deadline):
			return failure.error
		}
		select {
		case <-time.After(min(backoff/2+rand.N(backoff/2), time.Until(deadline))):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (p *retryPolicy) startWaiting(failure error) {
	p.mutex.Lock()
	newOutage := p.waiting == 0 && time.Since(p.lastWait) > quietPeriod
	p.waiting++
	p.mutex.Unlock()
	if newOutage && p.warn != nil {
		p.warn(fmt.Sprintf("%v; trying again for up to %v", failure, p.retryTime))
	}
}

func (p *retryPolicy) stopWaiting() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.waiting--
	p.lastWait = time.Now()
}
