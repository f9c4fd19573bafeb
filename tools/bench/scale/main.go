// Command scale measures how training scales with workers, servers and
// speakers, and checks the simulator against the runs. The large corpora are
// synthetic speakers derived from the real ones.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/trace"
	"github.com/tutti-speech/tutti/tools/bench/internal/harness"
)

type bench struct {
	tutti, corpus, questions, dir string
	repeats, speakers             int
	source                        *corpus.Corpus
}

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.tutti, "tutti", "bin/tutti", "the binary to measure")
	flag.StringVar(&b.corpus, "corpus", "", "a corpus of real speakers with English labels")
	flag.StringVar(&b.questions, "questions", "", "its question file")
	flag.StringVar(&b.dir, "dir", "out/scale",
		"where derived corpora are kept and runs are made; 1,000 speakers need 15 GB")
	flag.IntVar(&b.repeats, "repeats", 5, "runs of each small case, of which the median counts")
	flag.IntVar(&b.speakers, "speakers", 1000, "in the largest run")
	parts := flag.String("parts", "workers,tenfold,large", "the parts to run")
	flag.Parse()
	var err error
	if b.source, err = corpus.Scan(b.corpus, corpus.Labels); err != nil {
		log.Fatalf("-corpus: %v", err)
	}
	for name := range strings.SplitSeq(*parts, ",") {
		part := map[string]func() error{"workers": b.workers, "tenfold": b.tenfold, "large": b.large}[name]
		if part == nil {
			log.Fatalf("-parts has %q; use workers, tenfold or large", name)
		}
		if err := part(); err != nil {
			log.Fatal(err)
		}
	}
}

// layout says which processes take part in a run.
type layout struct {
	name         string
	slots        int  // in the coordinator's process
	processes    int  // workers of one slot each, beside it
	nats, s3     bool // separate servers
	sharedCorpus bool // the workers read the audio themselves
}

type measurement struct {
	harness.Usage // the coordinator's
	workerMB      float64
	summary       result.Summary
	trace         *trace.Trace
}

// train runs tutti once, on an empty store.
func (b *bench) train(corpus string, l layout) (m *measurement, err error) {
	scratch := filepath.Join(b.dir, "scratch")
	out := filepath.Join(b.dir, "last-run")
	if err := os.RemoveAll(scratch); err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	m = &measurement{}
	var env []string
	shared := []string{"--quiet", "--store", filepath.Join(scratch, "store")}
	if l.sharedCorpus {
		shared = append(shared, "--corpus-root", corpus)
	}
	if l.s3 {
		var server process
		if server, env, err = serveS3(scratch); err != nil {
			return nil, err
		}
		defer server.stop()
		shared[2] = "s3://tutti/bench"
	}
	if l.nats {
		server, url, err := serveNATS(scratch)
		if err != nil {
			return nil, err
		}
		defer server.stop()
		shared = append(shared, "--nats", url)
	}
	for range l.processes {
		worker, err := start(env, b.tutti, append([]string{"worker", "--workers", "1"}, shared...)...)
		if err != nil {
			return nil, err
		}
		defer func(m *measurement) { m.workerMB = max(m.workerMB, worker.stop()) }(m)
	}

	args := []string{"train", "--json", "--corpus", corpus, "--questions", b.questions, "--out", out,
		"--workers", fmt.Sprint(l.slots)}
	cmd := exec.Command(b.tutti, append(args, shared...)...)
	cmd.Env = append(os.Environ(), env...)
	if m.Usage, err = harness.RunJSON(cmd, &m.summary); err != nil {
		return nil, err
	}
	if m.summary.Jobs.Reused > 0 {
		return nil, errors.New("the run reused jobs, so its speakers are not all distinct")
	}
	m.trace, err = trace.Load(filepath.Join(out, output.TraceFile))
	return m, err
}

// medians runs the layouts in turn, so that a slow minute is shared among them.
func (b *bench) medians(corpus string, layouts ...layout) ([]*measurement, error) {
	runs := make([][]*measurement, len(layouts))
	medians := make([]*measurement, len(layouts))
	for range max(b.repeats, 1) {
		for i, l := range layouts {
			m, err := b.train(corpus, l)
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], m)
			slices.SortFunc(runs[i], func(a, b *measurement) int { return cmp.Compare(a.WallSeconds, b.WallSeconds) })
			medians[i] = runs[i][len(runs[i])/2]
		}
	}
	return medians, nil
}

func (b *bench) workers() error {
	layouts := []layout{
		{name: "one worker", slots: 1}, {name: "two workers", slots: 2},
		{name: "two workers, NATS and S3 servers", slots: 2, nats: true, s3: true},
		{name: "two worker processes, NATS and S3 servers", processes: 2, nats: true, s3: true},
	}
	runs, err := b.medians(b.corpus, layouts...)
	if err != nil {
		return err
	}
	for i, m := range runs {
		fmt.Printf("%-42s %6.2f s, %.2f times the time of two workers\n",
			layouts[i].name, m.WallSeconds, m.WallSeconds/runs[1].WallSeconds)
	}
	for from, recorded := range runs[:2] {
		for to, measured := range runs[:2] {
			predicted := recorded.trace.Simulate(trace.DefaultCluster(to + 1)).Wall.Seconds()
			fmt.Printf("the trace of %-11s predicts for %-11s %6.2f s, %+.0f%% off\n",
				layouts[from].name, layouts[to].name, predicted, 100*(predicted/measured.WallSeconds-1))
		}
	}
	return nil
}

func (b *bench) derived(speakers int) (string, error) {
	dir := filepath.Join(b.dir, fmt.Sprint(speakers, "-speakers"))
	return dir, derive(b.source, dir, speakers)
}

func describe(m *measurement) {
	s, leaves := &m.summary, 0
	for _, tree := range s.Trees {
		leaves += tree.Leaves
	}
	fmt.Printf("%4d speakers, %8d frames: %6.1f s, %6.1f CPU s, %5d jobs, %5d leaves, %d skipped\n",
		s.Speakers, s.Frames, m.WallSeconds, s.CPUSeconds, s.Jobs.Run, leaves, len(s.Skipped))
}

func (b *bench) tenfold() error {
	dir, err := b.derived(10 * len(b.source.Speakers))
	if err != nil {
		return err
	}
	l := layout{slots: 2, sharedCorpus: true}
	small, err := b.medians(b.corpus, l)
	if err != nil {
		return err
	}
	large, err := b.train(dir, l)
	if err != nil {
		return err
	}
	describe(small[0])
	describe(large)
	fmt.Printf("ten times the speakers take %.1f times as long, in %.0f MB\n",
		large.WallSeconds/small[0].WallSeconds, large.PeakMB)
	return nil
}

func (b *bench) large() error {
	dir, err := b.derived(b.speakers)
	if err != nil {
		return err
	}
	m, err := b.train(dir, layout{processes: 2, nats: true, sharedCorpus: true})
	if err != nil {
		return err
	}
	describe(m)
	fmt.Printf("peak memory: coordinator %.0f MB, a worker of one slot %.0f MB\n", m.PeakMB, m.workerMB)
	alone := m.trace.Simulate(trace.DefaultCluster(1)).Wall.Seconds()
	for _, workers := range []int{1, 2, 16, 64, 256} {
		wall := m.trace.Simulate(trace.DefaultCluster(workers)).Wall.Seconds()
		fmt.Printf("simulated, %3d workers: %6.1f s, speed-up %.1f\n", workers, wall, alone/wall)
	}
	return nil
}
