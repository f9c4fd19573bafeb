package main

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/synthetic"
)

// greeting is Thai for "hello; it is nice to meet you".
const greeting = "s-a-1|w-a-t^-1|d-ii-0 khr-a-p^-3 , j-i-n^-0|d-ii-0 th-ii-2 d-aa-j^-2 r-uu-3|c-a-k^-1"

func demoCommand() *cobra.Command {
	f := trainFlags{synthetic: true}
	cmd := &cobra.Command{
		Use:   "demo --out FOLDER",
		Short: "Generate a synthetic Thai corpus, train a voice, and compare tree structures",
		Long: `Generate a small corpus of synthetic speech with the sounds and tones of Thai in
FOLDER/synthetic. Train a voice on its transcripts, compare the eight styles of
tree in FOLDER/sweep, and have the voice say a greeting. It needs no network and
no other files, and shows how a corpus is laid out.`,
		Example: "  tutti demo --out demo",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return demo(cmd, f) },
	}
	f.register(cmd)
	return cmd
}

func demo(cmd *cobra.Command, f trainFlags) error {
	recipe, err := loadRecipe(cmd, "", f.overrides)
	if err == nil {
		err = makeFolder(f.out)
	}
	if err != nil {
		return err
	}
	dir := filepath.Join(f.out, "synthetic")
	if err := synthetic.Write(dir, synthetic.Options{Speakers: 6, Utterances: 40, Test: 40, Seed: 1, Transcripts: true}); err != nil {
		return err
	}
	f.corpus, f.test = filepath.Join(dir, "corpus"), filepath.Join(dir, "test")
	thai := contextFlags{language: "thai"}
	if err := f.train(cmd.Context(), recipe, thai); err != nil {
		return err
	}

	if process.json { // it prints the summary of the voice alone
		process.results = io.Discard
	} else if !process.quiet {
		fmt.Fprintln(process.results)
	}
	sweep := sweepFlags{trainFlags: f, contexts: thai, rankBy: defaultRank}
	sweep.out = filepath.Join(f.out, "sweep")
	if err := sweep.sweep(cmd, "tree-structures"); err != nil {
		return err
	}
	speech := synthFlags{out: filepath.Join(f.out, sampleFile), text: greeting, overrides: f.overrides}
	return speech.run(cmd, f.out, nil)
}
