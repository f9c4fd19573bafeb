package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tutti-speech/tutti/internal/kernel"
)

func variableOf(flag *pflag.Flag) string {
	return "TUTTI_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
}

// flagsFromEnvironment gives each flag that was not set the value of its variable.
func flagsFromEnvironment(cmd *cobra.Command) (err error) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		value := os.Getenv(variableOf(flag))
		if flag.Changed || value == "" || err != nil || flag.Name == "help" || flag.Name == "version" {
			return
		}
		if cmd.Flags().Set(flag.Name, value) != nil {
			err = fmt.Errorf("%s is %q, and must be of type %s, like --%s", variableOf(flag), value, flag.Value.Type(),
				flag.Name)
		}
	})
	return err
}

// flagVariables lists the TUTTI_ variables that are not recipe keys. One
// environment may serve several commands, so it has the flags of them all.
func flagVariables(root *cobra.Command) []string {
	names := []string{kernel.Variable, "TUTTI_VERSION", tokenVariable, userVariable, passwordVariable}
	add := func(flag *pflag.Flag) { names = append(names, variableOf(flag)) }
	root.PersistentFlags().VisitAll(add)
	for _, cmd := range root.Commands() {
		cmd.Flags().VisitAll(add)
	}
	return names
}
