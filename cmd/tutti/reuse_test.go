package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestOnlyNewWorkRuns(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 4, 8)
	newcomer, aside := filepath.Dir(p.stems(t)[0]), p.afresh(t)
	aside.corpus = t.TempDir()
	check(t, os.Remove(filepath.Join(p.corpus, "speakers.tsv")))
	check(t, os.Rename(newcomer, filepath.Join(aside.corpus, "newcomer")))
	first := p.train(t, brief()...)

	t.Run("the same command", func(t *testing.T) {
		again := p.train(t, brief()...)
		wantSameModel(t, again, first)
		if again.Jobs.Run != 0 || again.Jobs.Reused != first.Jobs.Run+first.Jobs.Reused || again.ran("accumulate") != 0 {
			t.Errorf("jobs are %+v after %+v", again.Jobs, first.Jobs)
		}
	})
	t.Run("one more pass", func(t *testing.T) {
		longer := p.train(t, brief("sat.passes=2")...)
		if last := longer.Stages[len(longer.Stages)-4:]; last[0].Jobs.Run == 0 ||
			longer.Jobs.Run != last[0].Jobs.Run+last[1].Jobs.Run+last[2].Jobs.Run+last[3].Jobs.Run {
			t.Errorf("%d jobs ran; the new pass and the stages after it are %+v", longer.Jobs.Run, last)
		}
	})
	t.Run("a new speaker", func(t *testing.T) {
		analysed := func(r trained) (bytes int) {
			for _, node := range r.trace.Nodes {
				for _, read := range node.Reads {
					if node.Kind == "analyse" {
						bytes += read.Bytes
					}
				}
			}
			return bytes
		}
		alone := aside.train(t, brief()...)
		check(t, os.Rename(filepath.Join(aside.corpus, "newcomer"), newcomer))
		joined := p.train(t, brief()...)
		if joined.Speakers != 4 || analysed(joined) == 0 || analysed(joined) != analysed(alone) {
			t.Errorf(
				"for %d speakers, %d bytes were analysed; the new one has %d",
				joined.Speakers,
				analysed(joined),
				analysed(alone),
			)
		}
		wantSameModel(t, joined, p.afresh(t).train(t, brief()...))
	})
	t.Run("a corrected label", func(t *testing.T) {
		before, path := p.train(t, brief()...), p.stems(t)[0]+".lab"
		writeFile(t, path, strings.Replace(string(readFile(t, path)), "-sil+", "-s+", 1))
		after := p.train(t, brief()...)
		if after.ran("analyse")+after.ran("shard") != 0 || after.ran("transcribe") != 1 || after.logLik() == before.logLik() {
			t.Errorf("%d analyse, %d shard and %d transcribe jobs took the likelihood from %v to %v",
				after.ran("analyse"), after.ran("shard"), after.ran("transcribe"), before.logLik(), after.logLik())
		}
		wantSameModel(t, after, p.afresh(t).train(t, brief()...))
	})
}

func TestInterruptedRunResumes(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	// The passes are many so that the signal comes long before the end.
	p, options := syntheticProject(t, 3, 10), brief("training.monophone_passes=60", "jobs.batch_frames=2000")
	const last = "monophone pass 2"
	status, log := start(t, last+":", p.words(options...)...)()
	wantText(t, log, "interrupted")
	if _, err := os.Stat(filepath.Join(p.out, "model.tutti")); status != exitFailed || err == nil {
		t.Fatalf("the interrupted run exits with %d, and its model: %v", status, err)
	}
	resumed := p.train(t, options...)
	wantSameModel(t, resumed, p.afresh(t).train(t, options...))
	for _, stage := range resumed.Stages {
		if stage.Jobs.Run > 0 {
			t.Errorf("%s was finished, and ran %d jobs again", stage.Name, stage.Jobs.Run)
		}
		if stage.Name == last {
			break
		}
	}
}

func TestWorkersCanReadTheAudioThemselves(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 3, 6)
	uploaded := func(r trained) (jobs int) {
		for _, node := range r.trace.Nodes {
			if node.Kind == "analyse" && len(node.Reads) > 0 {
				jobs++
			}
		}
		return jobs
	}
	// A link that leads out of the root sends its speaker through the store.
	stems, outside := p.stems(t), filepath.Join(t.TempDir(), "outside.wav")
	check(t, os.Rename(stems[0]+".wav", outside))
	check(t, os.Symlink(outside, stems[0]+".wav"))
	options := append(brief(), "--corpus-root", filepath.Dir(p.corpus))
	direct, plain := p.train(t, options...), p.afresh(t).train(t, brief()...)
	if wantSameModel(t, direct, plain); uploaded(direct) != 1 || uploaded(plain) != 3 {
		t.Errorf("%d speakers were uploaded with a root, and %d without", uploaded(direct), uploaded(plain))
	}
	if again := p.train(t, options...); again.Jobs.Run != 0 {
		t.Errorf("%d jobs ran again", again.Jobs.Run)
	}
	editAudio(t, stems[17], func(s []float32) []float32 { s[len(s)/2]++; return s })
	if edited := p.train(t, options...); edited.ran("analyse") != 1 {
		t.Errorf("an edit of the same size caused %d analyses", edited.ran("analyse"))
	}
}
