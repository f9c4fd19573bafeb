package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/tools/bench/internal/harness"
)

type usage = harness.Usage

// sum is the cost of doing the parts one after another.
func sum(parts ...usage) (total usage) {
	for _, u := range parts {
		total.CPUSeconds += u.CPUSeconds
		total.WallSeconds += u.WallSeconds
		total.PeakMB = max(total.PeakMB, u.PeakMB)
	}
	return total
}

// median has the median times of repeated runs, and their highest peak.
func median(runs []usage) usage {
	var cpu, wall []float64
	for _, u := range runs {
		cpu = append(cpu, u.CPUSeconds)
		wall = append(wall, u.WallSeconds)
	}
	return usage{CPUSeconds: numeric.Median(cpu), WallSeconds: numeric.Median(wall), PeakMB: sum(runs...).PeakMB}
}

// measure runs a program, adds its cost to total, and returns its output.
//
// Linux starts a child's peak memory at its parent's, so this process stays
// small by holding one recording at a time.
func measure(command *exec.Cmd, total *usage) ([]byte, error) {
	var stderr bytes.Buffer
	command.Stderr = &stderr
	output, used, err := harness.Run(command)
	if err != nil {
		return output, fmt.Errorf("%w\n%s", err, stderr.Bytes()[max(0, stderr.Len()-1000):])
	}
	*total = sum(*total, used)
	return output, nil
}

// measureHere adds to total the time that work takes in this process.
func measureHere(work func(), total *usage) {
	start, startCPU := time.Now(), cputime.Process()
	work()
	total.WallSeconds += time.Since(start).Seconds()
	total.CPUSeconds += (cputime.Process() - startCPU).Seconds()
}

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
