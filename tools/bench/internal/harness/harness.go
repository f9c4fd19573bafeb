// Package harness holds what the benchmarks share.
package harness

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"

	"github.com/tutti-speech/tutti/internal/signal/audio"
)

// Usage is what some work cost. PeakMB is 0 where it is not known.
type Usage struct {
	CPUSeconds  float64 `json:"cpu_seconds"`
	WallSeconds float64 `json:"wall_seconds"`
	PeakMB      float64 `json:"peak_mb,omitempty"`
}

// Run runs a program, and returns its output and cost.
func Run(cmd *exec.Cmd) ([]byte, Usage, error) {
	start := time.Now()
	output, err := cmd.Output()
	if err != nil {
		return output, Usage{}, fmt.Errorf("%s: %w", cmd, err)
	}
	cpu := cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	return output, Usage{cpu.Seconds(), time.Since(start).Seconds(), PeakMB(cmd)}, nil
}

// RunJSON is Run for a program that prints JSON.
func RunJSON(cmd *exec.Cmd, answer any) (Usage, error) {
	cmd.Stderr = os.Stderr
	output, used, err := Run(cmd)
	if err != nil {
		return used, err
	}
	return used, json.Unmarshal(output, answer)
}

// PeakMB returns the peak memory of a program that has exited.
func PeakMB(cmd *exec.Cmd) float64 {
	peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1e6
	if runtime.GOOS != "darwin" { // which alone counts bytes
		peak *= 1024
	}
	return peak
}

// ReadAudio decodes a file.
func ReadAudio(path string) (clip audio.Clip, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return clip, err
	}
	if clip, err = audio.Decode(data); err != nil {
		return clip, fmt.Errorf("%s: %w", path, err)
	}
	return clip, nil
}
