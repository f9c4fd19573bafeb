package main

import (
	"errors"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/store"
	"github.com/tutti-speech/tutti/worker"
)

func workerCommand() *cobra.Command {
	var f workerFlags
	var verbose bool
	cmd := &cobra.Command{
		Use:   "worker --nats URL --store STORE",
		Short: "Run jobs for coordinators, until stopped",
		Long: `Run jobs for any coordinator that uses the same NATS server and store, until
stopped. A worker keeps no state, and may be started or stopped at any time.`,
		Example: "  tutti worker --nats nats://127.0.0.1:4222 --store s3://speech/tutti",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if f.slots == 0 || f.nats == "" {
				return badInput(errors.New("a worker needs a URL for --nats, and --workers of 1 or more"))
			}
			level := slog.LevelInfo
			if verbose {
				level = slog.LevelDebug
			} else if f.quiet {
				level = slog.LevelWarn
			}
			return f.connect(cmd.Context(), func(objects *store.Store, queue *jobs.Queue) error {
				return worker.Run(cmd.Context(), queue, objects, f.options(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level})))
			})
		},
	}
	f.register(cmd, "", "")
	cmd.Flags().BoolVar(&verbose, "verbose", false, "log every job")
	require(cmd, "nats", "store")
	return cmd
}
