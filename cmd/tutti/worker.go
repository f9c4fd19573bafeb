package main

import (
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/input"
)

func workerCommand() *cobra.Command {
	var f workerFlags
	var verbose bool
	var grace time.Duration
	cmd := &cobra.Command{
		Use:   "worker --nats URL --store STORE",
		Short: "Run jobs for coordinators, until stopped",
		Long: `Run jobs for any coordinator that uses the same NATS server and store, until
stopped. A worker keeps no state, and may be started or stopped at any time.`,
		Example: "  tutti worker --nats nats://127.0.0.1:4222 --store s3://speech/tutti",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if f.slots == 0 || f.nats == "" {
				return input.Badf("a worker needs a URL for --nats, and --workers of 1 or more")
			}
			level := slog.LevelInfo
			if verbose {
				level = slog.LevelDebug
			} else if process.quiet {
				level = slog.LevelWarn
			}
			return f.connect(cmd.Context(), func(c connection) error {
				return f.work(cmd.Context(), c, newLog(level), grace)
			})
		},
	}
	f.register(cmd, "", "")
	cmd.Flags().BoolVar(&verbose, "verbose", false, "log every job")
	cmd.Flags().DurationVar(&grace, "grace", 20*time.Second,
		"when told to stop, let running jobs go on for this `duration` before handing them back")
	require(cmd, "nats", "store")
	return cmd
}
