package main

import (
	"bytes"
	"encoding/base64"
	"html"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/listening"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// codewordsAsked lists the keys of the codewords that a voice's F0 trees ask about.
func codewordsAsked(v *model.Voice) (keys []string) {
	for _, bank := range v.Model.Banks[5:10] {
		for _, node := range bank.Tree.Nodes {
			if name, ok := strings.CutPrefix(v.Questions.Questions()[node.Question].Name, "Codeword-"); ok {
				keys = append(keys, name[:strings.IndexAny(name, "<=")])
			}
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func TestTonalFeaturesSweepAndItsListeningTest(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 12, Test: 4, Seed: 1, Transcripts: true})
	ranking := p.sweep(t, 0, append(brief(), "tonal-features", "--listening", "2")...)
	folders, monophoneJobs := map[any]string{}, 0
	for _, v := range ranking.Variants {
		folders[v.Settings["tonal_features"]] = filepath.Join(p.out, v.Folder)
		for _, stage := range p.variant(t, v).Stages {
			if stage.Name == "last choices" && stage.Jobs.Run > 0 {
				monophoneJobs++
			}
			if stage.Kind == "codewords" && v.Settings["tonal_features"] == "none" {
				t.Errorf("the baseline has the stage %q", stage.Name)
			}
		}
	}
	if len(folders) != 3 || monophoneJobs != 1 {
		t.Fatalf("%d of the variants %v ran the last choices", monophoneJobs, folders)
	}
	out := folders["pi+tg"]
	v := loadVoice(t, out)
	if asked := codewordsAsked(v); !slices.Contains(asked, "CIni") {
		t.Errorf("the trees ask about %v", asked)
	}

	t.Run("hts_engine takes the labels that synth writes", func(t *testing.T) {
		dir := t.TempDir()
		tutti(
			t,
			0,
			"synth",
			out,
			strings.TrimSuffix(p.unseen, ".lab")+".txt",
			"--features",
			"--out",
			filepath.Join(dir, "text.wav"),
		)
		plain := writeFile(t, filepath.Join(dir, "plain.lab"), readFile(t, p.unseen))
		tutti(t, 0, "synth", out, plain, "--features", "--out", filepath.Join(dir, "plain.wav"))
		made := readFile(t, dir, "text.lab")
		if !bytes.Contains(made, []byte("&CW/CFb:4/")) || !bytes.Equal(made, readFile(t, dir, "plain.codewords.lab")) {
			t.Errorf("text and plain labels do not give the same codewords:\n%s", made)
		}
		high := writeFile(
			t,
			filepath.Join(dir, "high.lab"),
			regexp.MustCompile(`/CIni:\d`).ReplaceAll(made, []byte("/CIni:7")),
		)
		tutti(t, 0, "synth", out, high, "--out", filepath.Join(dir, "high.wav"))
		if bytes.Equal(readFile(t, dir, "high.wav"), readFile(t, dir, "text.wav")) {
			t.Error("the codewords that labels carry are ignored")
		}
		wantEngineLeaves(t, out, v, readLabels(t, filepath.Join(dir, "text.lab")))
		wantEngineLeaves(t, out, v, readLabels(t, high))
	})

	t.Run("a reference lends its times and not its codewords", func(t *testing.T) {
		adapted, _ := adapt(t, out, p.test)
		if own := loadVoice(t, adapted); own.Tonal.Set != "pi+tg" || reflect.DeepEqual(own.Tonal.Table, v.Tonal.Table) {
			t.Errorf("the adapted voice has the means %+v", own.Tonal)
		}
		reference := []string{"--reference", folders["pi"]}
		before := *evaluate(t, out, p.test, reference...).F0RMSE
		if after := *evaluate(t, adapted, p.test, reference...).F0RMSE; after >= before {
			t.Errorf("adapting takes the F0 error from %.0f to %.0f cents", before, after)
		}
		aligned := t.TempDir()
		tutti(t, 0, "align", out, "--corpus", p.test, "--out", aligned)
		labels := readLabels(t, glob(t, aligned, "phones", "*", "*.lab")[0])
		wantText(t, labels[1].Context, "&CW/CFb:4/")
	})

	t.Run("simulated listeners who fault one variant", func(t *testing.T) {
		key, err := listening.ReadKey(filepath.Join(p.out, listening.KeyFile))
		check(t, err)
		words := []string{"listening", p.out, "--json"}
		for _, name := range []string{"tones.csv", "pairs.csv", "tones.csv", "pairs.csv"} {
			sheet := string(readFile(t, p.out, listening.Folder, name))
			for _, trial := range key.Trials {
				answer := map[string]string{"tones.csv": "yes", "pairs.csv": "A"}[name]
				if trial.Variants[0] == 0 {
					answer = map[string]string{"tones.csv": "no", "pairs.csv": "B"}[name]
				}
				sheet = regexp.MustCompile(`(?m)^(`+trial.File+`.*),\r`).ReplaceAllString(sheet, "$1,"+answer+"\r")
			}
			words = append(words, writeFile(t, filepath.Join(t.TempDir(), name), sheet))
		}
		text, _ := tutti(t, 0, words...)
		r, faulted := decode[listening.Results](t, text), ranking.Variants[0].Folder
		if r.Tones[1].Percent != 0 || r.Tones[2].Percent != 100 || r.Tones[2].Variant != faulted ||
			r.Preference[2].Percent != 0 ||
			r.Preference[2].Variant != faulted ||
			r.Sheets[0].Blank != 0 {
			t.Errorf("the results are %s", text)
		}
		wantAudible(
			t,
			filepath.Join(p.out, listening.Folder, key.Trials[0].File),
			3*len(key.Sentences[key.Trials[0].Sentence].Syllables),
		)
		_, log := tutti(t, 2, append(words, words[3])...)
		wantText(t, log, "given twice")
	})
}

var embeddedWAV = regexp.MustCompile(`data:audio/wav;base64,([^"]+)`)

// The labels are the user's own, and timed, so that the audio has no other way in.
func TestTestAudioDoesNotChangeTheSynthesis(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 1, Utterances: 20, Test: 1, Seed: 1})
	options := slices.Concat(
		brief("tonal_features=pi+tg", "codewords.streams=all"),
		ownTones(t),
		[]string{"--test", p.test},
	)
	_, log := tutti(t, 2, p.words(options...)...)
	wantText(t, log, "tones.syllable_pattern")
	options = append(options, set("tones.syllable_pattern=*/Fs:1/*")...)
	sample := func() []byte {
		wav, err := base64.StdEncoding.DecodeString(
			html.UnescapeString(string(embeddedWAV.FindSubmatch(readFile(t, p.out, "report.html"))[1])),
		)
		check(t, err)
		return wav
	}
	before, first := p.train(t, options...), sample()
	stem := strings.TrimSuffix(glob(t, p.test, "*", "*.wav")[0], ".wav")
	editAudio(t, stem, func(samples []float32) []float32 { slices.Reverse(samples); return samples })
	after := p.train(t, options...)
	if wantSameModel(t, after, before); *after.Test.F0RMSE == *before.Test.F0RMSE {
		t.Fatal("the other audio was not scored")
	}
	spoken := filepath.Join(t.TempDir(), "synthetic.wav")
	tutti(t, 0, "synth", p.out, stem+".lab", "--features", "--out", spoken)
	if !bytes.Equal(first, sample()) || !bytes.Equal(first, readFile(t, spoken)) ||
		*after.Test.DurationRMSE != *before.Test.DurationRMSE ||
		*after.Test.SyllableRMSE != *before.Test.SyllableRMSE {
		t.Error("what is scored and shown is not what synth makes of the labels alone")
	}

	// The scores do depend on the codewords, so those of the audio would have shown.
	made := readFile(t, strings.TrimSuffix(spoken, ".wav")+".lab")
	writeFile(t, stem+".lab", made)
	means := *evaluate(t, p.out, p.test).F0RMSE
	writeFile(t, stem+".lab", regexp.MustCompile(`/CIni:\d`).ReplaceAll(made, []byte("/CIni:7")))
	if *evaluate(t, p.out, p.test).F0RMSE == means {
		t.Error("eval ignores the codewords that labels carry")
	}

	p.train(t, append(options, set("clustering.tone_questions=false")...)...)
	if asked := codewordsAsked(loadVoice(t, p.out)); slices.ContainsFunc(
		asked,
		func(key string) bool { return key != "CFb" && key != "CAp" },
	) {
		t.Errorf("without tone questions the trees ask about %v", asked)
	}
}
