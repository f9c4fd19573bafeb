package main

import (
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/kernel"
)

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func versionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Show the version, and which jobs this build and machine can share",
		Example: "  tutti version",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if asJSON {
				return printJSON(map[string]string{"version": version(), "protocol": jobs.Protocol(), "kernels": kernel.Active.String(), "numerics": kernel.Class()})
			}
			_, err := fmt.Printf("tutti %s\nprotocol %s\nkernels  %s\nnumerics %s\n", version(), jobs.Protocol(), kernel.Active, kernel.Class())
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
