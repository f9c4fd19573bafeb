// Command tutti trains statistical speech-synthesis voices from many speakers.
package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// The exit statuses.
const (
	exitFailed    = 1
	exitUsage     = 2 // also for unusable input
	exitHeld      = 3 // a version was published, and scores too badly to be the latest
	exitCancelled = 4
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx))
}

func run(ctx context.Context) int {
	started := false
	root := newRoot()
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := errors.Join(kernel.CheckEnvironment(), flagsFromEnvironment(cmd), startProcess(cmd)); err != nil {
			return err
		}
		err := cmd.ValidateRequiredFlags()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	status := exitFailed
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		err = errors.New("interrupted; the same command carries on from here")
	case !started:
		status = exitUsage
		err = fmt.Errorf("%w\nSee '%s --help'.", err, cmd.CommandPath()) //nolint:revive,staticcheck // it ends the process
	case errors.Is(err, errHeldBack):
		status = exitHeld
	case errors.Is(err, runs.ErrCancelled):
		status = exitCancelled
	case errors.Is(err, input.ErrBad) || errors.Is(err, registry.ErrUnknown) || errors.Is(err, runs.ErrNotRunning):
		status = exitUsage
	}
	if process.logFormat == "json" {
		newLog(slog.LevelError).Error(err.Error(), "exit_status", status)
	} else {
		fmt.Fprintln(os.Stderr, "tutti:", err)
	}
	return status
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
	addGroup(root, "Make a voice", demoCommand(), checkCommand(), trainCommand(), adaptCommand())
	addGroup(root, "Use it", synthCommand(), alignCommand(), recognizeCommand(), exportCommand())
	addGroup(root, "Measure and compare", evalCommand(), compareCommand(), sweepCommand(), listeningCommand(),
		prosodyCommand(), tonesCommand())
	addGroup(root, "Run a cluster", workerCommand(), statusCommand(), cancelCommand(), voicesCommand(), fetchCommand(),
		rollbackCommand(), gcCommand())
	root.AddCommand(versionCommand())
	registerProcess(root)
	registerHelp(root)
	registerCompletion(root)
	return root
}
