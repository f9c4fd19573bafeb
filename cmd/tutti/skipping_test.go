package main

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func editAudio(t *testing.T, stem string, edit func(samples []float32) []float32) {
	t.Helper()
	clip, err := audio.Decode(readFile(t, stem+".wav"))
	check(t, err)
	clip.Samples = edit(clip.Samples)
	writeFile(t, stem+".wav", audio.EncodeWAV(clip))
}

// makeUnalignable says that a long recording is one phone. The phone is rare, so
// that it backs off, and cannot learn to last that long.
func makeUnalignable(t *testing.T, stem string) {
	t.Helper()
	editAudio(t, stem, func(s []float32) []float32 { return slices.Repeat(s, 6)[:6*16000] })
	writeFile(t, stem+".lab", "x^x-zh+x=x@1\n")
}

func TestBadFilesAreSkippedWithReasons(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 3, 14)
	stems := p.stems(t)
	lines := strings.SplitAfter(string(readFile(t, stems[3]+".lab")), "\n")
	lines[2] = "12 twelve " + strings.Fields(lines[2])[2] + "\n"

	writeFile(t, stems[0]+".wav", "no sound at all")
	writeFile(t, stems[1]+".wav", "")
	editAudio(t, stems[2], func(s []float32) []float32 { return s[:len(s)/4] })
	writeFile(t, stems[3]+".lab", strings.Join(lines, ""))
	writeFile(t, stems[4]+".lab", "")
	check(t, os.Remove(stems[15]+".lab"))
	check(t, os.Remove(stems[16]+".wav"))
	makeUnalignable(t, stems[30])
	reasons := map[string]string{
		stems[0] + ".wav":  "WAV",
		stems[1] + ".wav":  "empty",
		stems[2] + ".lab":  "belong together",
		stems[3] + ".lab":  ".lab:3: ",
		stems[4] + ".lab":  "no labels",
		stems[15] + ".wav": "label",
		stems[16] + ".lab": "no recording",
		stems[30] + ".wav": "cannot align",
	}

	_, stderr := tutti(t, exitUsage, p.words(brief()...)...)
	wantText(t, stderr, "corpus.max_skipped_percent", stems[0]+".wav", stems[3]+".lab")
	// 7 of 42 cannot be read, and the eighth shows only in training.
	_, stderr = tutti(t, exitUsage, p.words(brief("corpus.max_skipped_percent=18")...)...)
	wantText(t, stderr, "19.0%", stems[30]+".wav")
	if _, err := os.Stat(filepath.Join(p.out, "model.tutti")); err == nil {
		t.Error("a failed run wrote a model")
	}

	options := brief("corpus.max_skipped_percent=20")
	r := p.train(t, options...)
	wantText(t, r.log, "left out "+stems[30]+".wav: cannot align")
	for _, skipped := range r.Skipped {
		wantText(t, skipped.String(), reasons[skipped.File])
		wantText(t, string(readFile(t, p.out, "report.html")), filepath.Base(skipped.File))
		delete(reasons, skipped.File)
	}
	if len(reasons) > 0 || len(r.Skipped) != 8 || r.Utterances != len(stems)-8 {
		t.Errorf("%d of %d are used, and skipped are %v, without %v", r.Utterances, len(stems), r.Skipped, reasons)
	}
	if r.Frames >= r.Stages[0].Frames {
		t.Errorf("%d frames were analysed, and %d trained on", r.Stages[0].Frames, r.Frames)
	}
	for _, stage := range r.Stages {
		if (stage.Kind == "accumulate" || stage.Kind == "cluster") && stage.Frames != r.Frames {
			t.Errorf("%s has %d frames, want %d", stage.Name, stage.Frames, r.Frames)
		}
	}
	if again := p.train(t, options...); again.Jobs.Run != 0 || !slices.Equal(again.Skipped, r.Skipped) {
		t.Errorf("a second run has %d jobs, and skips %v", again.Jobs.Run, again.Skipped)
	}
}

func TestNothingUsable(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 2)
	for _, stem := range p.stems(t) {
		writeFile(t, stem+".wav", "RIFF")
	}
	_, stderr := tutti(t, exitUsage, p.words(set("corpus.max_skipped_percent=100")...)...)
	wantText(t, stderr, "no utterance can be used", p.stems(t)[0])
}

func TestSpeakerWithNothingUsableIsLeftOut(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 3, 8)
	options := brief("corpus.max_skipped_percent=50", "clustering.shared_tree.cohorts=0")
	want := p.train(t, options...)
	writeFile(t, filepath.Join(p.corpus, "broken", "1.wav"), "RIFF")
	writeFile(t, filepath.Join(p.corpus, "broken", "1.lab"), "x^x-a+x=x@1\n")
	wantSameModel(t, p.train(t, options...), want)

	// This one is lost only in training. As a cohort of its own, it would block every split.
	stem := filepath.Join(p.corpus, "unaligned", "1")
	writeFile(t, stem+".wav", readFile(t, p.stems(t)[1]+".wav"))
	makeUnalignable(t, stem)
	got := p.train(t, append(options, set("clustering.shared_tree.quorum=1")...)...)
	if got.Speakers != 3 || len(got.Cohorts) != 3 || got.leaves() < 3*len(got.Trees) {
		t.Errorf("%d speakers in the cohorts %v have %d leaves", got.Speakers, got.Cohorts, got.leaves())
	}
}

func TestRarePhoneBacksOff(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 2, 12)
	path := p.stems(t)[0] + ".lab"
	writeFile(t, path, bytes.Replace(readFile(t, path), []byte("-sil+"), []byte("-zh+"), 1))
	r := p.train(t, append(brief(), "--quiet")...)
	wantText(t, r.log, "warning", `"zh" (1)`)
	wantText(t, strings.Join(r.Warnings, "\n"), `"zh" (1)`, "back off")
	if len(r.Skipped) > 0 {
		t.Errorf("skipped %v", r.Skipped)
	}
	wantSoundModel(t, r)
	wantSpeech(t, p.out, path)
}

func TestSilenceAndNoiseDoNoHarm(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	silence := func(s []float32) []float32 { return make([]float32, len(s)) }
	noise := func(s []float32) []float32 {
		for i := range s {
			s[i] = float32(1000 * random.NormFloat64())
		}
		return s
	}
	p := syntheticProject(t, 4, 10)
	stems := p.stems(t)
	for _, stem := range stems[:20] {
		editAudio(t, stem, func(s []float32) []float32 {
			clear(s[:2400])
			clear(s[len(s)/2:][:800])
			return append(s, make([]float32, 4000)...)
		})
	}
	editAudio(t, stems[20], silence)
	for _, stem := range stems[30:] {
		editAudio(t, stem, noise)
	}
	voiceless := filepath.Base(filepath.Dir(stems[30]))

	for _, recipe := range []string{"", "pooled", "strict-shared-tree"} {
		r := p.train(t, recipe)
		wantText(t, strings.Join(r.Warnings, "\n"), "no voiced frames", voiceless)
		if r.Speakers != 4 || r.Utterances < len(stems)-1 {
			t.Errorf("recipe %q uses %d speakers, and skips %v", recipe, r.Speakers, r.Skipped)
		}
		for _, tree := range r.Trees {
			if tree.Leaves < 2 {
				t.Errorf("recipe %q leaves a stump: %+v", recipe, tree)
			}
		}
		wantSoundModel(t, r)
		wantSpeech(t, p.out, p.unseen)
	}

	// With nothing else to learn from, the numbers must still be numbers.
	click := func(s []float32) []float32 { return append(silence(s), 1000) }
	for _, edit := range []func([]float32) []float32{noise, click} {
		alone := syntheticProject(t, 1, 6)
		for _, stem := range alone.stems(t) {
			editAudio(t, stem, edit)
		}
		wantSoundModel(t, alone.train(t))
	}
}

func wantSoundModel(t *testing.T, r trained) {
	t.Helper()
	v, err := model.Decode(r.model)
	check(t, err)
	for i, bank := range v.Model.Banks {
		if slices.ContainsFunc(
			slices.Concat(bank.Mean, bank.Variance, bank.Voiced),
			func(x float32) bool { return !(math.Abs(float64(x)) < 1e6) },
		) ||
			slices.Min(bank.Variance) <= 0 {
			t.Errorf("bank %d has a number that is not finite, or a variance that is not positive", i)
		}
	}
}

// Ten seconds of speech labelled as one common phone teach that phone to last so long.
func TestOnePhoneForTenSecondsIsSkippedBeforeClustering(t *testing.T) {
	p := syntheticProject(t, 3, 8)
	stem := filepath.Join(p.corpus, "unaligned", "1")
	writeFile(t, stem+".wav", readFile(t, p.stems(t)[1]+".wav"))
	editAudio(t, stem, func(s []float32) []float32 { return slices.Repeat(s, 4) })
	writeFile(t, stem+".lab", "x^x-a+x=x@1\n")
	got := p.train(t, append(brief(), "strict-shared-tree")...)
	if got.Speakers != 3 || len(got.Cohorts) != 3 || got.leaves() < 3*len(got.Trees) {
		t.Errorf(
			"%d speakers in the cohorts %v have %d leaves; skipped %v; warnings %v",
			got.Speakers,
			got.Cohorts,
			got.leaves(),
			got.Skipped,
			got.Warnings,
		)
	}
}
