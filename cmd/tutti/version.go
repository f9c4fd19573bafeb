package main

import (
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/protocol"
)

// release is set when make dist links the program.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// build says which jobs this program can share, on this machine.
type build struct {
	Version  string `json:"version"`
	Protocol string `json:"protocol"`
	Kernels  string `json:"kernels"`
	Numerics string `json:"numerics"`
}

func versionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Show the version, and which jobs this build and machine can share",
		Example: "  tutti version",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			b := build{version(), protocol.Current().ID(), kernel.Active.String(), kernel.Class()}
			return answer(b,
				line("tutti %s\nprotocol %s\nkernels  %s\nnumerics %s", b.Version, b.Protocol, b.Kernels, b.Numerics))
		},
	}
	cmd.DisableFlagsInUseLine = true
	registerJSON(cmd, "the version")
	return cmd
}
