// Command simulate replays a run's trace.json for other numbers of workers and
// other store bandwidths. Its figures are simulated, not measured.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/tutti-speech/tutti/internal/trace"
)

func main() {
	log.SetFlags(0)
	cluster := trace.DefaultCluster(1)
	workers := flag.String("workers", "1,2,16,64,256", "the numbers of workers to try")
	bandwidth := flag.Float64("bandwidth", 0, "the store's bandwidth in MB/s, for all clients together; 0 is no limit")
	stages := flag.Bool("stages", false, "show each stage")
	flag.IntVar(&cluster.CoordinatorCores, "coordinator-cores", cluster.CoordinatorCores, "the coordinator's processors")
	flag.DurationVar(&cluster.QueueLatency, "latency", cluster.QueueLatency, "of each message on the queue")
	flag.Parse()
	if flag.NArg() != 1 || cluster.CoordinatorCores < 1 {
		log.Fatal("usage: simulate [flags] OUT/trace.json; see -help")
	}
	t, err := trace.Load(flag.Arg(0))
	if err != nil {
		log.Fatal(err)
	}
	cluster.Bandwidth = *bandwidth * 1e6
	alone := t.Simulate(cluster).Wall

	rows := append([]string{"workers", "simulated seconds", "speed-up"}, t.Stages...)
	for text := range strings.SplitSeq(*workers, ",") {
		cluster.Workers, err = strconv.Atoi(text)
		if err != nil || cluster.Workers < 1 || cluster.Workers > 1<<20 {
			log.Fatalf("-workers has %q; list positive numbers, such as 1,16,64", text)
		}
		p := t.Simulate(cluster)
		rows[0] += "\t" + text
		rows[1] += fmt.Sprintf("\t%.2f", p.Wall.Seconds())
		rows[2] += fmt.Sprintf("\t%.1f", float64(alone)/float64(p.Wall))
		for i, stage := range p.Stages {
			rows[3+i] += fmt.Sprintf("\t%.3f", stage.Seconds())
		}
	}
	if !*stages {
		rows = rows[:3]
	}
	fmt.Printf("The recorded run took %.2f s.\n", t.Wall.Seconds())
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.Join(rows, "\n"))
	if err := table.Flush(); err != nil {
		log.Fatal(err)
	}
}
