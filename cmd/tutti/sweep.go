package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/listening"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/score"
)

const defaultRank = "f0_rmse_cents"

type sweepFlags struct {
	trainFlags
	contexts contextFlags
	listen   listeningFlags
	vary     []string
	rankBy   string
}

func measureKeys() (keys []string) {
	for _, m := range score.Measures() {
		keys = append(keys, m.Key)
	}
	return keys
}

func sweepCommand() *cobra.Command {
	var f sweepFlags
	cmd := &cobra.Command{
		Use:   "sweep [RECIPE] --corpus CORPUS (--questions FILE | --language NAME) --test CORPUS --out FOLDER",
		Short: "Train a voice for each combination of some settings, and compare them",
		Long: `Train a voice for each combination of some settings, and rank them on a test corpus.

The settings that vary are those in the recipe's section "sweep", and those given
by --vary. The variants run at the same time, and share the stages that they have
in common. If some fail the others go on, and the exit status is 1.`,
		Example: `  tutti sweep tree-structures --language mandarin --corpus speech --test held-out --out styles
  tutti sweep --vary corpus.select=gender=female,gender=male --questions questions.hed --corpus speech --test held-out --out voices`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args)+len(f.vary) == 0 {
				return badInput(errors.New("nothing varies; name a recipe such as tree-structures, or give --vary"))
			}
			return f.sweep(cmd, strings.Join(args, ""))
		},
	}
	f.register(cmd)
	f.registerCorpora(cmd)
	f.contexts.register(cmd)
	f.listen.register(cmd)
	cmd.Flags().StringArrayVar(&f.vary, "vary", nil, "try several values of a setting, as `key=value,value…`; may be repeated")
	cmd.Flags().StringVar(&f.rankBy, "rank-by", defaultRank, "the `score` that orders the variants: "+strings.Join(measureKeys(), ", "))
	require(cmd, "test")
	return cmd
}

func (f *sweepFlags) sweep(cmd *cobra.Command, recipeName string) error {
	sources, err := recipeSources(cmd, recipeName, f.overrides)
	if err != nil {
		return err
	}
	sweep, err := f.plan(sources)
	if err != nil {
		return badInput(err)
	}
	for _, key := range sweep.Idle() {
		warn(key + " has no effect with this backend and stress, so it is not varied")
	}
	whole, err := f.scanWith(f.contexts)
	if err == nil {
		err = makeFolder(f.out)
	}
	if err != nil {
		return err
	}
	variants, recipes := make([]*coordinator.Variant, len(sweep.Points)), make([]coordinator.Recipe, len(sweep.Points))
	for i, point := range sweep.Points {
		variants[i], recipes[i] = &point.Variant, point.Recipe
		if point.Err = badInput(point.Recipe.Validate()); point.Err == nil {
			point.Input, point.Err = withRecipe(whole, point.Recipe)
		}
	}
	err = f.coordinate(cmd.Context(), f.named(recipes), func(ctx context.Context, env coordinator.Environment) (err error) {
		sweep.Cost, err = coordinator.Sweep(ctx, env, variants)
		return err
	})
	if err != nil {
		return err
	}

	if others := sweep.Strays(); others > 0 {
		warn(fmt.Sprintf("%s also holds the folders of %d variants that this sweep did not make; delete them if they are not needed", f.out, others))
	}
	summary, err := sweep.Write(folderName(f.out))
	if err == nil {
		err = confirm(summary, func(w io.Writer) error {
			return errors.Join(summary.Print(w), line("report  %s", filepath.Join(f.out, output.ReportFile))(w))
		})
	}
	if err == nil && f.listen.sentences > 0 {
		if err = f.listen.write(cmd.Context(), sweep, summary); err == nil && !process.json && summary.Variants[0].Evaluation != nil {
			err = confirm(nil, line("for listeners  %s", filepath.Join(f.out, listening.Folder)))
		}
	}
	return errors.Join(err, failures(variants))
}

func (f *sweepFlags) plan(sources config.Sources) (*output.Sweep, error) {
	if !slices.Contains(measureKeys(), f.rankBy) {
		return nil, fmt.Errorf("--rank-by is %q; use one of %s", f.rankBy, strings.Join(measureKeys(), ", "))
	}
	if err := f.listen.validate(); err != nil {
		return nil, err
	}
	sources.Vary = f.vary
	recipe := coordinator.DefaultRecipe()
	axes, err := config.LoadGrid(&recipe, sources)
	if err != nil {
		return nil, err
	}
	sweep := &output.Sweep{Dir: f.out, RankBy: f.rankBy, Synthetic: f.synthetic}
	return sweep, sweep.Span(recipe, axes)
}

// failures reports each distinct fault once. It is one of input only if that stopped every variant.
func failures(variants []*coordinator.Variant) error {
	var faults []string
	names, failed, unusable := map[string][]string{}, 0, 0
	for _, v := range variants {
		if v.Err == nil {
			continue
		}
		if failed++; errors.As(v.Err, new(coordinator.InputError)) {
			unusable++
		}
		fault := v.Err.Error()
		if names[fault] == nil {
			faults = append(faults, fault)
		}
		names[fault] = append(names[fault], v.Name)
	}
	if failed == 0 {
		return nil
	}
	text := fmt.Sprintf("%d of %d variants failed", failed, len(variants))
	for _, fault := range faults {
		text += "\n" + names[fault][0]
		if others := len(names[fault]) - 1; others > 0 {
			text += fmt.Sprintf(" and %d more", others)
		}
		text += ": " + fault
	}
	if unusable == len(variants) {
		return badInput(errors.New(text))
	}
	return errors.New(text)
}
