package decode

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/testkit/babble"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
	"github.com/tutti-speech/tutti/internal/text/language"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// talker says random sentences of some words, as synthetic features.
type talker struct {
	language *language.Language
	words    []string
	noise    float64
}

func newTalker(lexicon string, words []string, noise float64) talker {
	profile, _ := configs.Language("mandarin")
	l, _, err := language.New(language.Source{Text: string(profile)}, language.Source{Text: lexicon})
	return talker{must(l, err), words, noise}
}

var pinyin = newTalker("", strings.Fields("ma1 ma2 ma3 ma4 ma5 ju1 ju4 shang2 shang3 lin1 lin4 zi3 zi5"), 0.4)

type speech struct {
	utterances  []acoustic.Utterance
	alignments  []hsmm.Alignment
	transcripts []Transcript
}

func (k talker) say(seed uint64, sentences, length int) (s speech) {
	random := rand.New(rand.NewPCG(seed, 1))
	for range sentences {
		words := make([]string, length)
		for i := range words {
			words[i] = k.words[random.IntN(len(k.words))]
		}
		sentence := must(k.language.Read(strings.Join(words, " ")))
		u, a := babble.Say(random, babble.Read(k.language, sentence), k.noise)
		s = speech{
			append(s.utterances, u),
			append(s.alignments, a),
			append(s.transcripts, Transcript{sentence, sentence.Default()}),
		}
	}
	return s
}

func (k talker) train(sentences int) Models {
	s, m := k.say(
		1,
		sentences,
		8,
	), Models{
		Analysis:   fixture.Analysis(),
		Language:   k.language,
		Counts:     NewCounts(),
		Classifier: classifier.New(5),
	}
	var names []string
	var measured []classifier.Utterance
	var pitch classifier.Speaker
	for i, u := range s.utterances {
		rms, _ := classifier.Energies(u.Static[0], m.Analysis)
		contour := prosody.Contour{LogF0: u.Static[1], FrameSeconds: m.Analysis.FrameSeconds()}
		measured = append(
			measured,
			classifier.Measure(contour, rms, u.Static[0], prosody.Syllables(u.Tokens, s.alignments[i].PhoneEnds())),
		)
		pitch.Accumulate(measured[i])
		names = append(names, phones.Said(u.Tokens)...)
		m.Counts.AccumulateWords(k.language, s.transcripts[i].Sentence)
	}
	model, speaker := phones.New(names, m.Analysis), phones.NewSpeaker(s.utterances)
	for range max(phones.Passes, classifier.Passes) {
		sounds, tones := phones.NewStatistics(model), classifier.NewStatistics(5)
		must(0, sounds.Accumulate(model, s.utterances, s.alignments))
		for _, u := range measured {
			must(0, tones.Accumulate(m.Classifier, u, pitch))
		}
		model, m.Classifier = must(sounds.Estimate(model)), must(tones.Estimate())
	}
	var examples classifier.Examples
	for _, u := range measured {
		must(0, examples.Accumulate(u, pitch))
	}
	m.Recogniser, m.Classifier = must(phones.NewRecogniser(model)), must(m.Classifier.WithNetwork(&examples))
	for _, u := range s.utterances[:sentences/4] {
		m.Counts.AccumulateConfusions(phones.Said(u.Tokens), phones.Names(must(m.Recogniser.Recognise(&u, speaker)).Phones))
	}
	return m
}

func (s speech) decode(d *Decoder) (results []Result, total Tally) {
	results = must(d.Decode(context.Background(), s.utterances, s.transcripts, 5))
	for _, r := range results {
		total.Add(r.Tally)
	}
	return results, total
}

func TestTheClassifierGivesSyllablesTheirTones(t *testing.T) {
	m, test := pinyin.train(60), pinyin.say(2, 15, 8)
	results, total := test.decode(must(New(m)))
	if total.Words.Said != 120 || total.Words.Percent() > 10 || total.Syllables != total.Words ||
		total.WithoutClassifier.Percent() < 30 ||
		total.Toneless.Percent() > 3 || total.Closest.Wrong() > total.Syllables.Wrong() ||
		total.Graph.Arcs < 135 ||
		total.Lattice.Arcs < 135 {
		t.Errorf("%+v", total)
	}
	if stored := must(ReadResults(EncodeResults(results))); !reflect.DeepEqual(stored, results) {
		t.Error("the results do not survive storing")
	}

	m.Counts = must(ReadCounts(m.Counts.Encode()))
	for i := range test.utterances {
		test.utterances[i].Tokens, test.transcripts[i] = nil, Transcript{}
	}
	blind, _ := test.decode(must(New(m)))
	for i, r := range blind {
		if !reflect.DeepEqual(r.Sentences, results[i].Sentences) || !reflect.DeepEqual(r.Graph, results[i].Graph) {
			t.Errorf("without its transcript, utterance %d gives %v, want %v", i, r.Sentences, results[i].Sentences)
		}
	}
}

func TestWordsComeFromTheLexicon(t *testing.T) {
	// The bigram alone tells 妈 from 麽, and 木马 is never said in training.
	k := newTalker(
		"妈\tma1\n麽\tma1\n商量\tshang1 liang5\n橘子\tju2 zi5\n木\tmu4\n木马\tmu4 ma3\n橘马\tju2 ma3",
		strings.Fields("妈 商量 橘子 木 lin4"),
		0.4,
	)
	d := must(New(k.train(60)))
	k.words = []string{"妈", "商量", "橘子", "橘马", "lin4"}
	if results, total := k.say(2, 10, 6).decode(d); total.Words.Percent() > 10 {
		t.Errorf("%+v; the first is %v", total, results[0].Sentences)
	}
}

func TestLevelsThatAVoiceLacksAreAbsent(t *testing.T) {
	whole, test := pinyin.train(20), pinyin.say(2, 2, 5)
	for name, change := range map[string]func(*Models){
		"no language": func(m *Models) { m.Language, m.Counts, m.Classifier = nil, nil, nil },
		"no words":    func(m *Models) { m.Counts = NewCounts() },
	} {
		m := whole
		change(&m)
		if results, total := test.decode(must(New(m))); total != (Tally{Phones: total.Phones}) || total.Phones.Right() < 20 ||
			results[0].Sentences != nil {
			t.Errorf("%s: %+v", name, total)
		}
	}
	whole.Classifier = nil
	if _, total := test.decode(must(New(whole))); total.Syllables.Said != 10 ||
		total.Syllables != total.WithoutClassifier {
		t.Errorf("no classifier: %+v", total)
	}
	whole.Analysis.Order++
	if _, err := New(whole); err == nil {
		t.Error("another analysis is accepted")
	}
}

func TestDegenerateSpeech(t *testing.T) {
	d := must(New(pinyin.train(20)))
	strange := newTalker("", []string{"fou3", "er2"}, 3).say(2, 3, 4) // phones that the recogniser lacks
	u := &strange.utterances[0]
	u.Frames, u.Static = 1, [][]float32{u.Static[0][:25], u.Static[1][:1]}
	results, _ := strange.decode(d)
	if r := results[0]; r.Misfit != phones.Unalignable || r.Sentences[0].Words != nil || r.Tally.Words.Deleted != 4 {
		t.Errorf("one frame gives %+v", r)
	}
	must(ReadResults(EncodeResults(results))) // which refuses NaN
	speech{}.decode(d)

	long := pinyin.say(3, 1, 1000)
	long.utterances[0].Tokens = nil
	testkit.AllocatesAtMost(t, 256<<20, func() {
		if _, total := long.decode(d); total.Toneless.Percent() > 5 {
			t.Errorf("a long utterance gives %+v", total)
		}
	})
}

func TestProbabilitiesSumToOne(t *testing.T) {
	k := newTalker("妈\tma1\n麽\tma1\n发\tfa1", strings.Fields("妈 lin4 ju2zi5"), 0.4)
	m := k.train(8)
	delete(m.Counts.pairs, [2]string{"妈", "lin4"}) // as Trim may
	d := must(New(m))
	for before := range d.vocabulary.weights {
		sum := 0.0
		for word := range d.vocabulary.weights {
			sum += math.Exp(d.bigram.logProbability(before, word))
		}
		if math.Abs(sum-1) > 1e-9 {
			t.Errorf("the words after %q sum to %v", before, sum)
		}
	}
	for _, s := range slices.Concat(d.syllables...) {
		sum := math.Exp(s.skip)
		for i := range s.first {
			sum += math.Exp(s.first[i]) + math.Exp(s.again[i])
		}
		if math.Abs(sum-1) > 0.04 { // for the grid
			t.Errorf("a state sums to %v", sum)
		}
	}
}

func TestTrimBoundsTheSizeAndKeepsTheFrequent(t *testing.T) {
	c, random := NewCounts(), rand.New(rand.NewPCG(1, 1))
	zipf, before := rand.NewZipf(random, 1.05, 1, 1e6), boundary
	for range 100_000 {
		word := fmt.Sprint("คำ", zipf.Uint64())
		c.Add(&Counts{words: map[string]int{word: 1}, pairs: map[[2]string]int{{before, word}: 1}})
		before = word
	}
	c.words[boundary] = 1
	c.Trim()
	if stored := c.Encode(); len(stored) > 530_000 || !reflect.DeepEqual(must(ReadCounts(stored)), c) ||
		c.pairs[[2]string{"คำ0", "คำ1"}] == 0 ||
		!c.knows(boundary) {
		t.Errorf("%d bytes hold %d words and %d pairs", len(stored), len(c.words), len(c.pairs))
	}
}

// BenchmarkDecode runs all stages on synthetic features, with as many syllables as
// Mandarin has, and then with a lexicon as large as the Thai one. The noise gives
// a sixth of wrong phones, so that the lattices are not trivial.
func BenchmarkDecode(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	var syllables, words []string
	for _, initial := range strings.Fields("b p m f d t n l g k h zh ch sh r z c s y w") {
		for _, rhyme := range strings.Fields("a an ang o ong e en eng ai ei ao ou ia ian iao iu ua uan uo ui") {
			syllable := fmt.Sprint(initial, rhyme, 1+random.IntN(5))
			if _, err := pinyin.language.Read(syllable); err == nil {
				syllables = append(syllables, syllable)
			}
		}
	}
	var lexicon strings.Builder
	for i := range 40_000 {
		words = append(words, fmt.Sprint("w", i))
		lexicon.WriteString("\n" + words[i] + "\t")
		for range 1 + min(i/400, 1+i%2) {
			lexicon.WriteString(syllables[random.IntN(len(syllables))])
		}
	}
	const noise = 1.2
	for i, k := range []talker{newTalker("", syllables, noise), newTalker(lexicon.String(), words[:800], noise)} {
		b.Run([]string{"syllables", "lexicon"}[i], func(b *testing.B) {
			m, test, frames := k.train(200), k.say(2, 20, 8), 0
			d := must(New(m))
			var total Tally
			start := cputime.Process()
			for b.Loop() {
				_, total = test.decode(d)
				for _, u := range test.utterances {
					frames += u.Frames
				}
			}
			cpu := cputime.Process() - start
			b.ReportMetric(float64(frames)*m.Analysis.FrameSeconds()/cpu.Seconds(), "×realtime")
			b.ReportMetric(total.Phones.Percent(), "%phone-error")
		})
	}
}
