package jobs

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tutti-speech/tutti/internal/rpc"
)

const (
	// minWindow shows an autoscaler that there is work while there are no workers.
	minWindow = 16
	maxSlots  = 1 << 16 // a worker that claims more is ignored
)

// pool is the workers that a dispatcher has heard from.
type pool struct {
	class, protocol string
	members         map[string]member
	slots           int // that can take the dispatcher's jobs
}

type member struct {
	rpc.WorkerInfo
	lastHeard time.Time
}

func (d *dispatcher) discoveryReplySubject() string { return replySubjects + d.replyTo + ".workers" }

func (d *dispatcher) discoverWorkers() {
	if d.queue.Connected() {
		_ = d.queue.conn.PublishRequest(discoverySubject, d.discoveryReplySubject(), nil) // Watch repeats it
	}
}

func (d *dispatcher) updateWorker(message *nats.Msg) {
	var info rpc.WorkerInfo
	if json.Unmarshal(message.Data, &info) != nil || info.Slots < 0 || info.Slots > maxSlots {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	key := fmt.Sprint(info.Process, info.Started.UnixNano())
	d.pool.remove(key)
	if info.Slots > 0 {
		d.pool.members[key] = member{info, time.Now()}
		d.pool.slots += d.pool.usable(info)
	}
	d.fill()
}

// usable returns the slots of a worker that can take the dispatcher's jobs.
func (p *pool) usable(info rpc.WorkerInfo) int {
	if info.Class != p.class || info.Protocol != p.protocol {
		return 0
	}
	return info.Slots
}

func (p *pool) remove(key string) {
	p.slots -= p.usable(p.members[key].WorkerInfo)
	delete(p.members, key)
}

// expire forgets workers that have not answered lately. A worker in this process
// is kept: it can only be starved of CPU, and announces when it leaves.
func (p *pool) expire(before time.Time, own string) {
	for key, m := range p.members {
		if m.lastHeard.Before(before) && m.Process != own {
			p.remove(key)
		}
	}
}

// window is how many jobs may be queued or running: one in each slot, and the next.
func (p *pool) window() int { return max(2*p.slots, minWindow) }

// idleOutside reports whether a process other than the given one has a free slot.
func (p *pool) idleOutside(process string) bool {
	for _, m := range p.members {
		if m.Process != process && m.Busy < p.usable(m.WorkerInfo) {
			return true
		}
	}
	return false
}

// noWorkersWarning also lists the workers of other protocols and classes.
func (p *pool) noWorkersWarning() string {
	text := fmt.Sprintf("no worker is taking jobs; start `tutti worker` of this version "+
		"(protocol %s, numerics %s) with the same --nats and --store", p.protocol, p.class)
	others := map[string]bool{}
	for _, m := range p.members {
		others[fmt.Sprintf("protocol %.40q and numerics %.40q (version %.40q)", m.Protocol, m.Class, m.Version)] = true
	}
	if len(others) > 0 {
		text += "; the workers that are there have " + strings.Join(slices.Sorted(maps.Keys(others)), ", or ")
	}
	return text
}
