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
	firstPause   = 100 * time.Millisecond
	longestPause = 4 * time.Second
	// calm is how long all must go well before a fault starts a new stretch.
	calm = 10 * time.Second
)

// patience says how long a backend's calls may go on failing.
type patience struct {
	span  time.Duration // from a call's first fault to its last attempt
	reply time.Duration // for one request, besides the time its body takes
	warn  func(string)

	mutex    sync.Mutex
	waiting  int       // calls
	lastWait time.Time // when one last stopped waiting
}

// probing makes two attempts, to tell a user of a wrong address at once.
func probing() *patience { return &patience{span: firstPause / 2, reply: 4 * time.Second} }

// settle ends the probing. The default span outlasts a restart of the server.
func (p *patience) settle(o Options) {
	p.span, p.reply, p.warn = cmp.Or(o.Patience, 25*time.Second), 30*time.Second, o.Warn
}

// passing marks a fault that another attempt may not meet.
type passing struct{ error }

// retry repeats try for as long as its error is passing and p lasts.
func (p *patience) retry(ctx context.Context, try func() error) error {
	var deadline time.Time
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := try()
		fault, ok := errors.AsType[passing](err)
		switch {
		case !ok:
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case deadline.IsZero():
			deadline = time.Now().Add(p.span)
			p.startWaiting(fault)
			defer p.stopWaiting()
		case time.Now().After(deadline):
			return fault.error
		}
		select {
		case <-time.After(min(pause/2+rand.N(pause/2), time.Until(deadline))):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (p *patience) startWaiting(fault error) {
	p.mutex.Lock()
	news := p.waiting == 0 && time.Since(p.lastWait) > calm
	p.waiting++
	p.mutex.Unlock()
	if news && p.warn != nil {
		p.warn(fmt.Sprintf("%v; trying again for up to %v", fault, p.span))
	}
}

func (p *patience) stopWaiting() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.waiting--
	p.lastWait = time.Now()
}
