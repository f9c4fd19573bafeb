package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/label"
)

func (p project) check(t *testing.T, status int, options ...string) (f result.Findings) {
	t.Helper()
	words := slices.Delete(p.words(append(options, "--json")...), 3, 5) // --out
	words[0] = "check"
	stdout, _ := tutti(t, status, words...)
	f = decode[result.Findings](t, stdout)
	if f.Recordings != f.Utterances+f.LeftOut+f.NotSelected {
		t.Errorf(
			"%d recordings are %d usable, %d left out and %d not selected",
			f.Recordings,
			f.Utterances,
			f.LeftOut,
			f.NotSelected,
		)
	}
	return f
}

func TestCheckOfASoundCorpusSparesTrainingItsAnalysis(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 10, Seed: 1, Transcripts: true})
	f := p.check(t, 0, "--store", filepath.Join(p.out, "store"))
	syllables := 0
	for _, stem := range p.stems(t)[:10] {
		text := string(readFile(t, stem+".txt"))
		syllables += strings.Count(text, "-4")
	}
	if len(f.Problems) > 0 || f.Utterances != 20 || f.Speakers != 2 || f.PerSpeaker[0].Tones["4"] != syllables ||
		f.Tones[4].Count <= syllables {
		t.Errorf("the first speaker has %d rising tones, and the findings are %+v", syllables, f)
	}
	if silence := f.Phones[slices.IndexFunc(f.Phones, func(c result.Covered) bool { return c.Name == "sil" })]; silence.Count < 40 ||
		silence.Speakers != 2 {
		t.Errorf("silence is covered as %+v", silence)
	}
	if features := p.train(t, brief()...).Stages[0].Jobs; features.Run != 0 || features.Reused != f.Jobs.Run {
		t.Errorf("after a check of %+v, the features take %+v", f.Jobs, features)
	}
	if f := p.check(t, 0, set("corpus.limit=5")...); f.NotSelected != 15 {
		t.Errorf("%d are not selected", f.NotSelected)
	}
}

func TestCheckFindsEveryProblemInOnePass(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 12)
	s := p.stems(t)
	editLabels := func(stem string, edit func([]label.Label)) {
		labels := readLabels(t, stem+".lab")
		edit(labels)
		writeFile(t, stem+".lab", label.Format(labels))
	}
	check(t, os.Remove(s[0]+".lab"))
	check(t, os.Remove(s[1]+".wav"))
	writeFile(t, s[2]+".wav", "")
	writeFile(t, s[3]+".lab", "")
	editLabels(s[4], func(l []label.Label) { l[len(l)-1].End += 5_000_000 })
	editLabels(s[5], func(l []label.Label) {
		l[2].Context = strings.Replace(l[2].Context, "-"+label.Phone(l[2].Context)+"+", "-typo+", 1)
	})
	editAudio(t, s[6], func(samples []float32) []float32 {
		for i := range samples {
			samples[i] = min(max(20*samples[i], -32767), 32767)
		}
		return samples
	})
	editAudio(t, s[7], func(samples []float32) []float32 { return make([]float32, len(samples)) })
	writeFile(t, s[8]+".wav", "not audio")
	editLabels(s[8], func(l []label.Label) { l[1].End = 0 })
	questions := string(readFile(t, p.questions))
	writeFile(t, p.questions, "QS \"rare\" {*/Us:999/*}\nQS \"misfit\" {*/Z:1/*}\n"+questions)

	want := []string{
		fmt.Sprint(s[0], ".wav:0 true has no labels"), fmt.Sprint(s[1], ".lab:0 true has no recording"),
		fmt.Sprint(s[2], ".wav:0 true empty"), fmt.Sprint(s[3], ".lab:0 true no labels"),
		fmt.Sprint(
			s[4],
			".lab:",
			len(readLabels(t, s[4]+".lab")),
			" true labels end at",
		), fmt.Sprint(s[5], `.lab:3 false "typo"`),
		fmt.Sprint(s[6], ".wav:0 false clip"), fmt.Sprint(s[7], ".wav:0 true sil"),
		fmt.Sprint(s[8], ".lab:2 true "), fmt.Sprint(s[8], ".wav:0 true "), p.questions + `:2 false "misfit"`,
	}
	f := p.check(t, 2)
	if len(f.Problems) != len(want) || f.Recordings != 11 || f.Utterances != 5 || f.Unmatched[0].Name != "rare" {
		t.Fatalf("%d of %d recordings are usable, and the problems are %v", f.Utterances, f.Recordings, f.Problems)
	}
	for i, problem := range f.Problems {
		part, found := strings.CutPrefix(want[i], fmt.Sprintf("%s:%d %v ", problem.File, problem.Line, problem.LeftOut))
		if !found || !strings.Contains(problem.Reason, part) || !strings.Contains(problem.Reason, "; ") {
			t.Errorf("got %+v, want %s and a remedy", problem, want[i])
		}
	}
	got := p.train(t, brief("corpus.max_skipped_percent=100")...)
	if !slices.Equal(got.Problems, f.Problems) ||
		strings.Index(got.log, "tutti check") > strings.Index(got.log, "even split") {
		t.Errorf("training has the problems %v, and the log\n%s", got.Problems, got.log)
	}
}

func TestCheckOfACorpusWithNothingUsable(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 25)
	for _, spoil := range []func(stem string){
		func(stem string) { writeFile(t, stem+".wav", "RIFF") },
		func(stem string) { check(t, os.Remove(stem+".lab")) },
	} {
		for _, stem := range p.stems(t) {
			spoil(stem)
		}
		if f := p.check(t, 2); len(f.Problems) != 25 || f.LeftOut != 25 {
			t.Errorf("%d recordings are left out, for the problems %v", f.LeftOut, f.Problems)
		}
	}
}
