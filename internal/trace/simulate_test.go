package trace

import (
	"testing"
	"time"

	"github.com/tutti-speech/tutti/internal/rpc"
)

// fan is a second of the coordinator's work, eight jobs of one second that each
// write 100 bytes, and a last one. The first of the eight also fetched a model, in two seconds.
func fan() *Trace {
	t := &Trace{Stages: []string{"start", "fan"}, Nodes: []Node{{Kind: Local, Usage: rpc.Usage{CPU: time.Second}}}}
	join := Node{Kind: Join, Stage: 1}
	for i := range 8 {
		usage := rpc.Usage{CPU: time.Second, Written: 100, Reads: []rpc.Read{{Object: 7, Bytes: 10, Cacheable: true}}}
		if i == 0 {
			usage.CPU, usage.Reads[0].CPU = 3*time.Second, 2*time.Second
		}
		t.Nodes, join.After = append(
			t.Nodes,
			Node{Kind: "map", Stage: 1, After: []int{0}, Remote: true, Usage: usage},
		), append(
			join.After,
			i+1,
		)
	}
	t.Nodes = append(
		t.Nodes,
		join,
		Node{Kind: "reduce", Stage: 1, After: []int{9}, Remote: true, Usage: rpc.Usage{CPU: time.Second}},
	)
	t.ProcessCPU = time.Second
	return t
}

func TestSimulatedTimesMatchThoseWorkedByHand(t *testing.T) {
	for name, c := range map[string]struct {
		cluster  Cluster
		overhead time.Duration
		seconds  float64
	}{
		"one worker fetches once":        {Cluster{Workers: 1, CacheBytes: 10}, 0, 1 + 2 + 8 + 1},
		"each of four fetches":           {Cluster{Workers: 4, CacheBytes: 10}, 0, 1 + 2 + 2 + 1},
		"more workers than jobs":         {Cluster{Workers: 99, CacheBytes: 10}, 0, 1 + 2 + 1 + 1},
		"no room in the cache":           {Cluster{Workers: 4, CacheBytes: 9}, 0, 1 + 2*3 + 1},
		"two messages a job":             {Cluster{Workers: 8, CacheBytes: 10, QueueLatency: time.Second}, 0, 1 + 5 + 3},
		"the store serves one at a time": {Cluster{Workers: 8, CacheBytes: 10, Bandwidth: 110}, 0, 1 + 8 + 3 + 1},
		"a busy coordinator":             {Cluster{Workers: 8, CacheBytes: 10}, 18 * time.Second, 1 + 16 + 3},
	} {
		trace := fan()
		trace.ProcessCPU += c.overhead
		c.cluster.CoordinatorCores = 1
		if got := trace.Simulate(c.cluster); got.Wall.Seconds() != c.seconds || got.Stages[0] != time.Second ||
			got.Stages[1] != got.Wall-time.Second {
			t.Errorf("%s: got %v, want %v s", name, got, c.seconds)
		}
	}
}
