package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
)

func builtIn(t *testing.T, name string) *language.Language {
	t.Helper()
	text, _ := configs.Language(name)
	l, _, err := language.New(language.Source{File: name, Text: string(text)}, language.Source{})
	check(t, err)
	return l
}

// said returns a label file's phones without its inner pauses, and the phone before each of those.
func said(t *testing.T, path string) (phones []string, pauses []int) {
	for _, l := range readLabels(t, path) {
		if phone := label.Phone(l.Context); phone == language.Pause {
			pauses = append(pauses, len(phones))
		} else {
			phones = append(phones, phone)
		}
	}
	return phones, pauses
}

func TestAlignmentFindsPausesAndPronunciations(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	o := synthetic.Options{Speakers: 2, Utterances: 50, Seed: 1}
	truth := generate(t, o)
	o.Transcripts = true
	p := generate(t, o)

	// Every sentence's second word gets a spelling, whose first pronunciation is a decoy.
	var lexicon strings.Builder
	spellings, uses := map[string]string{}, map[string]int{}
	for i, stem := range p.stems(t) {
		words := strings.Fields(string(readFile(t, stem+".txt")))
		second := 1 + slices.IndexFunc(words[1:], func(word string) bool { return strings.Contains(word, "-") })
		sound, _, _ := strings.Cut(words[second], "/")
		if uses[sound]++; uses[sound] == 1 {
			spellings[sound] = fmt.Sprintf("w%c%c", 'a'+i/26, 'a'+i%26)
			fmt.Fprintf(&lexicon, "%s\ts-uu-m^-0\n%[1]s\t%s\n", spellings[sound], sound)
		}
		words[second] = spellings[sound]
		writeFile(t, stem+".txt", strings.Join(words, " "))
	}
	got := p.train(t, "--lexicon", writeFile(t, filepath.Join(t.TempDir(), "words.tsv"), lexicon.String()))
	out := t.TempDir()
	tutti(t, 0, "align", p.out, "--corpus", p.corpus, "--out", out)

	var right, made, found, invented int
	for _, stem := range truth.stems(t) {
		name, _ := filepath.Rel(truth.corpus, stem)
		wantPhones, wantPauses := said(t, stem+".lab")
		phones, pauses := said(t, filepath.Join(out, "phones", name+".lab"))
		words, err := label.Words(name, string(readFile(t, out, "textgrids", name+".TextGrid")))
		if check(t, err); !slices.ContainsFunc(
			words,
			func(w label.Label) bool { return strings.Contains(lexicon.String(), w.Context+"\t") },
		) {
			t.Errorf("%s has the words %v", name, words)
		}
		if !slices.Equal(phones, wantPhones) {
			continue
		}
		right, made = right+1, made+len(wantPauses)
		for _, pause := range pauses {
			if slices.Contains(wantPauses, pause) {
				found++
			} else {
				invented++
			}
		}
	}
	t.Logf("%d of 100 pronunciations are right; %d of %d pauses are found, and %d invented", right, found, made, invented)
	if got.Utterances != 100 || right < 95 || made < 20 || found < made*9/10 || invented > made/10 {
		t.Fail()
	}
	preferred, repeated := loadVoice(t, p.out).Preferred, 0
	for sound, count := range uses {
		if _, learnt := preferred[spellings[sound]]; count > 1 {
			repeated++
		} else if learnt {
			t.Errorf("one token has changed how %s is said", sound)
		}
	}
	if repeated == 0 || len(preferred) < repeated*9/10 {
		t.Errorf("the voice has learnt %d of the %d words that were said again", len(preferred), repeated)
	}
}

func TestUnknownWordsAreCounted(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 1, Utterances: 6, Seed: 1, Transcripts: true})
	stems := p.stems(t)
	writeFile(t, stems[0]+".txt", "m-aa-0\nfoo bar foo")
	writeFile(t, stems[1]+".txt", "foo m-aa-0")
	_, log := tutti(t, 2, p.words()...)
	wantText(t, log, "foo (3), bar (1)", filepath.Base(stems[0])+".txt:2: ")
	got := p.train(t, brief("corpus.max_skipped_percent=50")...)
	if want := []result.UnknownWord{{Word: "foo", Count: 3}, {Word: "bar", Count: 1}}; !slices.Equal(
		got.UnknownWords,
		want,
	) ||
		got.Utterances != 4 {
		t.Errorf("%d utterances are used, and the unknown words are %v", got.Utterances, got.UnknownWords)
	}
	_, log = tutti(t, 2, "synth", p.out, "--text", "m-aa-0 baz", "--out", t.TempDir())
	wantText(t, log, "--text", "baz")
	wantText(t, got.log, "there is no lexicon")

	spoken, lexicon := t.TempDir(), writeFile(t, filepath.Join(t.TempDir(), "more.tsv"), "baz\td-ii-0\nbar\tm-aa-0\n")
	tutti(t, 0, "synth", p.out, "--text", "m-aa-0 baz", "--lexicon", lexicon, "--out", filepath.Join(spoken, "spelt.wav"))
	tutti(t, 0, "synth", p.out, "--text", "m-aa-0 d-ii-0", "--out", filepath.Join(spoken, "phonetic.wav"))
	if !slices.Equal(readFile(t, spoken, "spelt.wav"), readFile(t, spoken, "phonetic.wav")) {
		t.Error("an added word is not said as its lexicon has it")
	}
}

func TestThaiScript(t *testing.T) {
	t.Parallel()
	p := project{corpus: testkit.Shared(t, "corpora", "thai"), out: t.TempDir()}
	if got := p.train(t, "--lexicon", testkit.Shared(t, "corpora", "lexicons", "thai-mfa.dict")); got.Utterances < 90 ||
		got.Language != "thai" {
		t.Errorf("%d utterances of %s are used", got.Utterances, got.Language)
	}
	// The model alone must do.
	model, dir := writeFile(t, filepath.Join(t.TempDir(), "model.tutti"), readFile(t, p.out, "model.tutti")), t.TempDir()
	tutti(t, 0, "synth", model, "--text", "วันนี้อากาศดีมากเราจะไปกินข้าวที่บ้านแม่", "--out", dir, "--features")
	phones, _ := said(t, filepath.Join(dir, "synthetic.lab"))
	if want := "sil w a n^ n ii z aa k aa t^ d ii m aa k^ r a w^ c a p a j^ k i n^ kh aa w^ th ii b aa n^ m xx sil"; strings.Join(
		phones,
		" ",
	) != want {
		t.Errorf("it says %v, want %s", phones, want)
	}
	wantSpeech(t, p.out, filepath.Join(dir, "synthetic.lab"))
}

func TestVoiceFromTranscriptsIsAdaptedAndExported(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 12, Test: 8, Seed: 1, Transcripts: true})
	p.train(t, brief("clustering.structure=trend")...)
	adapted, exported := t.TempDir(), t.TempDir()
	tutti(t, 0, "adapt", p.out, "--corpus", p.test, "--out", adapted)
	before, after := evaluate(t, p.out, p.test, "--reference", p.out), evaluate(t, adapted, p.test, "--reference", p.out)
	if *after.MCD >= *before.MCD || len(after.Tones) != 5 || after.SyllableRMSE == nil {
		t.Errorf("adapting takes MCD from %v to %v, with %d tones", *before.MCD, *after.MCD, len(after.Tones))
	}
	spoken := t.TempDir()
	tutti(t, 0, "synth", adapted, p.unseen, "--out", filepath.Join(spoken, "labels.wav"))
	tutti(t, 0, "synth", adapted, strings.TrimSuffix(p.unseen, "lab")+"txt", "--out", filepath.Join(spoken, "text.wav"))
	if !slices.Equal(readFile(t, spoken, "labels.wav"), readFile(t, spoken, "text.wav")) {
		t.Error("a text and its labels are said differently")
	}
	tutti(t, 0, "export", adapted, "--format", "hts", "--corpus", p.test, "--out", exported)
	if labels := glob(t, exported, "labels", "full", "*.lab"); len(labels) != 8 ||
		!label.FullContext(string(readFile(t, labels[0]))) {
		t.Errorf("the export has the labels %v", labels)
	}
}
