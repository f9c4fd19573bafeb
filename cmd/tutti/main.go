// Command tutti trains statistical speech-synthesis voices from many speakers.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/kernel"
)

// The exit statuses.
const (
	exitFailed = 1
	exitUsage  = 2 // also for unusable input
)

// badInput marks a fault in what the user gave.
var badInput = coordinator.BadInput

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx))
}

func run(ctx context.Context) int {
	started := false
	root := newRoot()
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := errors.Join(kernel.CheckEnvironment(), flagsFromEnvironment(cmd)); err != nil {
			return err
		}
		err := cmd.ValidateRequiredFlags()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		fmt.Fprintln(os.Stderr, "tutti: interrupted; the same command carries on from here")
		return exitFailed
	case !started:
		fmt.Fprintf(os.Stderr, "tutti: %v\nSee '%s --help'.\n", err, cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintln(os.Stderr, "tutti:", err)
	if errors.As(err, new(coordinator.InputError)) {
		return exitUsage
	}
	return exitFailed
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "tutti",
		Short:         "Train statistical speech-synthesis voices from many speakers",
		Example:       "  tutti demo --out demo",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(demoCommand(), trainCommand(), sweepCommand(), adaptCommand(), synthCommand(), evalCommand(), alignCommand(), exportCommand(), workerCommand(), versionCommand())
	return root
}
