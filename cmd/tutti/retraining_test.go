package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestThreeNights(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 4, Utterances: 15, Test: 15, Seed: 1})
	store, newcomer, waiting := t.TempDir(), glob(t, p.corpus, "synthetic*")[3], filepath.Join(t.TempDir(), "waiting")
	check(t, os.Rename(newcomer, waiting))
	onStore := func(status int, words ...string) string {
		t.Helper()
		stdout, stderr := tutti(t, status, append(words, "--store", store)...)
		return stdout + stderr
	}
	// Each night has a new output folder, as a pod has.
	night := func(status int, want string) (summary result.Summary, model []byte, log string) {
		t.Helper()
		p = p.afresh(t)
		stdout, log := tutti(
			t,
			status,
			p.words(append(brief(), "--store", store, "--test", p.test, "--publish", "news", "--json")...)...)
		summary = decode[result.Summary](t, stdout)
		o := summary.Published
		if got := fmt.Sprintf("version %d %s, latest %d", o.Version, o.Verdict, o.Latest); got != want {
			t.Fatalf("got %s, want %s; %s", got, want, o.Reason)
		}
		return summary, readFile(t, p.out, "model.tutti"), log
	}
	_, first, _ := night(0, "version 1 moved, latest 1")

	// No change, and a collection in between.
	onStore(0, "gc")
	night(0, "version 1 unchanged, latest 1")
	if status := decode[struct{ Runs []runs.Record }](t, onStore(0, "status", "--json")); status.Runs[0].Jobs.Run != 0 ||
		status.Runs[0].Name != "news" {
		t.Errorf("an unchanged corpus gives the run %+v", status.Runs[0])
	}

	// A new speaker.
	check(t, os.Rename(waiting, newcomer))
	summary, second, _ := night(0, "version 2 moved, latest 2")
	if features := summary.Stages[0].Jobs; features.Reused < 2*features.Run {
		t.Errorf("one speaker of four costs %+v", features)
	}

	// Spoiled data: every recording gets the labels of the next, without times.
	stems, contexts := p.stems(t), map[string]string{}
	for i, stem := range stems {
		for _, l := range readLabels(t, stems[(i+1)%len(stems)]+".lab") {
			contexts[stem] += l.Context + "\n"
		}
	}
	for stem, text := range contexts {
		writeFile(t, stem+".lab", text)
	}
	for range 2 {
		_, _, log := night(3, "version 3 held, latest 2")
		wantText(t, log, "news@3 is held back", "worse than version 2", "MCD")
	}

	collected := decode[runs.Collected](t, onStore(0, "gc", "--json"))
	if collected.Deleted.Keys == 0 ||
		decode[runs.Collected](t, onStore(0, "gc", "--json", "--dry-run")).Deleted.Keys != 0 {
		t.Errorf("the first collection gives %+v, or leaves something for the second", collected)
	}
	fetch := func(reference string) string {
		out := t.TempDir()
		onStore(0, "fetch", reference, "--out", out)
		return out
	}
	latest := fetch("news")
	if !bytes.Equal(readFile(t, latest, "model.tutti"), second) ||
		strings.Count(string(readFile(t, latest, "corpus.csv")), ".wav") != 60 {
		t.Error("the latest version is not the second night's")
	}
	onStore(0, "fetch", "news@1", "--out", latest)
	wantText(t, onStore(2, "fetch", "news@1", "--out", p.out), "another folder")
	onStore(0, "synth", "news@latest", p.unseen, "--out", t.TempDir())
	onStore(0, "eval", "news@1", "--corpus", p.test)
	wantText(t, onStore(2, "synth", "news@4", p.unseen, "--out", t.TempDir()), "from 1 to 3")

	onStore(0, "rollback", "news")
	index := decode[struct{ Voices []registry.Index }](t, onStore(0, "voices", "--json")).Voices[0]
	if !bytes.Equal(readFile(t, fetch("news@latest"), "model.tutti"), first) || index.Latest != 1 ||
		index.Versions[0].Corpus == index.Versions[1].Corpus {
		t.Errorf("after a rollback the voice is %+v", index)
	}
	wantText(t, onStore(0, "voices"), "latest", "rolled back", "held: ")

	// A version's recipe makes its model again.
	if again := p.afresh(t).train(t, filepath.Join(fetch("news@3"), "recipe.yaml")); !bytes.Equal(
		again.model,
		readFile(t, p.out, "model.tutti"),
	) {
		t.Error("the recorded recipe gives another model")
	}
}
