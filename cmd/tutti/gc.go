package main

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

func gcCommand() *cobra.Command {
	var collection runs.CollectOptions
	cmd := onStore(&cobra.Command{
		Use:   "gc --store STORE",
		Short: "Delete the intermediate results that nothing needs",
		Long: `Delete a store's intermediate results, but for those of live runs, of runs that
broke off within a day, and of the last run for each published voice. Published
versions are never deleted. It is safe beside a live run. Whatever that
still turns out to need is made again.`,
		Example: `  tutti gc --store s3://speech/tutti --dry-run
  tutti gc --store s3://speech/tutti --keep 168h`,
		Args: cobra.NoArgs,
	}, func(ctx context.Context, objects *store.Store, _ []string) error {
		c, err := collection.Collect(ctx, objects)
		if err != nil {
			return err
		}
		verb, show := "Deleted", confirm
		if c.DryRun {
			verb, show = "Would delete", answer
		}
		return show(c, line("%s %d keys, %.1f MB. Kept %d, %.1f MB, for these runs: %s.", verb, c.Deleted.Keys,
			float64(c.Deleted.Bytes)/1e6,
			c.Kept.Keys, float64(c.Kept.Bytes)/1e6, cmp.Or(strings.Join(c.KeptFor, ", "), "none")))
	})
	cmd.Flags().BoolVar(&collection.DryRun, "dry-run", false, "only say how much would be deleted")
	cmd.Flags().DurationVar(&collection.Keep, "keep", 0,
		"also keep the results of runs that ended within this `duration`, such as 168h")
	return cmd
}
