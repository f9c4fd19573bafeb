package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// process is how the one command of this process prints, logs, and reaches S3.
var process struct {
	ctx         context.Context
	results     io.Writer
	json, quiet bool
	logFormat   string
	display     *progress.Display // while there is one
	storage     store.Options
	wait        time.Duration
	waitUntil   time.Time
	buckets     []*store.Bucket // the command's own corpora, which its own workers may read
}

func registerProcess(root *cobra.Command) {
	root.PersistentFlags().BoolVar(&process.quiet, "quiet", false, "show no progress, and no summary of what was written")
	root.PersistentFlags().StringVar(&process.logFormat, "log-format", "text", "write progress, warnings and errors as `text` or json")
}

// registerStore adds the flags that say where a store is, and how to reach it.
func registerStore(cmd *cobra.Command, location *string, help string) {
	flags := cmd.Flags()
	flags.StringVar(location, "store", "", help)
	flags.DurationVar(&process.storage.Patience, "store-patience", 5*time.Minute, "the `duration` to wait for a store that is down or full")
	flags.BoolVar(&process.storage.CloudIdentity, "s3-identity", false, "ask the cloud for S3 credentials when no keys are set")
	flags.StringVar(&process.storage.Addressing, "s3-addressing", "auto", "name the bucket in the `style` path, virtual or auto")
	flags.DurationVar(&process.wait, "wait", 0, "the `duration` to keep trying the store and the queue at the start")
	forClusters(cmd, "store-patience", "s3-identity", "s3-addressing", "wait")
}

const storeHelp = "the `folder` or s3://bucket/prefix that training used"

func startProcess(ctx context.Context) error {
	process.results = os.Stdout
	process.ctx, process.waitUntil, process.storage.Warn = ctx, time.Now().Add(process.wait), warn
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

// patiently calls reach until it succeeds, finds a fault of the user's, or --wait has run out.
func patiently[T any](reach func() (T, error)) (T, error) {
	for warned := ""; ; {
		value, err := reach()
		if errors.Is(err, store.ErrLocation) {
			return value, badInput(err)
		}
		if err == nil || errors.As(err, new(coordinator.InputError)) || !time.Now().Before(process.waitUntil) {
			return value, err
		}
		if text := err.Error(); text != warned {
			warned = text
			warn("waiting: " + text)
		}
		select {
		case <-process.ctx.Done():
			return value, err
		case <-time.After(time.Second):
		}
	}
}

// openStore opens a store, and starts one unless it must exist.
func openStore(location string, existing bool) (*store.Store, error) {
	options := process.storage
	options.Existing = existing
	return patiently(func() (*store.Store, error) { return options.Open(process.ctx, location) })
}

func isS3(location string) bool { return strings.HasPrefix(strings.ToLower(location), "s3://") }

// readText reads a file of the user's, on disk or on S3.
func readText(location string, limit int64) (string, error) {
	if isFolder(location) {
		return "", badInput(fmt.Errorf("%s is a folder, where a file is needed", location))
	} else if !isS3(location) {
		text, err := textfile.ReadUpTo(location, limit)
		return text, badInput(err)
	}
	folder, name := path.Split(location)
	data, err := patiently(func() ([]byte, error) {
		bucket, err := process.storage.OpenBucket(process.ctx, folder)
		if err != nil {
			return nil, err
		}
		data, err := bucket.ReadCurrent(process.ctx, bucket.String()+"/"+name, limit)
		if errors.Is(err, store.ErrNotFound) {
			return nil, badInput(fmt.Errorf("there is no file %s; check its name", location))
		}
		return data, err
	})
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(location, data)
	return text, badInput(err)
}
