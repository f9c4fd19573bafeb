package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
)

// process is how the one command of this process prints, logs, and reaches S3.
var process struct {
	results     io.Writer
	json, quiet bool
	logFormat   string
	display     *progress.Display // while there is one
	reader      input.Reader
	wait        time.Duration
}

func registerProcess(root *cobra.Command) {
	root.PersistentFlags().BoolVar(&process.quiet, "quiet", false, "show no progress, and no summary of what was written")
	root.PersistentFlags().StringVar(&process.logFormat, "log-format", "text",
		"write progress, warnings and errors as `text` or json")
}

// registerStore adds the flags that say where a store is, and how to reach it.
func registerStore(cmd *cobra.Command, location *string, help string) {
	flags, storage := cmd.Flags(), &process.reader.Storage
	flags.StringVar(location, "store", "", help)
	flags.DurationVar(&storage.RetryTime, "store-patience", 5*time.Minute,
		"the `duration` to wait for a store that is down or full")
	flags.BoolVar(&storage.CloudIdentity, "s3-identity", false, "ask the cloud for S3 credentials when no keys are set")
	flags.StringVar(&storage.Addressing, "s3-addressing", "auto", "name the bucket in the `style` path, virtual or auto")
	flags.DurationVar(&process.wait, "wait", 0, "the `duration` to keep trying the store and the queue at the start")
	forClusters(cmd, "store-patience", "s3-identity", "s3-addressing", "wait")
}

const storeHelp = "the `folder` or s3://bucket/prefix that training used"

func startProcess(cmd *cobra.Command) error {
	process.results = os.Stdout
	r := &process.reader
	r.Warn, r.WaitUntil = warn, time.Now().Add(process.wait)
	r.Environment, r.Ignore = os.Environ(), flagVariables(cmd.Root())
	if process.logFormat != "text" && process.logFormat != "json" {
		return fmt.Errorf("--log-format is %q; use text or json", process.logFormat)
	}
	return nil
}

// newLog returns a structured log on standard error.
func newLog(level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if process.logFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

func newDisplay(quiet bool) *progress.Display {
	if process.logFormat == "json" {
		return progress.NewRecords(newLog(slog.LevelInfo), quiet)
	}
	return progress.New(os.Stderr, quiet)
}

func warn(text string) {
	display := process.display
	if display == nil {
		display = newDisplay(true)
	}
	display.Warn("%s", text)
}

// openStore opens a store that must exist.
func openStore(ctx context.Context, location string) (*store.Store, error) {
	return process.reader.OpenStore(ctx, location, true)
}
