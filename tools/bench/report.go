package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"text/tabwriter"
)

type report struct {
	Utterances int          `json:"utterances"`
	Frames     int          `json:"frames"`
	Runs       int          `json:"runs"`
	Numerics   string       `json:"numerics"`
	Rows       []row        `json:"rows"`
	Leaves     leafCounts   `json:"leaves"`
	LogLik     *likelihoods `json:"loglik_per_frame,omitempty"`
	Checks     []check      `json:"checks"`
}

// row is one piece of work on both sides. A ratio is the peer's cost over tutti's.
type row struct {
	Name      string  `json:"name"`
	Tutti     usage   `json:"tutti"`
	Against   string  `json:"against,omitempty"`
	Peer      usage   `json:"peer,omitzero"`
	CPURatio  float64 `json:"cpu_ratio,omitempty"`
	WallRatio float64 `json:"wall_ratio,omitempty"`
}

type leafCounts struct {
	Tutti map[string]int `json:"tutti"`
	HTS   map[string]int `json:"hts,omitempty"`
}

type likelihoods struct {
	Tutti         float64 `json:"tutti_last_pass"`
	HTS           float64 `json:"hts_last_pass"`
	Final         float64 `json:"tutti_on_final_model"`
	FinalByHERest float64 `json:"herest_on_final_model"`
}

type check struct {
	Name   string  `json:"name"`
	Value  float64 `json:"value"`
	Min    float64 `json:"least"`
	Max    float64 `json:"most"`
	Passed bool    `json:"passed"`
}

// add records a row. A peer that cost nothing was not run.
func (r *report) add(name string, ours usage, against string, theirs usage) {
	next := row{Name: name, Tutti: ours}
	if theirs.CPUSeconds > 0 {
		next = row{name, ours, against, theirs, theirs.CPUSeconds / ours.CPUSeconds, theirs.WallSeconds / ours.WallSeconds}
	}
	r.Rows = append(r.Rows, next)
}

func (r *report) check(name string, value, low, high float64) {
	r.Checks = append(r.Checks, check{name, value, low, high, low <= value && value <= high})
}

func (r *report) failures() (err error) {
	for _, c := range r.Checks {
		if !c.Passed {
			err = errors.Join(err, fmt.Errorf("the sides disagree: %s is %.4g, outside %g to %g",
				c.Name, c.Value, c.Min, c.Max))
		}
	}
	return err
}

func (r *report) print(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%d utterances, %d frames. tutti: %s, two workers, median of %d runs (highest peak).\n\n",
		r.Utterances, r.Frames, r.Numerics, r.Runs)
	cell := func(format string, x float64) string {
		if x == 0 {
			return fmt.Sprintf("\t%8s", "-")
		}
		return fmt.Sprintf("\t%8s", fmt.Sprintf(format, x))
	}
	cells := func(u usage) string {
		return cell("%.3f", u.CPUSeconds) + cell("%.3f", u.WallSeconds) + cell("%.0f", u.PeakMB)
	}
	const costs = "\t   CPU s\t  wall s\t peak MB"
	fmt.Fprintln(w, "tutti"+costs+"\tagainst"+costs+"\t   CPU ×\t  wall ×")
	for _, row := range r.Rows {
		ratios := cell("%.1f", row.CPURatio) + cell("%.1f", row.WallRatio)
		fmt.Fprintln(w, row.Name+cells(row.Tutti)+"\t"+row.Against+cells(row.Peer)+ratios)
	}

	fmt.Fprintln(w, "\n\t   tutti\t     HTS")
	for _, stream := range slices.Sorted(maps.Keys(r.Leaves.Tutti)) {
		ours, theirs := r.Leaves.Tutti[stream], r.Leaves.HTS[stream]
		fmt.Fprintln(w, "Leaves, "+stream+cell("%.0f", float64(ours))+cell("%.0f", float64(theirs)))
	}
	if l := r.LogLik; l != nil {
		fmt.Fprintln(w, "Log likelihood a frame, last pass"+cell("%.4f", l.Tutti)+cell("%.4f", l.HTS))
		fmt.Fprintln(w, "The same, for tutti's final model"+cell("%.4f", l.Final)+cell("%.4f", l.FinalByHERest))
	}

	fmt.Fprintln(w)
	for _, c := range r.Checks {
		verdict := "ok"
		if !c.Passed {
			verdict = "FAILED"
		}
		fmt.Fprintf(w, "%s\t%8.5f\tallowed %g to %g\t%s\n", c.Name, c.Value, c.Min, c.Max, verdict)
	}
	return w.Flush()
}
