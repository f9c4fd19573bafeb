package formats

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// The language is tiny, and its synthetic speech crude, to keep the samples small.
const (
	tinyProfile = `name: tiny
phones: {initial: m s, nucleus: a i}
classes: {Voiced: m a i}
tones: {names: 1 2, commands: ["+-", "-+"]}
`
	tinyLexicon   = "ma m-a-1\nsi s-i-2\nmisa m-i-2|s-a-1\nsa s-a-2\nsa s-i-1\n"
	tinyQuestions = `QS "C-Vowel" {*-a+*,*-i+*}
QS "C-a" {*-a+*}
QS "C-s" {*-s+*}
QS "C-sil" {*-sil+*}
QS "C-Tone1" {*/Ct:1/*}
`
	sampleRate = 16000
)

// spoken gives each word's syllables.
var spoken = map[string][]string{"ma": {"ma1"}, "si": {"si2"}, "misa": {"mi2", "sa1"}, "sa": {"sa2"}}

var sentences = []string{"ma si sa", "misa sa", "sa ma si", "si misa"}

func tinyLanguage(t *testing.T) *language.Language {
	t.Helper()
	l, ignored, err := language.New(
		language.Source{File: "tiny.yaml", Text: tinyProfile},
		language.Source{File: "tiny.dict", Text: tinyLexicon},
	)
	if err != nil || len(ignored) > 0 {
		t.Fatal(err, ignored)
	}
	return l
}

func labelText(labels label.Sequence) string {
	var text strings.Builder
	for _, l := range labels.Labels {
		fmt.Fprintln(&text, l.Context)
	}
	return text.String()
}

// tinyCorpus has two speakers with transcripts in transcribed, fewer of their
// sentences with labels in labelled, and a third speaker with labels in test.
func tinyCorpus(t *testing.T) files {
	t.Helper()
	all, random, reader := files{}, rand.New(rand.NewPCG(1, 1)), &model.Voice{Language: tinyLanguage(t)}
	labelled := func(stem, text string, pitch float64) {
		labels, err := reader.Labels(text)
		check(t, err)
		all[stem+".lab"], all[stem+".wav"] = []byte(labelText(labels)), say(text, pitch, random)
	}
	for s, speaker := range []string{"low", "high"} {
		pitch := float64(120 + 80*s)
		for i, text := range sentences {
			stem := fmt.Sprintf("transcribed/%s/%[1]s%d", speaker, i)
			all[stem+".txt"], all[stem+".wav"] = []byte(text), say(text, pitch, random)
		}
		for i, text := range []string{"ma si", "misa"} {
			labelled(fmt.Sprintf("labelled/%s/%[1]s%d", speaker, i), text, pitch)
		}
	}
	labelled("test/middle/middle", "si ma", 160)
	return all
}

// say makes voiced phones of harmonics around one formant, and the others of noise. Tone 1 falls, and tone 2 rises.
func say(text string, pitch float64, random *rand.Rand) []byte {
	var samples []float32
	phase := 0.0
	sound := func(seconds, noise, formant, slope float64) {
		length := int(seconds * (0.85 + 0.3*random.Float64()) * sampleRate)
		for n := range length {
			f0 := pitch * (1 + slope*(float64(n)/float64(length)-0.5))
			phase += 2 * math.Pi * f0 / sampleRate
			x := noise * random.NormFloat64()
			for k := 1.0; formant > 0 && k*f0 < 3000; k++ {
				distance := (k*f0 - formant) / 300
				x += 2000 * (0.5/k + 1/(1+distance*distance)) * math.Sin(k*phase)
			}
			samples = append(samples, float32(x))
		}
	}
	sound(0.06, 10, 0, 0)
	for word := range strings.FieldsSeq(text) {
		for _, syllable := range spoken[word] {
			if syllable[0] == 'm' {
				sound(0.05, 10, 200, 0)
			} else {
				sound(0.05, 800, 0, 0)
			}
			sound(
				0.1,
				10,
				map[byte]float64{'a': 800, 'i': 2300}[syllable[1]],
				map[byte]float64{'1': -0.2, '2': 0.2}[syllable[2]],
			)
		}
	}
	sound(0.06, 10, 0, 0)
	return audio.EncodeWAV(audio.Clip{Rate: sampleRate, Samples: samples})
}
