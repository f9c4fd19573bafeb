package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/synthetic"
)

// greeting is Thai for "hello; it is nice to meet you".
const greeting = "s-a-1|w-a-t^-1|d-ii-0 khr-a-p^-3 , j-i-n^-0|d-ii-0 th-ii-2 d-aa-j^-2 r-uu-3|c-a-k^-1"

func demoCommand() *cobra.Command {
	f := trainFlags{Destination: output.Destination{Synthetic: true}}
	cmd := &cobra.Command{
		Use:   "demo --out FOLDER",
		Short: "Generate a synthetic Thai corpus, train a voice, and compare tree structures",
		Long: `Generate a small corpus of synthetic speech with the sounds and tones of Thai in
FOLDER/synthetic. Train a voice on its transcripts, compare the eight styles of
tree in FOLDER/sweep, and have the voice say a greeting. It needs no network and
no other files, and shows how a corpus is laid out.`,
		Example: "  tutti demo --out demo",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return demo(cmd.Context(), f) },
	}
	f.register(cmd)
	return cmd
}

func demo(ctx context.Context, f trainFlags) error {
	_, err := process.reader.Recipe(ctx, f.Sources)
	if err == nil {
		err = output.MakeFolder(f.Dir)
	}
	if err != nil {
		return err
	}
	dir := filepath.Join(f.Dir, "synthetic")
	size := synthetic.Options{Speakers: 6, Utterances: 40, Test: 40, Seed: 1, Transcripts: true}
	if err := synthetic.Write(dir, size); err != nil {
		return err
	}
	f.Corpus, f.Test = filepath.Join(dir, "corpus"), filepath.Join(dir, "test")
	f.Language = "thai"
	if err := f.makeVoice(ctx); err != nil {
		return err
	}

	if process.json { // it prints the summary of the voice alone
		process.results = io.Discard
	} else if !process.quiet {
		fmt.Fprintln(process.results)
	}
	sweep := sweepFlags{trainFlags: f, rankBy: output.DefaultRank}
	sweep.Dir, sweep.Recipe = filepath.Join(f.Dir, "sweep"), "tree-structures"
	if err := sweep.sweep(ctx); err != nil {
		return err
	}
	speech := synthFlags{out: filepath.Join(f.Dir, sampleFile), text: greeting}
	speech.Model, speech.Set = f.Dir, f.Set
	return speech.run(ctx, nil, false)
}
