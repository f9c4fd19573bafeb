package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// commands lists a command and all below it.
func commands(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, below := range cmd.Commands() {
		all = append(all, commands(below)...)
	}
	return all
}

func TestEveryHelpHasAnExample(t *testing.T) {
	for _, cmd := range commands(newRoot()) {
		stdout, _ := tutti(t, 0, append(strings.Fields(cmd.CommandPath())[1:], "--help")...)
		_, examples, _ := strings.Cut(stdout, "Examples:")
		examples, _, _ = strings.Cut(examples, "\n\n")
		wantText(t, examples, "  "+cmd.CommandPath())
	}
}

func TestHelpPutsClusterFlagsLast(t *testing.T) {
	stdout, _ := tutti(t, 0, "train", "--help")
	common, cluster, _ := strings.Cut(stdout, "Flags for S3 and clusters:")
	wantText(t, common, "--corpus folder", "--workers number")
	wantText(t, cluster, "--nats URL", "--s3-identity")
}

func TestCompletion(t *testing.T) {
	t.Parallel()
	for typed, want := range map[string][]string{
		"tr":                                    {"train"},
		"train --lex":                           {"--lexicon"},
		"sweep t":                               {"tonal-features", "tree-structures"},
		"check --language th":                   {"thai"},
		"check --language ./":                   {},
		"export m --format ":                    {"htsvoice", "rhvoice", "hts"},
		"adapt m --set sat.r":                   {"sat.rounds="},
		"synth m --set global_variance=":        {"global_variance=true", "global_variance=false"},
		"sweep --vary backend=hsmm,":            {"backend=hsmm,gpr"},
		"worker --log-format ":                  {"text", "json"},
		"train --set corpus.select=gender=male": {},
	} {
		stdout, _ := tutti(t, 0, append([]string{cobra.ShellCompNoDescRequestCmd}, strings.Split(typed, " ")...)...)
		lines := strings.Fields(stdout)
		if got := lines[:len(lines)-1]; !slices.Equal(got, want) { // the last is for the shell
			t.Errorf("%q gives %q, want %q", typed, got, want)
		}
	}
}
