package shard

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

func entryOf(t *testing.T, text string, frames int) (Entry, error) {
	t.Helper()
	questions, err := question.Parse("", "QS C-a {*-a+*}\nQS RR-b {*=b@*}")
	if err != nil {
		t.Fatal(err)
	}
	l := Labeller{Questions: questions, FrameSeconds: 0.005}
	labels, _, err := l.Read(text)
	if err != nil {
		return Entry{}, err
	}
	return l.Entry(0, frames, labels)
}

func TestLengths(t *testing.T) {
	const frames = 1600 // 8 s
	for _, c := range []struct {
		end        float64
		last, want string
	}{
		{8e7, "b", ""}, {8.1e7, "b", ""}, {7.9e7, "b", ""},
		{7e7, "sil", ""},
		{7e7, "b", ":2: the labels end at 7.00 s and the audio at 8.00 s; check that they belong together and are complete"},
		{8.3e7, "sil", "check that they belong together"},
		{3.9e7, "sil", "the audio is twice as long"},
		{16e7, "sil", "the audio is half as long"},
		{8e7 / 3, "sil", "audio of 48000 Hz were read at 16000 Hz"},
		{8e7 * 44100 / 48000, "sil", "audio of 48000 Hz were read at 44100 Hz"},
		{8e7 * 22050 / 16000, "sil", "audio of 16000 Hz were read at 22050 Hz"},
		{8, "sil", "in seconds; multiply them by 10000000 "},
		{7900, "sil", "in milliseconds; multiply them by 10000 "},
		{1598, "sil", "in frames of 5 ms"},
		{800, "sil", "in frames of 10 ms"},
		{8 * 16000, "sil", "in samples at about 16000 Hz; multiply them by 625 "},
		{8e6, "sil", "in microseconds"},
		{8e9, "sil", "in nanoseconds"},
		{100, "sil", "times are in units of 100 ns"},
	} {
		text := fmt.Sprintf("0 4 x-a+b\n4 %.0f a-%s+x", c.end, c.last)
		entry, err := entryOf(t, text, frames)
		if c.want == "" && (err != nil || entry.Tokens[1].End != frames) ||
			c.want != "" && !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q gives %v, %v; want %q", text, entry, err, c.want)
		}
		if _, err := entryOf(t, text, 0); err != nil {
			t.Errorf("%q without audio gives %v", text, err)
		}
	}
	// This has the ratio of 44.1 to 48 kHz by chance, as do real labels.
	if _, err := entryOf(t, "0 9000000 x-a+b\n9000000 17450000 a-pau+x", 380); err != nil {
		t.Error(err)
	}
}

func TestGaps(t *testing.T) {
	for text, want := range map[string]string{
		"0 2e6 a\n2.5e6 1e7 b":   "40",
		"0 2e6 a\n5e6 1e7 sil":   "40",
		"0 2e6 sil\n5e6 1e7 a":   "100",
		"3e6 4e6 sil\n4e6 1e7 a": "80",
		"0 2e6 a\n5e6 1e7 b": ":2: nothing is labelled from 0.20 s to 0.50 s; add a pause there, or the phones that " +
			"are missing",
		"3e6 4e6 a\n4e6 1e7 b": ":1: nothing is labelled from 0.00 s to 0.30 s; add a pause there, or the phones that " +
			"are missing",
	} {
		entry, err := entryOf(t, text, 200)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(entry.Tokens[0].End)
		}
		if got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func gridOf(name string, texts ...string) string {
	tier := label.Tier{Name: name}
	for i, text := range texts {
		tier.Labels = append(tier.Labels, label.Label{Start: int64(i) * 1e6, End: int64(i+1) * 1e6, Context: text})
	}
	return string(label.TextGrid(float64(len(texts))/10, tier))
}

func TestTextGridPhonesAnswerQuestions(t *testing.T) {
	got, err := entryOf(t, gridOf("phones", "", "a", "b"), 60)
	want := Entry{Timed: true, Tokens: []acoustic.Token{token("sil", 2, 20), token("a", 1, 40), token("b", 0, 60)}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestTextGridWordsAreATranscript(t *testing.T) {
	profile, _ := configs.Language("thai")
	thai, _, err := language.New(
		language.Source{Text: string(profile)},
		language.Source{File: "words", Text: "มา\tm aː˧\nดี\td iː˧\n"},
	)
	if err != nil {
		t.Fatal(err)
	}
	l := Labeller{Language: thai}
	want, wantChoices, err := l.Read("มา ดี มา")
	if err != nil {
		t.Fatal(err)
	}
	grid := gridOf("words", "", "มา", "ดี", "", "มา")
	got, choices, err := l.Read(grid)
	if err != nil || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(choices, wantChoices) {
		t.Errorf("got %v, %v, %v", got, choices, err)
	}
	if _, err := l.Sentence(Entry{Text: Said(grid), Choices: choices}); err != nil || Said(grid) != "มา\nดี\nมา" {
		t.Errorf("%q gives %v", Said(grid), err)
	}
	_, _, err = l.Read(strings.Replace(grid, "ดี", "ไป", 1))
	if unknown, ok := errors.AsType[*language.UnknownError](err); !ok ||
		!strings.Contains(strings.Split(grid, "\n")[unknown.Line-1], "ดี") {
		t.Errorf("an unknown word gives %#v", err)
	}
}

// zeros predicts one field, which is always 0.
type zeros struct{}

func (zeros) Fields() codeword.Fields { return codeword.Fields{{Name: "A"}} }

func (zeros) Predict(tokens []acoustic.Token) codeword.Codes {
	return slices.Repeat(codeword.Codes{{0}}, len(tokens))
}

func TestABarePauseStaysOneWithCodewords(t *testing.T) {
	questions, err := question.Parse("", "QS C-a {*-a+*}")
	if err != nil {
		t.Fatal(err)
	}
	tones, err := tone.NewFinder(tone.System{Names: []string{"1", "2"}, Current: "*/T:{tone}"})
	if err != nil {
		t.Fatal(err)
	}
	l := Labeller{Questions: questions, Tones: tones, Codewords: zeros{}, FrameSeconds: 0.005}
	// Only a pause may take up the gap before it.
	for _, text := range []string{"0 2e6 x-a+x/T:1\n5e6 1e7 sil", "0 2e6 x-a+x/T:1&CW/CA:0/\n5e6 1e7 sil&CW/CA:x/"} {
		labels, _, err := l.Read(text)
		if err != nil {
			t.Fatal(err)
		}
		if entry, err := l.Entry(0, 200, labels); err != nil || entry.Tokens[1].Phone != "sil" {
			t.Errorf("%q gives %v, %v", text, entry, err)
		}
	}
}
