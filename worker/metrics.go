package worker

import (
	"fmt"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tutti-speech/tutti/internal/rpc"
)

// ending is how a job ended in this worker.
type ending string

const (
	endDone     ending = "done"
	endFailed   ending = "failed"
	endLost     ending = "lost_input"
	endRetried  ending = "retried"
	endReturned ending = "returned"
)

type metrics struct {
	jobs                              *prometheus.CounterVec
	seconds                           *prometheus.HistogramVec
	done, hits, misses, read, written atomic.Int64
}

func newMetrics() *metrics {
	return &metrics{
		jobs: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "tutti_jobs_total", Help: "Jobs that this worker has begun, by kind and result.",
		}, []string{"kind", "result"}),
		seconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "tutti_job_seconds", Help: "Wall time of jobs, by kind.", Buckets: prometheus.ExponentialBuckets(0.001, 4, 11),
		}, []string{"kind"}),
	}
}

func (m *metrics) count(kind string, r ending, usage rpc.Usage) {
	m.jobs.WithLabelValues(kind, string(r)).Inc()
	m.seconds.WithLabelValues(kind).Observe(usage.Wall.Seconds())
	if r == endDone {
		m.done.Add(1)
	}
	m.written.Add(int64(usage.Written))
	for _, read := range usage.Reads {
		if read.Cacheable && read.CPU == 0 {
			m.hits.Add(1)
			continue
		}
		m.read.Add(int64(read.Bytes))
		if read.Cacheable {
			m.misses.Add(1)
		}
	}
}

// collectors is registered as one, so that a failure leaves nothing behind.
type collectors []prometheus.Collector

func (c collectors) Describe(out chan<- *prometheus.Desc) {
	for _, collector := range c {
		collector.Describe(out)
	}
}

func (c collectors) Collect(out chan<- prometheus.Metric) {
	for _, collector := range c {
		collector.Collect(out)
	}
}

func (w *worker) registerMetrics() (unregister func(), err error) {
	if w.Metrics == nil {
		return func() {}, nil
	}
	counter := func(name, help string, value *atomic.Int64) prometheus.Collector {
		return prometheus.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help}, func() float64 {
			return float64(value.Load())
		})
	}
	gauge := func(name, help string, value func() int) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			return float64(value())
		})
	}
	m := w.metrics
	all := collectors{
		m.jobs, m.seconds,
		counter("tutti_cache_hits_total", "Shared inputs that were in the cache.", &m.hits),
		counter("tutti_cache_misses_total", "Shared inputs that had to be fetched.", &m.misses),
		counter("tutti_read_bytes_total", "Bytes that jobs have fetched.", &m.read),
		counter("tutti_written_bytes_total", "Bytes that jobs have stored.", &m.written),
		gauge("tutti_cache_bytes", "Stored size of the objects in the cache.", w.cache.Size),
		gauge("tutti_slots", "Jobs that this worker may run at a time.", func() int { return w.Slots }),
		gauge("tutti_slots_busy", "Jobs that are running.", w.gate.busy),
		gauge("tutti_connected", "1 while NATS is in reach, else 0.", func() int {
			if w.Queue.Connected() {
				return 1
			}
			return 0
		}),
	}
	if err := w.Metrics.Register(all); err != nil {
		return nil, fmt.Errorf("cannot register the worker's metrics: %w", err)
	}
	return func() { w.Metrics.Unregister(all) }, nil
}
