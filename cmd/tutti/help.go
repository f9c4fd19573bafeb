package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"
)

const clusterFlag = "cluster"

// forClusters moves flags that one machine has no need of to the end of the help.
func forClusters(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.Flags().SetAnnotation(name, clusterFlag, []string{"true"}))
	}
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID, cmd.DisableFlagsInUseLine = title, true
	}
	root.AddCommand(commands...)
}

func registerHelp(root *cobra.Command) {
	cobra.EnableCommandSorting = false
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"}) // it was just added
	help.Example = "  tutti help train"

	listCommands := root.UsageFunc()
	root.SetUsageFunc(func(cmd *cobra.Command) error {
		if cmd.HasSubCommands() {
			return listCommands(cmd)
		}
		return printUsage(cmd.OutOrStderr(), cmd)
	})
}

func printUsage(w io.Writer, cmd *cobra.Command) error {
	var common, cluster pflag.FlagSet
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Annotations[clusterFlag] == nil {
			common.AddFlag(flag)
		} else {
			cluster.AddFlag(flag)
		}
	})
	width, _, _ := term.GetSize(int(os.Stdout.Fd())) // 0, which wraps nothing, for a pipe
	usage := fmt.Sprintf("Usage:\n  %s\n\nExamples:\n%s\n\nFlags:\n%s", cmd.UseLine(), cmd.Example, common.FlagUsagesWrapped(max(width, 0)))
	if cluster.HasFlags() {
		usage += "\nFlags for S3 and clusters:\n" + cluster.FlagUsagesWrapped(max(width, 0))
	}
	const switchValues = "[=true|false]" // which pflag adds to every switch
	_, err := io.WriteString(w, strings.ReplaceAll(usage, switchValues, strings.Repeat(" ", len(switchValues))))
	return err
}
