package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func recognize(t *testing.T, model, corpus string, options ...string) (r result.Recognition) {
	t.Helper()
	stdout, _ := tutti(t, 0, append([]string{"recognize", model, "--corpus", corpus, "--json"}, options...)...)
	check(t, json.Unmarshal([]byte(stdout), &r))
	return r
}

// swapTranscripts swaps those of the two recordings that are most alike in length, and returns the recordings in order.
func swapTranscripts(t *testing.T, stems []string) []string {
	size := func(stem string) int { return len(readFile(t, stem+".wav")) }
	stems = slices.SortedFunc(slices.Values(stems), func(a, b string) int { return size(a) - size(b) })
	a, b := stems[0], stems[1]
	for i := 2; i < len(stems); i++ {
		if size(stems[i])-size(stems[i-1]) < size(b)-size(a) {
			a, b = stems[i-1], stems[i]
		}
	}
	first, second := readFile(t, a+".txt"), readFile(t, b+".txt")
	writeFile(t, a+".txt", second)
	writeFile(t, b+".txt", first)
	return []string{min(a, b) + ".wav", max(a, b) + ".wav"}
}

func TestRecognition(t *testing.T) {
	testkit.Slow(t)
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 15, Test: 8, Seed: 1, Transcripts: true})
	swapped, store := swapTranscripts(t, p.stems(t)), []string{"--store", filepath.Join(p.out, "store")}
	recipe := append(set("training.rounds=1", "training.tied_passes=1", "sat.rounds=0", "global_variance=false"), store...)
	plain := p.train(t, recipe...)

	t.Run("swapped transcripts rank worst", func(t *testing.T) {
		r := recognize(t, p.out, p.corpus)
		if len(r.Suspects) != 30 ||
			!slices.IsSortedFunc(r.Suspects, func(a, b result.Suspect) int { return int(1e6 * (b.Score - a.Score)) }) {
			t.Fatalf("got %+v", r.Suspects)
		}
		for i, s := range r.Suspects {
			if wrong := slices.Contains(swapped, s.File); wrong != (i < 2) || wrong != (s.Score > r.Threshold) ||
				wrong != s.Above {
				t.Errorf("number %d is %+v, and the threshold %v", i, s, r.Threshold)
			}
		}
		again := recognize(t, p.out, p.corpus)
		if r.Jobs.Run == 0 || again.Jobs.Run != 0 || !reflect.DeepEqual(again.Suspects, r.Suspects) {
			t.Errorf("the jobs are %+v, and then %+v", r.Jobs, again.Jobs)
		}
		stdout, _ := tutti(t, 0, "recognize", p.out, "--corpus", p.corpus)
		wantText(
			t,
			stdout,
			"phone error",
			"without the tone classifier",
			"2 of 30",
			swapped[0]+"  (suspect)",
			"heard  "+r.Suspects[0].Text,
			"and 20 more",
		)
	})

	t.Run("the option leaves them out", func(t *testing.T) {
		own := p.afresh(t)
		options := append(set("corpus.skip_suspects=true"), recipe...)
		r := own.train(t, options...)
		if len(r.Skipped) != 2 || r.Utterances != 28 || r.PerSpeaker[0].Skipped+r.PerSpeaker[1].Skipped != 2 {
			t.Fatalf("%d are used, and these skipped: %+v", r.Utterances, r.Skipped)
		}
		for i, s := range r.Skipped {
			wantText(t, s.File+s.Reason, swapped[i], "with a score of", "phones heard")
			if wantText(t, r.log, "left out "+swapped[i]); !s.Suspect {
				t.Errorf("%s is not marked as a suspect", s.File)
			}
		}
		with, err := model.Decode(r.model)
		check(t, err)
		without, err := model.Decode(plain.model)
		check(t, err)
		if len(with.Counts.Encode()) >= len(without.Counts.Encode()) ||
			bytes.Equal(with.Recogniser.Encode(), without.Recogniser.Encode()) {
			t.Error("the decoder has learnt from the suspects")
		}
		again := own.train(t, options...)
		if wantSameModel(t, again, r); again.Jobs.Run != 0 || !reflect.DeepEqual(again.Skipped, r.Skipped) {
			t.Errorf("a second run has %+v, and skips %+v", again.Jobs, again.Skipped)
		}
		_, stderr := tutti(t, exitUsage, own.words(append(options, set("corpus.max_skipped_percent=5")...)...)...)
		wantText(t, stderr, "6.7% of the corpus", swapped[0], swapped[1])
	})

	t.Run("adaptation", func(t *testing.T) {
		adapt := func(settings ...string) string {
			out := t.TempDir()
			tutti(
				t,
				0,
				slices.Concat(
					[]string{"adapt", p.out, "--corpus", p.test, "--out", out},
					store,
					set("corpus.limit=5", "adapt.rounds=1", "global_variance=false"),
					set(settings...),
				)...)
			return out
		}
		adapted := adapt()
		before, after := recognize(t, p.out, p.test), recognize(t, adapted, p.test, store...)
		if *before.Phones > 35 || *after.Phones >= *before.Phones || *before.InGraph < 100-*before.Syllables ||
			*before.Syllables >= *before.WithoutClassifier {
			t.Errorf(
				"phone errors are %v and then %v; syllable errors %v and %v without the classifier",
				*before.Phones,
				*after.Phones,
				*before.Syllables,
				*before.WithoutClassifier,
			)
		}
		orphan := writeFile(t, filepath.Join(t.TempDir(), "one", "orphan.txt"), greeting)
		for _, stem := range (project{corpus: p.test}).stems(t)[:3] {
			for _, extension := range []string{".wav", ".txt"} {
				writeFile(t, filepath.Join(filepath.Dir(orphan), filepath.Base(stem)+extension), readFile(t, stem+extension))
			}
		}
		_, stderr := tutti(
			t,
			0,
			append(
				[]string{"adapt", p.out, "--corpus", filepath.Dir(orphan), "--out", t.TempDir(), "--quiet"},
				set("adapt.rounds=1", "corpus.max_skipped_percent=50")...)...)
		wantText(t, stderr, "left out "+orphan)
		if !bytes.Equal(readFile(t, adapted, "model.tutti"), readFile(t, adapt("corpus.skip_suspects=true"), "model.tutti")) {
			t.Error("the option changes a voice whose transcripts all fit")
		}
	})

	t.Run("recordings without a usable transcript", func(t *testing.T) {
		stems := project{corpus: p.test}.stems(t)
		whole, out := t.TempDir(), t.TempDir()
		recognize(t, p.out, p.test, "--out", whole)
		check(t, os.Remove(stems[0]+".txt"))
		writeFile(t, stems[1]+".txt", "กขค")
		writeFile(t, stems[2]+".txt", strings.Repeat(string(readFile(t, stems[2]+".txt")), 40))
		writeFile(t, stems[0]+"-empty.wav", "")
		r := recognize(t, p.out, p.test, "--out", out)
		if r.Utterances != 8 || len(r.Suspects) != 7 || len(r.Untranscribed) != 1 ||
			!slices.ContainsFunc(r.Skipped, func(s corpus.Skipped) bool { return s.File == stems[0]+"-empty.wav" }) {
			t.Fatalf("got %+v", r)
		}
		wantText(t, r.Untranscribed[0].Reason, "has no transcript")
		for i, reason := range []string{"กขค", "phones need at least"} {
			if s := r.Suspects[i]; s.File != stems[i+1]+".wav" || s.Score != phones.Unalignable ||
				!strings.Contains(s.Reason, reason) ||
				s.Text == "" {
				t.Errorf("number %d is %+v", i, s)
			}
		}
		for _, stem := range stems {
			name := filepath.Join(filepath.Base(filepath.Dir(stem)), filepath.Base(stem))
			for extension, start := range map[string]string{".txt": "", ".tsv": "score\t", ".lat": "VERSION=1.0", ".dot": "digraph"} {
				if got := readFile(t, out, name+extension); !bytes.Equal(got, readFile(t, whole, name+extension)) ||
					!bytes.HasPrefix(got, []byte(start)) {
					t.Errorf("%s depends on the transcripts, or is malformed:\n%.200s", name+extension, got)
				}
			}
		}

		bare := t.TempDir()
		writeFile(t, filepath.Join(bare, "new.wav"), readFile(t, stems[0]+".wav"))
		if r := recognize(t, p.out, bare); r.Phones != nil || len(r.Suspects)+len(r.Skipped) != 0 ||
			len(r.Untranscribed) != 1 ||
			r.Untranscribed[0].Text == "" ||
			!strings.Contains(fmt.Sprint(r.Warnings), "a transcript in thai") {
			t.Errorf("audio alone gives %+v", r)
		}
	})

	t.Run("the corpus is never written to", func(t *testing.T) {
		folder := filepath.Dir(swapped[0])
		link := filepath.Join(t.TempDir(), "link")
		check(t, os.Symlink(p.corpus, link))
		manifest := func(speaker string) string {
			return writeFile(
				t,
				filepath.Join(t.TempDir(), "list.csv"),
				fmt.Sprintf("audio,speaker\n%s,%s\n", swapped[0], speaker),
			)
		}
		for corpus, out := range map[string]string{p.corpus: filepath.Join(p.corpus, "heard"), folder: p.corpus, link: p.corpus, manifest(filepath.Base(folder)): link} {
			_, stderr := tutti(t, exitUsage, "recognize", p.out, "--corpus", corpus, "--out", out)
			wantText(t, stderr, "belongs to the corpus")
		}
		other := t.TempDir()
		transcript := writeFile(t, filepath.Join(other, filepath.Base(folder), stem(swapped[0])+".txt"), "mine")
		_, stderr := tutti(t, exitUsage, "recognize", p.out, "--corpus", p.corpus, "--out", other)
		if wantText(t, stderr, transcript); string(readFile(t, transcript)) != "mine" {
			t.Error("another corpus's transcript was replaced")
		}
		out := t.TempDir()
		recognize(t, p.out, manifest("../up"), "--out", out)
		recognize(t, p.out, manifest("../up"), "--out", out) // its own it replaces
		glob(t, out, ".._up", "*.lat")
	})
}

func TestAVoiceFromOneLabelledUtteranceHearsPhones(t *testing.T) {
	p, out := syntheticProject(t, 1, 1), t.TempDir()
	p.train(t, brief("corpus.skip_suspects=true")...)
	r := recognize(t, p.out, p.corpus, "--out", out)
	if *r.Phones > 20 || r.Syllables != nil || r.Words != nil || len(r.Suspects) != 1 {
		t.Fatalf("got %+v", r)
	}
	if files := glob(t, out, "*", "*"); len(files) != 1 || string(readFile(t, files[0])) != r.Suspects[0].Text+"\n" {
		t.Errorf("the files are %v", files)
	}
}
