// Command voices measures the quality of trained and adapted voices, and the
// speed of adaptation and synthesis, on the reference corpora.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"text/tabwriter"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/tools/bench/internal/harness"
)

type bench struct {
	tutti, corpora, dir string
	runs                int
}

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.tutti, "tutti", "bin/tutti", "the binary to measure")
	flag.StringVar(&b.corpora, "corpora", "", "the folder with slt, english, mandarin and questions-english.hed")
	regression := flag.Bool("regression", false, "measure Gaussian process regression instead")
	recognition := flag.Bool("recognition", false, "measure recognition, tones and swapped transcripts instead")
	flag.Parse()
	var err error
	if b.dir, err = os.MkdirTemp("", "tutti-voices-"); err != nil {
		log.Fatal(err)
	}
	measure := b.english
	if *regression {
		measure = b.regression
	} else if *recognition {
		measure = b.recognition
	}
	if err := errors.Join(measure(), os.RemoveAll(b.dir)); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) english() error {
	slt, err := b.train(b.path("slt", "train"))
	if err != nil {
		return err
	}
	return errors.Join(b.adaptation(slt.out), b.speech(slt))
}

// outcome is one run of tutti.
type outcome struct {
	result.Summary
	Files []struct{ Seconds float64 } // of synth
	out   string
	used  harness.Usage
}

// run gives a command a new output folder, and so an empty store.
func (b *bench) run(args ...string) (o *outcome, err error) {
	b.runs++
	o = &outcome{out: filepath.Join(b.dir, fmt.Sprint(b.runs))}
	o.used, err = b.runJSON(o, append(args, "--out", o.out)...)
	return o, err
}

func (b *bench) path(parts ...string) string {
	return filepath.Join(append([]string{b.corpora}, parts...)...)
}

func (b *bench) train(corpus string, options ...string) (*outcome, error) {
	args := []string{"train", "--corpus", corpus, "--questions", b.path("questions-english.hed")}
	return b.run(append(args, options...)...)
}

func (b *bench) adapt(voice *outcome, options ...string) (*outcome, error) {
	return b.run(append([]string{"adapt", voice.out, "--corpus", b.path("english", "adapt")}, options...)...)
}

func (o *outcome) speechSeconds() (total float64) {
	for _, file := range o.Files {
		total += file.Seconds
	}
	return total
}

// rate returns the frames a CPU-second of the stages of one kind.
func (o *outcome) rate(kind string) float64 {
	frames, seconds := 0, 0.0
	for _, stage := range o.Stages {
		if stage.Kind == kind {
			frames += stage.Frames
			seconds += stage.CPUSeconds
		}
	}
	return float64(frames) / seconds
}

// evaluate scores a voice on english/test, at the times that a reference model finds.
func (b *bench) evaluate(model, reference string) (e result.Evaluation, err error) {
	_, err = b.runJSON(&e, "eval", model, "--corpus", b.path("english", "test"), "--reference", reference)
	return e, err
}

// runJSON runs a command, and decodes what it prints.
func (b *bench) runJSON(answer any, args ...string) (harness.Usage, error) {
	return harness.RunJSON(exec.Command(b.tutti, append(args, "--json", "--quiet")...), answer)
}

// adaptation scores each voice with a reference that is none of those compared.
func (b *bench) adaptation(reference string) (faults error) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "voice, on english/test\tMCD dB\tF0 cents\tvoicing %\tduration ms\twarped dB\tcents\t%\tleaves")
	row := func(name string, o *outcome) {
		var leaves []int
		for _, tree := range o.Trees {
			leaves = append(leaves, tree.Leaves)
		}
		e, err := b.evaluate(o.out, reference)
		faults = errors.Join(faults, err)
		if err == nil {
			fmt.Fprintf(table, "%s\t%.2f\t%.0f\t%.1f\t%.1f\t%.2f\t%.0f\t%.1f\t%v\n",
				name, *e.MCD, *e.F0RMSE, *e.VoicingError, *e.DurationRMSE,
				*e.WarpedMCD, *e.WarpedF0RMSE, *e.WarpedVoicingError, leaves)
		}
	}
	var average *outcome // the last is the default
	for _, c := range [][]string{
		{"pooled", "pooled", "--set", "sat.rounds=0"},
		{"strict shared-tree", "strict-shared-tree", "--set", "sat.rounds=0"},
		{"shared-tree", "--set", "sat.rounds=0"},
		{"shared-tree with SAT"},
	} {
		var err error
		if average, err = b.train(b.path("english", "train"), c[1:]...); err != nil {
			return err
		}
		adapted, err := b.adapt(average)
		if err != nil {
			return err
		}
		row(c[0]+", average", average)
		row(c[0]+", adapted", adapted)
	}
	for _, method := range []string{"csmaplr", "cmllr", "mllr", "shift"} {
		adapted, err := b.adapt(average, "--set", "adapt.method="+method)
		if err != nil {
			return err
		}
		row("  the last, by "+method, adapted)
	}
	alone, err := b.train(b.path("english", "adapt"))
	if err != nil {
		return err
	}
	row("the sentences alone", alone)

	adapted, err := b.adapt(average)
	if err != nil {
		return err
	}
	fmt.Fprintf(table, "\nTransforms: %.0f frames a CPU-second in adaptive training, %.0f in adaptation.\n",
		average.rate("transform"), adapted.rate("transform"))
	fmt.Fprintf(table, "Adapting to %d sentences: %.2f s, %.2f CPU s.\n",
		adapted.Utterances, adapted.used.WallSeconds, adapted.used.CPUSeconds)
	return errors.Join(faults, table.Flush())
}

func (b *bench) speech(voice *outcome) error {
	labels, err := filepath.Glob(b.path("slt", "test", "*", "*.lab"))
	if err != nil {
		return err
	}
	spoken, err := b.run(append([]string{"synth", voice.out}, labels...)...)
	if err != nil {
		return err
	}
	seconds, cpu := spoken.speechSeconds(), spoken.used.CPUSeconds
	fmt.Printf("Synthesis: %.0f s of synthetic speech in %.2f CPU s, %.0f times real time.\n", seconds, cpu, seconds/cpu)
	return b.wordErrors(labels, spoken.out)
}
