package main

import (
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/synthetic"
)

func demoCommand() *cobra.Command {
	f := trainFlags{synthetic: true}
	cmd := &cobra.Command{
		Use:   "demo --out FOLDER",
		Short: "Generate a small synthetic corpus, and train a voice on it",
		Long: `Generate a small corpus of synthetic speech in FOLDER/synthetic, and train a
voice on it. It needs no network and no other files, and shows how a corpus,
its labels and its questions are laid out.`,
		Example: "  tutti demo --out demo",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			recipe, err := loadRecipe(cmd, "", f.overrides)
			if err != nil {
				return badInput(err)
			}
			if err := makeFolder(f.out); err != nil {
				return err
			}
			dir := filepath.Join(f.out, "synthetic")
			if err := synthetic.Write(dir, synthetic.Options{Speakers: 6, Utterances: 40, Seed: 1}); err != nil {
				return err
			}
			f.corpus, f.questions = filepath.Join(dir, "corpus"), filepath.Join(dir, "questions.hed")
			return f.train(cmd.Context(), recipe)
		},
	}
	f.register(cmd)
	return cmd
}
