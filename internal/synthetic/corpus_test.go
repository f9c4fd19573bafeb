package synthetic

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
)

func generate(t *testing.T, o Options) map[string]string {
	t.Helper()
	dir, files := t.TempDir(), map[string]string{}
	if err := Write(dir, o); err != nil {
		t.Fatal(err)
	}
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, path))
		files[path] = string(data)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestALargerCorpusOnlyAddsFiles(t *testing.T) {
	small, large := generate(
		t,
		Options{Speakers: 2, Utterances: 2, Test: 1, Seed: 1},
	), generate(
		t,
		Options{Speakers: 3, Utterances: 3, Test: 2, Seed: 1},
	)
	reseeded := generate(t, Options{Speakers: 2, Utterances: 2, Test: 1, Seed: 2})
	for path, data := range small {
		if path != "corpus/speakers.tsv" && large[path] != data {
			t.Errorf("%s changed", path)
		}
		if strings.HasSuffix(path, ".wav") && reseeded[path] == data {
			t.Errorf("%s ignores the seed", path)
		}
	}
	if want := (3*3+2)*2 + 2 + unseenSentences; len(large) != want {
		t.Errorf("%d files, want %d", len(large), want)
	}
	got := large["corpus/speakers.tsv"]
	if got != "speaker\tgender\nsynthetic-f1\tfemale\nsynthetic-m1\tmale\nsynthetic-f2\tfemale\n" {
		t.Errorf("speakers.tsv is %q", got)
	}
}

func TestLabelsTileTheAudio(t *testing.T) {
	const wavHeader = 44
	timed, untimed := generate(
		t,
		Options{Speakers: 2, Utterances: 5, Test: 2},
	), generate(
		t,
		Options{Speakers: 2, Utterances: 5, Test: 2, Untimed: true},
	)
	sentences := map[string]bool{}
	for path, text := range untimed {
		stem, isLabel := strings.CutSuffix(path, ".lab")
		if isLabel {
			sentences[text] = true
		}
		if !isLabel || strings.HasPrefix(path, "unseen/") {
			continue
		}
		reached, names := 0, ""
		for line := range strings.Lines(timed[path]) {
			var start, end int
			var name string
			if _, err := fmt.Sscan(line, &start, &end, &name); err != nil || start != reached || end-start < 350_000 {
				t.Fatalf("%s: %q after %d: %v", path, line, reached, err)
			}
			reached, names = end, names+name+"\n"
		}
		wav := timed[stem+".wav"]
		if samples := (len(wav) - wavHeader) / 2; reached*sampleRate != samples*label.TicksPerSecond {
			t.Errorf("%s ends at %d, with %d samples", path, reached, samples)
		}
		if names != text || wav != untimed[stem+".wav"] {
			t.Errorf("%s: Untimed changed more than the times", path)
		}
	}
	if want := 10 + 2 + unseenSentences; len(sentences) != want {
		t.Errorf("%d different sentences, want %d", len(sentences), want)
	}
}

func thai(t *testing.T) labeller {
	t.Helper()
	l, err := newLabeller()
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func parse(t *testing.T, text string) []label.Label {
	t.Helper()
	sequence, err := label.Parse("labels", text)
	if err != nil {
		t.Fatal(err)
	}
	return sequence.Labels
}

func TestLabelsNameWhatIsSaid(t *testing.T) {
	l := thai(t)
	_, recordings := record(0, 40)
	for _, r := range recordings {
		text, err := l.labels(r.sentence, r.pauses, r.bounds)
		if err != nil {
			t.Fatal(err)
		}
		labels := parse(t, string(text))
		if len(labels) != len(r.delivery) {
			t.Fatalf("%s: %d labels for %d segments", r.sentence, len(labels), len(r.delivery))
		}
		for i, segment := range r.delivery {
			phone, context := segment.phone, labels[i].Context
			if segment.role == pause {
				phone = language.Pause
			}
			agrees := label.Phone(context) == phone
			if s := segment.syllable; s != nil {
				agrees = agrees && strings.Contains(context, fmt.Sprintf("/Ct:%d/", s.Tone)) &&
					strings.Contains(context, fmt.Sprintf("/Fu:%d/", s.phrase+1)) && strings.Contains(context, "/Bw:1/") == s.stressed
			}
			if !agrees {
				t.Fatalf("%s of %+v has the label %s", phone, segment.syllable, context)
			}
		}
	}
}

// pausesOf finds after which of a sentence's words its labels have a pause.
func pausesOf(t *testing.T, s *language.Sentence, labels []label.Label) []language.Choice {
	t.Helper()
	choices, next := make([]language.Choice, len(s.Words)), 1
	for i, word := range s.Words {
		for _, syllable := range word.Pronunciations[0] {
			next += len(syllable.Phones)
		}
		if l := labels[next]; label.Phone(l.Context) == language.Pause {
			choices[i].Pause, next = true, next+1
			if ms := (l.End - l.Start) / 10_000; ms < 120 || ms > 400 {
				t.Errorf("a pause lasts %d ms", ms)
			}
		}
	}
	return choices
}

func TestTheDemoCorpusAsTranscriptsAndAsLabels(t *testing.T) {
	l, o := thai(t), Options{Speakers: 6, Utterances: 40, Test: 2, Seed: 1}
	labelled := generate(t, o)
	o.Transcripts = true
	transcribed := generate(t, o)
	if want := (6*40+2)*2 + 1 + 2*unseenSentences; len(transcribed) != want {
		t.Errorf("%d files, want %d", len(transcribed), want)
	}
	var syllables, seconds float64
	tones, phones := map[string]float64{}, map[string]int{}
	boundaries, pauses := map[bool]float64{}, map[bool]float64{} // by whether they are marked
	for path, text := range transcribed {
		stem, isTranscript := strings.CutSuffix(path, ".txt")
		if !isTranscript {
			if text != labelled[path] {
				t.Errorf("Transcripts changed %s", path)
			}
			continue
		}
		sentence, err := l.Read(text)
		if err != nil {
			t.Fatal(err)
		}
		labels, choices := parse(t, labelled[stem+".lab"]), sentence.Default()
		if !strings.HasPrefix(path, "unseen/") {
			choices = pausesOf(t, sentence, labels)
		}
		if !slices.EqualFunc(
			labels,
			l.Labels(sentence, choices).Labels,
			func(a, b label.Label) bool { return a.Context == b.Context },
		) {
			t.Errorf("%s and its labels differ by more than pauses", path)
		}
		if !strings.HasPrefix(path, "corpus/") {
			continue
		}
		seconds += float64(labels[len(labels)-1].End) * label.Unit
		for i, word := range sentence.Words {
			if i+1 < len(sentence.Words) {
				boundaries[word.EndsPhrase]++
			}
			if choices[i].Pause {
				pauses[word.EndsPhrase]++
			}
			for _, syllable := range word.Pronunciations[0] {
				syllables++
				tones[syllable.Tone]++
				for _, phone := range syllable.Phones {
					phones[phone]++
				}
			}
		}
	}
	for tone, want := range map[string]float64{"0": 38, "1": 22, "2": 17, "3": 15, "4": 8} {
		if got := 100 * tones[tone] / syllables; math.Abs(got-want) > 2 {
			t.Errorf("tone %s has %.1f%%, want %g%%", tone, got, want)
		}
	}
	for phone := range sounds {
		if phone != silence && phones[phone] < 5 {
			t.Errorf("%s occurs %d times", phone, phones[phone])
		}
	}
	unmarked, marked := pauses[false]/boundaries[false], pauses[true]/boundaries[true]
	if !(unmarked > 0.05 && unmarked < 0.12 && marked > 0.65 && marked < 0.95) {
		t.Errorf("pauses at %.2f of unmarked boundaries, and %.2f of marked ones", unmarked, marked)
	}
	if mean := seconds / 240; mean < 2 || mean > 2.7 {
		t.Errorf("an utterance lasts %.2f s", mean)
	}
}

func TestQuestionsParseBackToTheLanguages(t *testing.T) {
	got, err := question.Parse("questions.hed", generate(t, Options{Speakers: 1, Utterances: 1})["questions.hed"])
	if err != nil {
		t.Fatal(err)
	}
	if want := thai(t).Questions(); !reflect.DeepEqual(got.Questions(), want.Questions()) {
		t.Errorf("the %d questions of the file are not the %d of the language", got.Len(), want.Len())
	}
}

func TestTheTestSpeakerIsNearTheMeanOfAll(t *testing.T) {
	const speakers = 200
	var o Options
	var logF0, scale float64
	for i := range speakers {
		s := newSpeaker(i, o.random(speakerStream, i, 0))
		logF0, scale = logF0+math.Log(s.f0)/speakers, scale+s.formantScale/speakers
	}
	if s := middleSpeaker(o.random(testSpeakerStream, 0, 0)); math.Abs(math.Log(s.f0)-logF0) > 0.03 ||
		math.Abs(s.formantScale-scale) > 0.01 {
		t.Errorf("%g Hz and formants × %g, against means of %.0f Hz and %.3f", s.f0, s.formantScale, math.Exp(logF0), scale)
	}
}

func TestWriteExplainsFailures(t *testing.T) {
	file := filepath.Join(t.TempDir(), "taken")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for want, o := range map[string]Options{
		"0 speakers": {Utterances: 1}, "-1 utterances": {Speakers: 1, Utterances: -1}, file: {Speakers: 1, Utterances: 1},
		"-1 test utterances": {Speakers: 1, Utterances: 1, Test: -1},
	} {
		if err := Write(file, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want an error with %q", o, err, want)
		}
	}
}

func BenchmarkWrite(b *testing.B) {
	dir := b.TempDir()
	for b.Loop() {
		if err := Write(dir, Options{Speakers: 6, Utterances: 40}); err != nil {
			b.Fatal(err)
		}
	}
}
