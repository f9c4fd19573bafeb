package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

type cancelled struct {
	Stopped string `json:"stopped"`
}

func cancelCommand() *cobra.Command {
	return onStore(&cobra.Command{
		Use:   "cancel RUN --store STORE",
		Short: "Stop a run, wherever its coordinator is",
		Long: `Stop a run, and wait until it has stopped. Its coordinator exits with status 4.
What it has done stays in the store, so its command can carry on later.`,
		Example: "  tutti cancel news --store s3://speech/tutti",
		Args:    cobra.ExactArgs(1),
	}, func(ctx context.Context, objects *store.Store, args []string) error {
		err := input.Bad(runs.CheckName(args[0]))
		if err == nil {
			err = runs.Cancel(ctx, objects, args[0])
		}
		if err != nil {
			return err
		}
		return confirm(cancelled{args[0]}, line("%s has stopped.", args[0]))
	})
}
