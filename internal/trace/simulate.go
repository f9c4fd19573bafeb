package trace

import (
	"container/list"
	"slices"
	"sort"
	"time"
)

// Cluster describes the machines on which a trace is replayed. Their processors
// are like those that recorded it.
type Cluster struct {
	Workers          int           // each with one slot and a cache of its own
	CacheBytes       int           // DefaultCluster: 96 MiB, as in tutti
	CoordinatorCores int           // DefaultCluster: 2
	QueueLatency     time.Duration // of each message; DefaultCluster: 250 µs, a local network
	// Bandwidth is the store's, in bytes a second, for all clients together.
	// It adds to the time that reads and writes were measured to take. Default: 0, unlimited.
	Bandwidth float64
}

// DefaultCluster returns a Cluster with the defaults.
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
	s := &simulation{
		Trace: t, Cluster: c,
		waiting:   make([]int, len(t.Nodes)),
		next:      make([][]int, len(t.Nodes)),
		fetchCPU:  map[uint64]time.Duration{},
		workers:   newPool(c.Workers),
		cores:     newPool(c.CoordinatorCores),
		caches:    make([]cache, c.Workers),
		stageEnds: make([]time.Duration, len(t.Stages)),
	}
	s.prepare()
	for i := range t.Nodes {
		if len(t.Nodes[i].After) == 0 {
			s.start(i)
		}
	}
	for len(s.events) > 0 {
		e := s.events[0]
		s.events = s.events[1:]
		s.now = e.at
		e.do()
	}
	p := Prediction{Wall: s.now}
	var previous time.Duration
	for _, end := range s.stageEnds {
		p.Stages = append(p.Stages, max(end-previous, 0))
		previous = max(end, previous)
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
	events         []event // by time, then in order of scheduling
	workers, cores pool
	caches         []cache
	stageEnds      []time.Duration
}

func (s *simulation) prepare() {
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
	node := &s.Nodes[i]
	done := func() { s.finish(i) }
	switch node.Kind {
	case Join:
		s.after(0, done)
	case Local:
		s.use(&s.cores, ordinary, func(int) time.Duration { return s.cost(node, nil) }, done)
	default:
		// Handling a message does not wait behind the files that are yet to be read.
		coordinate := func(then func()) {
			s.use(&s.cores, urgent, func(int) time.Duration { return s.overhead / 2 }, then)
		}
		run := func(worker int) time.Duration { return s.QueueLatency + s.cost(node, &s.caches[worker]) }
		coordinate(func() {
			s.use(&s.workers, ordinary, run, func() {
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
		s.waiting[next]--
		if s.waiting[next] == 0 {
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

// pool is identical processors, which serve by priority, then in order of arrival.
type pool struct {
	free   []int
	queues [2][]func(unit int)
}

const (
	urgent = iota
	ordinary
)

func newPool(units int) (p pool) {
	for i := range units {
		p.free = append(p.free, i)
	}
	return p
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
	at := s.now + delay
	i := sort.Search(len(s.events), func(i int) bool { return s.events[i].at > at })
	s.events = slices.Insert(s.events, i, event{at, do})
}

type event struct {
	at time.Duration
	do func()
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
	c.bytes += bytes
	for c.bytes > limit {
		oldest := c.recent.Remove(c.recent.Back()).(cached)
		delete(c.held, oldest.object)
		c.bytes -= oldest.bytes
	}
	return false
}
