package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/label"
)

func align(t *testing.T, model, corpus string, options ...string) (out string, done aligned, log string) {
	t.Helper()
	out = t.TempDir()
	text, log := tutti(t, 0, append([]string{"align", model, "--corpus", corpus, "--out", out, "--json"}, options...)...)
	return out, decode[aligned](t, text), log
}

func milliseconds(time int64) float64 { return 1000 * float64(time) * label.Unit }

// wordTimes returns the start and the end of each word, in milliseconds.
func wordTimes(t *testing.T, textGrid string) (times []float64) {
	t.Helper()
	words, err := label.Words(textGrid, string(readFile(t, textGrid)))
	check(t, err)
	for _, word := range words {
		times = append(times, milliseconds(word.Start), milliseconds(word.End))
	}
	return times
}

func percentWithin(limit float64, misses []float64) (percent float64) {
	for _, miss := range misses {
		if math.Abs(miss) <= limit+1e-6 {
			percent += 100 / float64(len(misses))
		}
	}
	return percent
}

// flatStartMisses trains on a timed corpus without its times. It returns how
// late the voice then places each phone's end, in milliseconds and in order.
func flatStartMisses(t *testing.T, p project) (misses []float64) {
	t.Helper()
	timed := p.corpus
	p.corpus = t.TempDir()
	var names []string
	for _, path := range glob(t, timed, "*", "*") {
		name, _ := filepath.Rel(timed, path)
		content := readFile(t, path)
		if filepath.Ext(path) == ".lab" {
			names, content = append(names, name), nil
			for _, l := range readLabels(t, path) {
				content = fmt.Appendln(content, l.Context)
			}
		}
		check(t, os.MkdirAll(filepath.Join(p.corpus, filepath.Dir(name)), 0o755))
		writeFile(t, filepath.Join(p.corpus, name), content)
	}
	p.train(t)
	out, _, _ := align(t, p.out, p.corpus)
	for _, name := range names {
		want, got := readLabels(t, filepath.Join(timed, name)), readLabels(t, filepath.Join(out, "phones", name))
		for i := range len(want) - 1 {
			misses = append(misses, milliseconds(got[i].End-want[i].End))
		}
	}
	slices.Sort(misses)
	t.Logf("%.1f%% of the boundaries are within 20 ms, and their median is %.1f ms late",
		percentWithin(20, misses), misses[len(misses)/2])
	return misses
}

func TestFlatStartHasNoBiasWhereTheTruthIsKnown(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	misses := flatStartMisses(t, syntheticProject(t, 2, 60))
	if median := misses[len(misses)/2]; math.Abs(median) > 5 || percentWithin(20, misses) < 90 {
		t.Error("want 90% within 20 ms, and a median within a frame")
	}
}

func TestFlatStartFindsThePhonesOfRealSpeech(t *testing.T) {
	p := sharedProject(t, "slt")
	t.Parallel()
	if percentWithin(20, flatStartMisses(t, p)) < 80 {
		t.Error("want 80% within 20 ms")
	}
}

func TestFlatStartOnTwentySentencesAgreesWithTheAverageVoice(t *testing.T) {
	lotus := testkit.Shared(t, "corpora", "lotus")
	t.Parallel()
	few, test := filepath.Join(lotus, "adapt-phonetic.tsv"), filepath.Join(lotus, "test-phonetic.tsv")
	average := project{corpus: filepath.Join(lotus, "train-phonetic.tsv"), out: t.TempDir()}
	average.train(t)
	reference, _, _ := align(t, average.out, few)
	for _, speaker := range []string{"f014", "f017", "m043", "m044"} {
		only := set("corpus.select=speaker=" + speaker)
		alone := project{corpus: few, out: t.TempDir()}
		alone.train(t, only...)
		out, _, _ := align(t, alone.out, few, only...)
		var misses []float64
		for _, path := range glob(t, out, "textgrids", "*", speaker, "*") {
			want := wordTimes(t, strings.Replace(path, out, reference, 1))
			for i, time := range wordTimes(t, path) {
				misses = append(misses, time-want[i])
			}
		}
		adapted, _ := adapt(t, average.out, few, only...)
		own, scores := evaluate(t, alone.out, test, only...), evaluate(t, adapted, test, only...)
		referred := evaluate(t, adapted, test, append(only, "--reference", average.out)...)
		t.Logf("%s: %.1f%% of word boundaries within 100 ms; warped %.2f dB alone and %.2f adapted; "+
			"%.2f dB at the default reference's times and %.2f at the average voice's",
			speaker, percentWithin(100, misses), *own.WarpedMCD, *scores.WarpedMCD, *scores.MCD, *referred.MCD)
		if percentWithin(100, misses) < 90 || *own.WarpedMCD > *scores.WarpedMCD+0.8 || *scores.MCD > *referred.MCD+0.7 {
			t.Errorf("%s: want 90%%, and differences of at most 0.8 and 0.7 dB", speaker)
		}
	}
}

func TestLongNoiseDrawsNoWordIntoIt(t *testing.T) {
	p := project{corpus: testkit.Shared(t, "corpora", "mandarin", "train"), language: "mandarin", out: t.TempDir()}
	t.Parallel()
	p.train(t, brief("corpus.limit=150")...)
	plain := testkit.Shared(t, "corpora", "mandarin", "test")
	before, _, _ := align(t, p.out, plain)

	const added = 8000 // milliseconds
	random, noisy, want := rand.New(rand.NewPCG(1, 1)), t.TempDir(), map[string][]float64{}
	for i, path := range glob(t, plain, "*", "*.flac")[:18] {
		name, _ := filepath.Rel(plain, strings.TrimSuffix(path, ".flac"))
		times := wordTimes(t, filepath.Join(before, "textgrids", name+".TextGrid"))
		clip, err := audio.Decode(readFile(t, path))
		check(t, err)
		place := []int{0, len(times) / 4 * 2, len(times)}[i%3] // before, within and after the speech
		at := len(clip.Samples) * place / len(times)
		if i%3 == 1 {
			at = int(times[place]) * clip.Rate / 1000
		}
		noise := make([]float32, added*clip.Rate/1000)
		for k := range noise {
			noise[k] = float32(random.NormFloat64()) * []float32{0, 10}[i%2]
		}
		clip.Samples = slices.Insert(clip.Samples, at, noise...)
		for k := place; k < len(times); k++ {
			times[k] += added
		}
		name = filepath.Base(name)
		want[name] = times
		writeFile(t, filepath.Join(noisy, name+".wav"), audio.EncodeWAV(clip))
		writeFile(t, filepath.Join(noisy, name+".txt"), readFile(t, strings.TrimSuffix(path, "flac")+"txt"))
	}
	after, _, _ := align(t, p.out, noisy)
	for name, times := range want {
		for i, time := range wordTimes(t, filepath.Join(after, "textgrids", name+".TextGrid")) {
			if math.Abs(time-times[i]) > 300 {
				t.Errorf("%s: word %d has a boundary at %.0f ms, want %.0f", name, i/2+1, time, times[i])
			}
		}
	}
}

func TestAlignmentsThatCannotBeTrustedAreReported(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 1, Utterances: 60, Seed: 1, Transcripts: true})
	if r := p.train(t); r.Doubtful == nil || len(r.Doubtful) > 0 || strings.Contains(r.log, "trusted") {
		t.Errorf("a sound corpus gives %v and %q", r.Doubtful, r.Warnings)
	}
	stem := p.stems(t)[0]
	text := strings.TrimSpace(string(readFile(t, stem+".txt")))
	writeFile(t, stem+".txt", text+" "+text)

	_, done, log := align(t, p.out, p.corpus)
	again := p.train(t)
	for _, got := range [][]result.Doubt{done.Doubtful, again.Doubtful} {
		if len(got) != 1 || got[0].File != stem+".wav" {
			t.Errorf("got %v, want the one whose transcript is doubled", got)
		}
	}
	wantText(t, log, "1 of 60 alignments cannot be trusted", stem+".wav")
	wantText(t, p.train(t, brief("corpus.limit=8")...).log, "too little to find its phones in")
}
