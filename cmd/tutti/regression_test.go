package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// small keeps processes and spaces to a size that tests can afford.
func small(settings ...string) []string {
	return brief(
		append(
			[]string{
				"gpr.stride_frames=4",
				"gpr.block_points=100",
				"gpr.inducing_points=24",
				"gpr.kernel_steps=4",
				"latent.inducing_points=8",
				"latent.iterations=15",
			},
			settings...)...)
}

func TestRegressionVoice(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 10, Test: 2, Seed: 1, Transcripts: true})
	p.train(t, small()...)
	options := append(small("backend=gpr", "stress=separated"), "--test", p.test)
	stdout, _ := tutti(t, 0, p.words(append(options, "--publish", "gp", "--workers", "1")...)...)
	wantText(t, stdout, "there is no voice.htsvoice")
	if _, err := os.Stat(filepath.Join(p.out, "voice.htsvoice")); err == nil {
		t.Error("the HSMM's voice.htsvoice stayed beside a model that it is not made from")
	}
	first := p.train(t, options...)
	other := p.afresh(t, narrowKernels).train(t, append(options, "--workers", "3")...)
	if wantSameModel(t, other, first); first.Jobs.Run > 0 || other.ran("gpr-sums") < 5 {
		t.Errorf("a finished run had %d jobs, and a new one %d over blocks", first.Jobs.Run, other.ran("gpr-sums"))
	}
	wantText(t, string(readFile(t, p.out, "report.html")), `id="stress"`, "Tone 4", "cannot hold it")

	predicted, heard := evaluate(t, p.out, p.test), evaluate(t, p.out, p.test, set("test.stress_from=audio")...)
	if *predicted.F0RMSE != *first.Test.F0RMSE || predicted.Stress != "text" || heard.Stress != "audio" ||
		*heard.MCD != *predicted.MCD ||
		*heard.SyllableRMSE >= *predicted.SyllableRMSE {
		t.Errorf(
			"syllables are out by %.1f ms with stress from %s, and by %.1f ms with stress from %s",
			*predicted.SyllableRMSE,
			predicted.Stress,
			*heard.SyllableRMSE,
			heard.Stress,
		)
	}
	wantStressToLengthen(t, p.out)
	wav := filepath.Join(t.TempDir(), "synthetic.wav")
	tutti(t, 0, "synth", "gp", p.unseen, "--store", filepath.Join(p.out, "store"), "--out", wav)
	wantAudible(t, wav, len(readLabels(t, p.unseen)))
	tutti(t, 0, "align", p.out, "--corpus", p.test, "--out", t.TempDir())

	for _, c := range []struct {
		words []string
		want  string
	}{
		{[]string{"export", p.out, "--format", "htsvoice", "--out", wav + ".htsvoice"}, "cannot hold a model with backend=gpr"},
		{[]string{"export", p.out, "--format", "hts", "--out", wav + ".hts"}, "cannot hold a model with backend=gpr"},
		{[]string{"adapt", p.out, "--corpus", p.test, "--out", t.TempDir()}, "adapt one with backend=hsmm"},
		{[]string{"synth", p.out, "--text", stressText, "--stress", "1 1", "--out", wav}, "it has 6 syllables, and stress is given for 2"},
		{[]string{"synth", p.out, "--text", stressText, "--stress", "1 NaN", "--out", wav}, `"NaN" for syllable 2`},
		{[]string{"synth", p.out, "--text", stressText, "--stress", "3", "--out", wav}, "from -2 to 2"},
		{p.words(set("backend=gpr", "tonal_features=pi")...), "set backend=hsmm"},
		{p.words(set("stress=single", "tonal_features=pi")...), "set one of them to none"},
		{p.words(append(options, "--publish", "gp", "--set", "test.stress_from=audio")...), "test.stress_from"},
	} {
		_, log := tutti(t, 2, c.words...)
		wantText(t, log, c.want)
	}
}

const stressText = "s-a-1|w-a-t^-1|d-ii-0 khr-a-p^-3 m-aa-0 n-ii-2"

// wantStressToLengthen returns the labels of the stressed sentence.
func wantStressToLengthen(t *testing.T, model string) string {
	t.Helper()
	dir := t.TempDir()
	say := func(name string, options ...string) []byte {
		tutti(
			t,
			0,
			append(
				[]string{"synth", model, "--text", stressText, "--features", "--out", filepath.Join(dir, name+".wav")},
				options...)...)
		return readFile(t, dir, name+".wav")
	}
	if weak, strong := say("weak", "--stress", strings.Repeat("-2 ", 6)), say("strong", "--stress", strings.Repeat("2:_:0,", 6)); len(
		weak,
	) >= len(
		strong,
	) {
		t.Errorf("the synthetic speech has %d bytes unstressed, and %d stressed", len(weak), len(strong))
	}
	if !bytes.Equal(say("plain"), say("blank", "--stress", "_ _ _ _ _ _")) {
		t.Error("_ does not give the predicted stress")
	}
	return filepath.Join(dir, "strong.lab")
}

func TestStressSweep(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 1, Utterances: 16, Test: 1, Seed: 1, Transcripts: true})
	ranking := p.sweep(
		t,
		0,
		append(small("global_variance=false", "clustering.mdl_factor=0.5", "gpr.kernel_steps=1"), "stress")...)
	var variants []string
	folders, ran := map[string]string{}, map[string]int{}
	for _, v := range ranking.Variants {
		name := fmt.Sprint(
			v.Settings["backend"],
			" ",
			v.Settings["stress"],
			" ",
			v.Settings["gpr.stress_kernel"],
			" ",
			v.Settings["gpr.tone_context"],
		)
		variants, folders[name] = append(variants, name), filepath.Join(p.out, v.Folder)
		for _, stage := range p.variant(t, v).Stages {
			ran[stage.Name] += min(stage.Jobs.Run, 1)
		}
	}
	slices.Sort(variants)
	if want := "gpr none same-tone false,gpr none same-tone true,gpr separated same-tone false,gpr separated same-tone true," +
		"gpr single all-tone false,gpr single all-tone true,gpr single same-tone false,gpr single same-tone true," +
		"hsmm none same-tone true,hsmm separated same-tone true,hsmm single same-tone true"; strings.Join(
		variants,
		",",
	) != want {
		t.Fatalf("the variants are %q", variants)
	}
	if ran["stress"] != 2 || ran["mgc process"] != 2 || ran["lf0 process"] != 8 || ran["clustering 1"] != 3 {
		t.Errorf("the stages ran this often: %v", ran)
	}
	wantText(t, string(readFile(t, p.out, "results.csv")), "stress_from")

	t.Run("a leak leads the report, and a key without effect is named", func(t *testing.T) {
		p.out = t.TempDir()
		options := append(small("global_variance=false", "stress=separated", "test.stress_from=audio"), "--vary")
		_, log := tutti(t, 2, p.sweepWords(append(options, "gpr.stress_kernel=all-tone,same-tone")...)...)
		wantText(t, log, "gpr.stress_kernel has no effect")
		table, _ := tutti(t, 0, p.sweepWords(append(options, "gpr.stress_kernel=same-tone")...)...)
		wantText(t, table, "same-tone", "taken from the test audio")
		lead, _, _ := strings.Cut(string(readFile(t, p.out, "report.html")), "There is one variant")
		wantText(t, lead, "taken from the test audio")
	})

	t.Run("without the tone context, tones change nothing", func(t *testing.T) {
		for name, alike := range map[string]bool{"gpr none same-tone false": true, "gpr none same-tone true": false} {
			dir := t.TempDir()
			for _, tone := range []string{"2", "4"} {
				tutti(t, 0, "synth", folders[name], "--text", "m-aa-"+tone+" n-ii-"+tone, "--out", filepath.Join(dir, tone+".wav"))
			}
			if bytes.Equal(readFile(t, dir, "2.wav"), readFile(t, dir, "4.wav")) != alike {
				t.Errorf("%s: want two tones to sound alike: %v", name, alike)
			}
		}
	})

	t.Run("trees ask about stress", func(t *testing.T) {
		out := folders["hsmm separated same-tone true"]
		v := loadVoice(t, out)
		if len(codewordsAsked(v)) == 0 {
			t.Error("the trees of F0 ask about no codeword")
		}
		wantEngineLeaves(t, out, v, readLabels(t, wantStressToLengthen(t, out)))
		if heard := evaluate(t, out, p.test, append(set("test.stress_from=audio"), "--reference", out)...); *heard.F0RMSE == *evaluate(t, out, p.test, "--reference", out).F0RMSE {
			t.Error("stress from the audio changes nothing")
		}
		adapted, _ := adapt(t, out, p.test)
		wantStressToLengthen(t, adapted)
	})
}

// The labels are the user's own, and timed, so that the audio has no other way in.
func TestTestAudioDoesNotChangePredictedStress(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 1, Utterances: 8, Test: 1, Seed: 1})
	p.train(
		t,
		append(
			ownTones(t),
			small(
				"backend=gpr",
				"stress=single",
				"tones.syllable_pattern=*/Fs:1/*",
				"analysis.aperiodicity=true",
				"global_variance=false",
			)...)...)
	durations := func() (predicted, heard float64) {
		return *evaluate(t, p.out, p.test).DurationRMSE, *evaluate(t, p.out, p.test, set("test.stress_from=audio")...).DurationRMSE
	}
	predicted, heard := durations()
	editAudio(
		t,
		strings.TrimSuffix(glob(t, p.test, "*", "*.wav")[0], ".wav"),
		func(samples []float32) []float32 { slices.Reverse(samples); return samples },
	)
	if after, heardAfter := durations(); after != predicted || heardAfter == heard {
		t.Errorf(
			"other audio takes the duration error from %v to %v, and with its stress from %v to %v",
			predicted,
			after,
			heard,
			heardAfter,
		)
	}
}

// Few sentences of many noisy speakers are where a kernel is most tempted to learn takes by heart.
func TestKernelLearningHelpsOnEnglishLabels(t *testing.T) {
	t.Parallel()
	p, test := sharedProject(t, "english"), testkit.Shared(t, "corpora", "english", "adapt")
	scoreAfter := func(steps string) float64 {
		p.train(
			t,
			small(
				"backend=gpr",
				"corpus.limit=24",
				"sat.rounds=0",
				"global_variance=false",
				"gpr.stride_frames=2",
				"gpr.block_points=200",
				"gpr.inducing_points=64",
				"gpr.kernel_steps="+steps,
			)...)
		return *evaluate(t, p.out, test, set("corpus.limit=6")...).MCD
	}
	if before, after := scoreAfter("0"), scoreAfter("40"); after > before-0.1 {
		t.Errorf("learning the kernel takes MCD from %.2f to %.2f dB", before, after)
	}
	_, log := tutti(t, 2, p.words(set("stress=single")...)...)
	wantText(t, log, "stress needs tones and syllables")
}
