package trace

import (
	"container/heap"
	"container/list"
	"time"
)

// Cluster describes the machines on which a trace is replayed. Their processors
// are like those that recorded it.
type Cluster struct {
	Workers          int // each with one slot and a cache of its own
	CacheBytes       int
	CoordinatorCores int
	QueueLatency     time.Duration // of each message
	// Bandwidth is the store's, in bytes a second, for all clients together.
	// It adds to the time that reads and writes were measured to take; 0 adds nothing.
	Bandwidth float64
}

// DefaultCluster has tutti's default cache, a coordinator with two cores, and a
// queue on a local network.
func DefaultCluster(workers int) Cluster {
	return Cluster{Workers: workers, CacheBytes: 96 << 20, CoordinatorCores: 2, QueueLatency: 250 * time.Microsecond}
}

// Prediction is the result of a replay.
type Prediction struct {
	Wall   time.Duration
	Stages []time.Duration // in the order of Trace.Stages
}

// Simulate replays the trace. A job starts on the first free worker once the
// nodes before it are done. It pays again for each input that is not in that
// worker's cache, so more workers do more work in all. What the coordinator's
// process used outside all nodes is charged to the coordinator, job by job.
func (t *Trace) Simulate(c Cluster) Prediction {
	s := &simulation{Trace: t, Cluster: c, waiting: make([]int, len(t.Nodes)), next: make([][]int, len(t.Nodes)), fetchCPU: map[uint64]time.Duration{}}
	s.workers.free, s.cores.free = numbers(c.Workers), numbers(c.CoordinatorCores)
	s.caches, s.stageEnds = make([]cache, c.Workers), make([]time.Duration, len(t.Stages))
	s.study()
	for i := range t.Nodes {
		if len(t.Nodes[i].After) == 0 {
			s.start(i)
		}
	}
	for len(s.events) > 0 {
		e := heap.Pop(&s.events).(event)
		s.now = e.at
		e.do()
	}
	p, previous := Prediction{Wall: s.now}, time.Duration(0)
	for _, end := range s.stageEnds {
		p.Stages, previous = append(p.Stages, max(end-previous, 0)), max(end, previous)
	}
	return p
}

type simulation struct {
	*Trace
	Cluster
	waiting  []int   // for each node, the nodes before it that are not done
	next     [][]int // for each node, those that wait for it
	fetchCPU map[uint64]time.Duration
	overhead time.Duration // the coordinator's, for each job

	now, storeFree time.Duration
	events         events
	scheduled      int
	workers, cores pool
	caches         []cache
	stageEnds      []time.Duration
}

func (s *simulation) study() {
	unexplained, jobs := s.ProcessCPU, 0
	for i, node := range s.Nodes {
		s.waiting[i] = len(node.After)
		for _, before := range node.After {
			s.next[before] = append(s.next[before], i)
		}
		for _, read := range node.Reads {
			if s.fetchCPU[read.Object] == 0 {
				s.fetchCPU[read.Object] = read.CPU
			}
		}
		if !node.Remote {
			unexplained -= node.CPU
		}
		if node.Kind != Join && node.Kind != Local {
			jobs++
		}
	}
	s.overhead = max(unexplained, 0) / time.Duration(max(jobs, 1))
}

func (s *simulation) start(i int) {
	node, done := &s.Nodes[i], func() { s.finish(i) }
	switch node.Kind {
	case Join:
		s.after(0, done)
	case Local:
		s.use(&s.cores, ordinary, func(int) time.Duration { return s.cost(node, nil) }, done)
	default:
		// Handling a message does not wait behind the files that are yet to be read.
		coordinate := func(then func()) { s.use(&s.cores, urgent, func(int) time.Duration { return s.overhead / 2 }, then) }
		coordinate(func() {
			s.use(&s.workers, ordinary, func(worker int) time.Duration { return s.QueueLatency + s.cost(node, &s.caches[worker]) }, func() {
				s.after(s.QueueLatency, func() { coordinate(done) })
			})
		})
	}
}

func (s *simulation) finish(i int) {
	if stage := s.Nodes[i].Stage; stage >= 0 {
		s.stageEnds[stage] = s.now
	}
	for _, next := range s.next[i] {
		if s.waiting[next]--; s.waiting[next] == 0 {
			s.start(next)
		}
	}
}

// cost returns how long a node takes if it starts now, and books its bytes with the store.
func (s *simulation) cost(node *Node, c *cache) time.Duration {
	duration, bytes := node.CPU, node.Written
	for _, read := range node.Reads {
		switch {
		case read.Cacheable && c != nil && c.use(read.Object, read.Bytes, s.CacheBytes):
			duration -= read.CPU
			continue
		case read.CPU == 0:
			duration += s.fetchCPU[read.Object]
		}
		bytes += read.Bytes
	}
	if s.Bandwidth > 0 && bytes > 0 {
		s.storeFree = max(s.storeFree, s.now) + time.Duration(float64(bytes)/s.Bandwidth*float64(time.Second))
		duration += s.storeFree - s.now
	}
	return duration
}

// pool is some like processors, which serve by priority, then in order of arrival.
type pool struct {
	free   []int
	queues [2][]func(unit int)
}

const (
	urgent = iota
	ordinary
)

func numbers(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

func (s *simulation) use(p *pool, priority int, duration func(unit int) time.Duration, then func()) {
	p.queues[priority] = append(p.queues[priority], func(unit int) {
		s.after(duration(unit), func() {
			p.free = append(p.free, unit)
			p.serve()
			then()
		})
	})
	p.serve()
}

func (p *pool) serve() {
	for i := range p.queues {
		for len(p.free) > 0 && len(p.queues[i]) > 0 {
			unit, run := p.free[0], p.queues[i][0]
			p.free, p.queues[i] = p.free[1:], p.queues[i][1:]
			run(unit)
		}
	}
}

func (s *simulation) after(delay time.Duration, do func()) {
	s.scheduled++
	heap.Push(&s.events, event{s.now + delay, s.scheduled, do})
}

type event struct {
	at    time.Duration
	order int
	do    func()
}

type events []event

func (e events) Len() int      { return len(e) }
func (e events) Swap(i, j int) { e[i], e[j] = e[j], e[i] }
func (e *events) Push(x any)   { *e = append(*e, x.(event)) }

func (e events) Less(i, j int) bool {
	return e[i].at < e[j].at || e[i].at == e[j].at && e[i].order < e[j].order
}

func (e *events) Pop() any {
	last := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return last
}

// cache tracks which objects a worker would still hold.
type cache struct {
	held   map[uint64]*list.Element
	recent list.List
	bytes  int
}

type cached struct {
	object uint64
	bytes  int
}

// use reports whether the object was held, and holds it from now on.
func (c *cache) use(object uint64, bytes, limit int) bool {
	if element, ok := c.held[object]; ok {
		c.recent.MoveToFront(element)
		return true
	}
	if c.held == nil {
		c.held = map[uint64]*list.Element{}
	}
	c.held[object] = c.recent.PushFront(cached{object, bytes})
	for c.bytes += bytes; c.bytes > limit; {
		oldest := c.recent.Remove(c.recent.Back()).(cached)
		delete(c.held, oldest.object)
		c.bytes -= oldest.bytes
	}
	return false
}
