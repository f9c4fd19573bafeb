package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"
)

// usage is what some work cost. PeakMB is 0 where it is not known.
type usage struct {
	CPUSeconds  float64 `json:"cpu_seconds"`
	WallSeconds float64 `json:"wall_seconds"`
	PeakMB      float64 `json:"peak_mb,omitempty"`
}

// sum is the cost of doing the parts one after another.
func sum(parts ...usage) (total usage) {
	for _, u := range parts {
		total = usage{total.CPUSeconds + u.CPUSeconds, total.WallSeconds + u.WallSeconds, max(total.PeakMB, u.PeakMB)}
	}
	return total
}

// median has the median times of repeated runs, and their highest peak.
func median(runs []usage) usage {
	var cpu, wall []float64
	for _, u := range runs {
		cpu, wall = append(cpu, u.CPUSeconds), append(wall, u.WallSeconds)
	}
	middle := func(x []float64) float64 {
		slices.Sort(x)
		return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
	}
	return usage{middle(cpu), middle(wall), sum(runs...).PeakMB}
}

// measure runs a program, adds its cost to total, and returns its output.
//
// Linux starts a child's peak memory at its parent's, so this process stays
// small by holding one recording at a time.
func measure(command *exec.Cmd, total *usage) ([]byte, error) {
	var stdout, stderr bytes.Buffer
	command.Stdout, command.Stderr = &stdout, &stderr
	start := time.Now()
	if err := command.Run(); err != nil {
		return stdout.Bytes(), fmt.Errorf("%s: %w\n%s", command, err, stderr.Bytes()[max(0, stderr.Len()-1000):])
	}
	used := command.ProcessState.SysUsage().(*syscall.Rusage)
	peak := float64(used.Maxrss) / 1e6
	if runtime.GOOS != "darwin" { // which alone counts bytes
		peak *= 1024
	}
	*total = sum(*total, usage{cpuSeconds(used), time.Since(start).Seconds(), peak})
	return stdout.Bytes(), nil
}

// measureHere adds to total the time that work takes in this process.
func measureHere(work func(), total *usage) {
	var before, after syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &before) // it fails only for bad arguments
	start := time.Now()
	work()
	wall := time.Since(start).Seconds()
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &after)
	*total = sum(*total, usage{CPUSeconds: cpuSeconds(&after) - cpuSeconds(&before), WallSeconds: wall})
}

func cpuSeconds(r *syscall.Rusage) float64 { return float64(r.Utime.Nano()+r.Stime.Nano()) / 1e9 }

// findPeers fails now rather than minutes into the run. HTS's programs run in
// another folder, so it makes their path absolute.
func findPeers(o *options) (err error) {
	if _, err := exec.LookPath("sptk"); err != nil {
		return fmt.Errorf("%w; install SPTK 3 (Debian's package is sptk)", err)
	}
	if o.hts == "" {
		return nil
	}
	if o.hts, err = filepath.Abs(o.hts); err != nil {
		return err
	}
	for _, program := range []string{"HCompV", "HInit", "HRest", "HERest", "HHEd"} {
		if _, err := exec.LookPath(filepath.Join(o.hts, program)); err != nil {
			return fmt.Errorf("%w; set HTS_BIN to a folder of HTS's programs, or unset it", err)
		}
	}
	return nil
}
