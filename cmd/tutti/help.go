package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/tutti-speech/tutti/internal/config"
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
		check := cmd.Args
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if check(cmd, args) != nil {
				return fmt.Errorf("the arguments are %q, where the usage is\n  %s", args, cmd.UseLine())
			}
			return nil
		}
	}
	root.AddCommand(commands...)
}

func registerHelp(root *cobra.Command) {
	cobra.EnableCommandSorting = false
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"}) // it was just added
	help.Example = "  tutti help train"

	root.SetFlagErrorFunc(suggestFlag)
	root.SetUsageFunc(func(cmd *cobra.Command) error { return printUsage(cmd.OutOrStderr(), cmd) })
}

func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	if meant := config.Nearest(unknown.GetSpecifiedName(), names); meant != "" {
		return fmt.Errorf("%w; did you mean --%s?", err, meant)
	}
	return err
}

// listCommands lists those below cmd, group by group.
func listCommands(cmd *cobra.Command) (list string) {
	for _, group := range append(cmd.Groups(), &cobra.Group{Title: "More:"}) {
		rows := ""
		for _, below := range cmd.Commands() {
			if below.GroupID == group.ID && !below.Hidden {
				rows += fmt.Sprintf("  %-12s%s\n", below.Name(), below.Short)
			}
		}
		if rows != "" {
			list += group.Title + "\n" + rows + "\n"
		}
	}
	return list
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
	use := cmd.UseLine()
	if cmd.HasSubCommands() {
		use = cmd.CommandPath() + " COMMAND [--help]"
	}
	usage := fmt.Sprintf("Usage:\n  %s\n\nExamples:\n%s\n\n%sFlags:\n%s", use, cmd.Example, listCommands(cmd),
		common.FlagUsagesWrapped(max(width, 0)))
	if cluster.HasFlags() {
		usage += "\nFlags for S3 and clusters:\n" + cluster.FlagUsagesWrapped(max(width, 0))
	}
	const switchValues = "[=true|false]" // which pflag adds to every switch
	_, err := io.WriteString(w, strings.ReplaceAll(usage, switchValues, strings.Repeat(" ", len(switchValues))))
	return err
}
