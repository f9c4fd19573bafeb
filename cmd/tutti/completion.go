package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
)

// registerCompletion has shells complete recipes, settings and the values of flags, besides cobra's commands and flags.
func registerCompletion(root *cobra.Command) {
	values := map[string]cobra.CompletionFunc{
		"set":           completeSetting,
		"vary":          completeSetting,
		"language":      namesOrFiles(configs.LanguageNames()),
		"format":        oneOf(exportFormats...),
		"model":         oneOf(result.Fujisaki, result.Structural),
		"rank-by":       oneOf(measureKeys()...),
		"s3-addressing": oneOf("auto", "path", "virtual"),
	}
	for _, cmd := range root.Commands() {
		for name, complete := range values {
			if cmd.Flags().Lookup(name) != nil {
				cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, complete))
			}
		}
		if strings.Contains(cmd.Use, "[RECIPE]") {
			cmd.ValidArgsFunction = namesOrFiles(configs.RecipeNames())
		}
	}
	cobra.CheckErr(root.RegisterFlagCompletionFunc("log-format", oneOf("text", "json")))

	root.InitDefaultCompletionCmd()
	scripts, _, _ := root.Find([]string{"completion"}) // it was just added
	scripts.Example = "  tutti completion bash > tutti.bash"
	for _, shell := range scripts.Commands() {
		shell.Example = "  tutti completion " + shell.Name() + " > tutti." + shell.Name()
	}
}

func oneOf(values ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)
}

// namesOrFiles leaves the shell to offer files where no built-in name fits.
func namesOrFiles(names []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		differs := func(name string) bool { return !strings.HasPrefix(name, typed) }
		return slices.DeleteFunc(slices.Clone(names), differs), cobra.ShellCompDirectiveDefault
	}
}

// completeSetting offers keys, and after one the values that it may take.
func completeSetting(
	_ *cobra.Command, _ []string, typed string,
) (offers []cobra.Completion, _ cobra.ShellCompDirective) {
	name, _, hasValue := strings.Cut(typed, "=")
	for _, key := range config.Keys(new(recipe.Default())) {
		if !hasValue && strings.HasPrefix(key.Name, name) {
			offers = append(offers, cobra.CompletionWithDesc(key.Name+"=", key.Doc))
		} else if key.Name == name {
			if key.Default == "true" || key.Default == "false" {
				key.OneOf = []string{"true", "false"}
			}
			earlier := typed[:strings.LastIndexAny(typed, "=,")+1] // --vary takes several
			for _, value := range key.OneOf {
				if !strings.Contains(strings.ReplaceAll(earlier, "=", ","), ","+value+",") {
					offers = append(offers, earlier+value)
				}
			}
			return offers, cobra.ShellCompDirectiveNoFileComp
		}
	}
	return offers, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}
