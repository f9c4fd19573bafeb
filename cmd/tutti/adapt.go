package main

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/output"
)

func adaptCommand() *cobra.Command {
	var f trainFlags
	var words moreWords
	cmd := &cobra.Command{
		Use:   "adapt MODEL --corpus CORPUS --out FOLDER",
		Short: "Turn an average voice into a new speaker's, from a few sentences",
		Long: `Turn an average voice into that of a new speaker, from a few sentences.

--set adapt.method chooses how:

  csmaplr-map  CSMAPLR, then MAP (the default)
  csmaplr      constrained MLLR with a structural prior
  cmllr        constrained MLLR
  mllr         MLLR of the means
  shift        one shift of all the means`,
		Example: "  tutti adapt average/model.tutti --corpus sentences --out adapted",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			base, err := words.load(args[0], f.store)
			if err != nil {
				return err
			}
			if sameFile(modelFile(args[0]), filepath.Join(f.out, output.ModelFile)) {
				return badInput(errors.New("the adapted voice would replace MODEL; give another folder for --out"))
			}
			recipe, err := loadRecipe(cmd, "", f.overrides)
			if err != nil {
				return err
			}
			whole, err := f.scan(base.Questions, base.Language)
			if err != nil {
				return err
			}
			f.source = []string{absolute(args[0])}
			return f.makeVoice(cmd.Context(), whole, recipe, func(ctx context.Context, env coordinator.Environment, input *coordinator.Input) (*coordinator.Result, error) {
				return coordinator.Adapt(ctx, env, input, base)
			})
		},
	}
	f.register(cmd)
	words.register(cmd)
	f.registerCorpora(cmd)
	f.registerPublish(cmd)
	return cmd
}
