// Command voices measures the quality of trained and adapted voices, and the
// speed of adaptation and synthesis, on the reference corpora.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/tutti-speech/tutti/internal/result"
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
	recognition := flag.Bool("recognition", false, "measure recognition, and the finding of swapped transcripts, instead")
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
	Files     []struct{ Seconds float64 } // of synth
	out       string
	cpu, wall time.Duration
	peakMB    int64
}

// run gives a command a new output folder, and so an empty store.
func (b *bench) run(args ...string) (*outcome, error) {
	b.runs++
	o := &outcome{out: filepath.Join(b.dir, fmt.Sprint(b.runs))}
	cmd := exec.Command(b.tutti, append(args, "--out", o.out, "--json", "--quiet")...)
	cmd.Stderr = os.Stderr
	start := time.Now()
	text, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cmd, err)
	}
	o.wall, o.cpu = time.Since(start), cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()
	o.peakMB = cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss * 1024 / 1e6 // as Linux counts
	return o, json.Unmarshal(text, o)
}

func (b *bench) path(parts ...string) string {
	return filepath.Join(append([]string{b.corpora}, parts...)...)
}

func (b *bench) train(corpus string, options ...string) (*outcome, error) {
	return b.run(append([]string{"train", "--corpus", corpus, "--questions", b.path("questions-english.hed")}, options...)...)
}

// rate returns the frames a CPU-second of the stages of one kind.
func (o *outcome) rate(kind string) float64 {
	frames, seconds := 0, 0.0
	for _, stage := range o.Stages {
		if stage.Kind == kind {
			frames, seconds = frames+stage.Frames, seconds+stage.CPUSeconds
		}
	}
	return float64(frames) / seconds
}

// evaluate scores a voice on english/test, at the times that a reference model finds.
func (b *bench) evaluate(model, reference string) (e result.Evaluation, err error) {
	err = b.ask(&e, "eval", model, "--corpus", b.path("english", "test"), "--reference", reference)
	return e, err
}

// ask runs a command that has no output folder.
func (b *bench) ask(answer any, args ...string) error {
	cmd := exec.Command(b.tutti, append(args, "--json", "--quiet")...)
	cmd.Stderr = os.Stderr
	text, err := cmd.Output()
	if err != nil {
		return fmt.Errorf("%s: %w", cmd, err)
	}
	return json.Unmarshal(text, answer)
}

// adaptation scores each voice twice: with a reference that is none of those
// compared, and with the test corpus's own monophones.
func (b *bench) adaptation(reference string) (faults error) {
	sentences, test := b.path("english", "adapt"), []string{"--test", b.path("english", "test")}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "voice, on english/test\tMCD dB\tF0 cents\tvoicing %\tduration ms\tself-timed dB\tcents\tleaves")
	row := func(name string, o *outcome) {
		var leaves []int
		for _, tree := range o.Trees {
			leaves = append(leaves, tree.Leaves)
		}
		e, err := b.evaluate(o.out, reference)
		if faults = errors.Join(faults, err); err == nil {
			fmt.Fprintf(table, "%s\t%.2f\t%.0f\t%.1f\t%.1f\t%.2f\t%.0f\t%v\n", name, *e.MCD, *e.F0RMSE, *e.VoicingError, *e.DurationRMSE, *o.Test.MCD, *o.Test.F0RMSE, leaves)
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
		if average, err = b.train(b.path("english", "train"), slices.Concat(c[1:], test)...); err != nil {
			return err
		}
		adapted, err := b.run(append([]string{"adapt", average.out, "--corpus", sentences}, test...)...)
		if err != nil {
			return err
		}
		row(c[0]+", average", average)
		row(c[0]+", adapted", adapted)
	}
	for _, method := range []string{"csmaplr", "cmllr", "mllr", "shift"} {
		adapted, err := b.run(append([]string{"adapt", average.out, "--corpus", sentences, "--set", "adapt.method=" + method}, test...)...)
		if err != nil {
			return err
		}
		row("  the last, by "+method, adapted)
	}
	alone, err := b.train(sentences, test...)
	if err != nil {
		return err
	}
	row("the sentences alone", alone)

	adapted, err := b.run("adapt", average.out, "--corpus", sentences)
	if err != nil {
		return err
	}
	fmt.Fprintf(table, "\nTransforms: %.0f frames a CPU-second in adaptive training, %.0f in adaptation.\n", average.rate("transform"), adapted.rate("transform"))
	fmt.Fprintf(table, "Adapting to %d sentences: %.2f s, %.2f CPU s.\n", adapted.Utterances, adapted.wall.Seconds(), adapted.cpu.Seconds())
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
	seconds := 0.0
	for _, file := range spoken.Files {
		seconds += file.Seconds
	}
	fmt.Printf("Synthesis: %.0f s of synthetic speech in %.2f CPU s, %.0f times real time.\n", seconds, spoken.cpu.Seconds(), seconds/spoken.cpu.Seconds())
	return b.listen(labels, spoken.out)
}
