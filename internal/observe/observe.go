// Package observe serves a process's metrics and health over HTTP.
package observe

import (
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// Server answers /metrics, /healthz and /readyz.
type Server struct {
	Metrics *prometheus.Registry
	Address string
	Ready   atomic.Bool

	http http.Server
}

// Listen starts a server, which is healthy at once and ready when told.
func Listen(address string) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Server{Metrics: prometheus.NewRegistry(), Address: listener.Addr().String()}
	s.Metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(s.Metrics, promhttp.HandlerOpts{}))
	// Health does not depend on NATS or the store: a restart would bring neither back.
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if s.Ready.Load() {
			fmt.Fprintln(w, "ok")
		} else {
			http.Error(w, "not ready", http.StatusServiceUnavailable)
		}
	})
	s.http.Handler = routes
	s.http.ReadHeaderTimeout = 10 * time.Second
	go s.http.Serve(listener) //nolint:errcheck // it ends only with Close
	return s, nil
}

// Close stops listening.
func (s *Server) Close() error { return s.http.Close() }

// Coordinator adds the metrics of a run, until remove is called.
func (s *Server) Coordinator(journal *runs.Journal, display *progress.Display) (remove func()) {
	counter := func(name, help string, labels prometheus.Labels, count *atomic.Int64) prometheus.Collector {
		return prometheus.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labels},
			func() float64 { return float64(count.Load()) })
	}
	gauge := func(name, help string, value func(progress.Snapshot) float64) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help},
			func() float64 { return value(display.Snapshot()) })
	}
	const jobs = "Jobs whose results the run has asked for."
	all := []prometheus.Collector{
		counter("tutti_run_jobs_total", jobs, prometheus.Labels{"result": "run"}, &journal.JobsRun),
		counter("tutti_run_jobs_total", jobs, prometheus.Labels{"result": "reused"}, &journal.JobsReused),
		counter("tutti_run_repairs_total", "Lost objects that the run has had to make again.", nil, &journal.Repairs),
		gauge("tutti_run_stage", "The number of the running stage.",
			func(s progress.Snapshot) float64 { return float64(s.Number) }),
		gauge("tutti_run_stages", "The stages that are planned.",
			func(s progress.Snapshot) float64 { return float64(s.Stages) }),
		gauge("tutti_run_done_ratio", "The estimated share of the run that is done.",
			func(s progress.Snapshot) float64 { return s.Done }),
	}
	s.Metrics.MustRegister(all...)
	return func() {
		for _, collector := range all {
			s.Metrics.Unregister(collector)
		}
	}
}
