package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// parameterFile is what a script would read.
type parameterFile struct {
	Cents     float64 `json:"rmse_cents"`
	Frames    int     `json:"voiced_frames"`
	Syllables []protocol.FittedSyllable
	prosody.Fujisaki
	prosody.Structural
}

// runProsody checks that the printed summary, the written one, its groups and the parameter files agree.
func runProsody(
	t *testing.T,
	out, model, corpus string,
	options ...string,
) (summary result.Prosody, files []parameterFile) {
	t.Helper()
	stdout, _ := tutti(
		t,
		0,
		append([]string{"prosody", "--model", model, "--corpus", corpus, "--out", out, "--json"}, options...)...)
	if stdout != string(readFile(t, out, "summary.json")) {
		t.Error("the printed summary is not the written one")
	}
	check(t, json.Unmarshal([]byte(stdout), &summary))
	var byFile, byGroup float64
	for _, path := range glob(t, out, "parameters", "*", "*.json") {
		var file parameterFile
		check(t, json.Unmarshal(readFile(t, path), &file))
		files, byFile = append(files, file), byFile+file.Cents*file.Cents*float64(file.Frames)
	}
	for _, g := range summary.Groups {
		byGroup += *g.Cents * *g.Cents * float64(g.VoicedFrames)
	}
	for _, squares := range []float64{byFile, byGroup} {
		if pooled := math.Sqrt(squares / float64(summary.VoicedFrames)); !(math.Abs(pooled-*summary.Cents) < 1e-6) ||
			len(files) != summary.Utterances {
			t.Errorf(
				"%d files or their groups give %v cents, and the summary of %d has %v",
				len(files),
				pooled,
				summary.Utterances,
				*summary.Cents,
			)
		}
	}
	if *summary.Cents > 100 {
		t.Errorf("the %s fit errs by %.1f cents", model, *summary.Cents)
	}
	return summary, files
}

func TestFujisakiFitsMandarin(t *testing.T) {
	summary, files := runProsody(
		t,
		t.TempDir(),
		"fujisaki",
		testkit.Shared(t, "corpora", "mandarin", "test"),
		"--language",
		"mandarin",
	)
	if summary.Utterances != 49 || summary.ToneCommands < summary.Syllables {
		t.Errorf(
			"%d utterances, with %d commands in %d syllables",
			summary.Utterances,
			summary.ToneCommands,
			summary.Syllables,
		)
	}
	allowed := map[string][]string{"1": {"+", "++"}, "2": {"-", "+", "-+"}, "3": {"-", "--"}, "4": {"+", "-", "+-"}}
	for _, file := range files {
		signs := map[int]string{}
		for _, c := range file.Tones {
			signs[c.Syllable] += fmt.Sprintf("%+f", c.Amplitude)[:1]
		}
		for i, got := range signs {
			if tone := file.Syllables[i].Tone; !slices.Contains(allowed[tone], got) {
				t.Errorf("a syllable of tone %s has the commands %s", tone, got)
			}
		}
	}
}

func TestStructuralFitsExpressiveSpeech(t *testing.T) {
	summary, files := runProsody(t, t.TempDir(), "structural", testkit.Shared(t, "corpora", "expressive", "manifest.tsv"))
	if summary.Utterances != 152 || len(summary.Groups) != 16 || len(summary.ByStyle) != 4 || len(summary.ByGender) != 2 {
		t.Errorf("%d utterances in the groups %+v", summary.Utterances, summary.Groups)
	}
	for _, file := range files {
		if seconds := file.Targets[len(file.Targets)-1].Time - file.Targets[0].Time; float64(
			len(file.Targets),
		) > 8*seconds+1e-9 {
			t.Errorf("%d targets in %.2f s", len(file.Targets), seconds)
		}
	}
}

func TestFujisakiFindsSyllablesInEachWay(t *testing.T) {
	testkit.Slow(t)
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 6, Seed: 1, Transcripts: true})
	p.train(t, brief()...)
	out := t.TempDir()
	aligned, _ := runProsody(t, out, "fujisaki", p.corpus, "--voice", p.out)
	wantText(
		t,
		string(readFile(t, out, "report.html")),
		"Fujisaki model",
		"By gender",
		"among the worst",
		`class="commands" d="M`,
	)
	if again, _ := runProsody(t, out, "fujisaki", p.corpus, "--voice", p.out); again.Jobs.Run != 0 ||
		*again.Cents != *aligned.Cents {
		t.Errorf("a second run took %d jobs, and gave %v cents for %v", again.Jobs.Run, *again.Cents, *aligned.Cents)
	}
	if fewer, _ := runProsody(t, out, "fujisaki", p.corpus, append(set("tones.commands=00,--,+-,0+,0+"), "--voice", p.out)...); fewer.ToneCommands >= aligned.ToneCommands {
		t.Errorf("tones.commands left %d commands of %d", fewer.ToneCommands, aligned.ToneCommands)
	}

	timed := syntheticProject(t, 2, 6)
	own := slices.Concat(
		[]string{"--questions", timed.questions},
		ownTones(t),
		set("tones.syllable_pattern="+builtIn(t, "thai").Tones().Syllable),
	)
	if labelled, _ := runProsody(t, timed.out, "fujisaki", timed.corpus, own...); labelled.Syllables != aligned.Syllables {
		t.Errorf("the labels have %d syllables, and their transcripts %d", labelled.Syllables, aligned.Syllables)
	}
}

func TestStructuralNeedsOnlyAudio(t *testing.T) {
	p := syntheticProject(t, 2, 3)
	stems, manifest := p.stems(t), "audio,speaker,style,label\n"
	for _, stem := range stems {
		check(t, os.Remove(stem+".lab"))
		manifest += fmt.Sprintf(
			"%s.wav,%s,<b>loud</b>,gone.lab\n",
			strings.TrimPrefix(stem, p.corpus+"/"),
			filepath.Base(filepath.Dir(stem)),
		)
	}
	out := t.TempDir()
	folder, _ := runProsody(t, p.out, "structural", p.corpus, "--workers", "1")
	listed, _ := runProsody(
		t,
		out,
		"structural",
		writeFile(t, filepath.Join(p.corpus, "all.csv"), manifest),
		"--workers",
		"3",
	)
	if *folder.Cents != *listed.Cents || listed.Utterances != len(stems) || listed.Groups[0].Gender != "female" ||
		listed.Groups[0].Style != "<b>loud</b>" {
		t.Errorf(
			"the folder gives %v cents, and the manifest %v in the groups %+v",
			*folder.Cents,
			*listed.Cents,
			listed.Groups,
		)
	}
	page := readFile(t, out, "report.html")
	if wantText(t, string(page), "&lt;b&gt;loud", `<circle class="target"`); bytes.Contains(page, []byte("<b>loud")) ||
		bytes.Contains(page, []byte("NaN")) {
		t.Error("the report holds raw markup or a NaN")
	}
}

func TestMistakesAboutProsody(t *testing.T) {
	p := syntheticProject(t, 1, 2)
	voice := filepath.Dir(writeFile(t, filepath.Join(t.TempDir(), "model.tutti"), ""))
	for want, words := range map[string][]string{
		"fujisaki or structural": {"--model", "voice.tutti"},
		"give either --voice":    {"--model", "fujisaki"},
		"tones.syllable_pattern": {"--model", "fujisaki", "--questions", p.questions},
		"two of + - 0":           {"--model", "fujisaki", "--language", "thai", "--set", "tones.commands=++,--"},
		"--out holds a voice":    {"--model", "structural", "--out", voice},
	} {
		_, stderr := tutti(t, 2, append([]string{"prosody", "--corpus", p.corpus, "--out", p.out}, words...)...)
		wantText(t, stderr, want)
	}
}
