package synth

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
)

const frameTicks = 50000

type sentence struct {
	labels label.Sequence
	clip   audio.Clip
}

// sentences returns some of slt's training sentences.
func sentences(t testing.TB, from, to int) (all []sentence) {
	for _, path := range fixture.Must(filepath.Glob(filepath.Join(testkit.Shared(t, "corpora", "slt", "train", "slt"), "*.lab")))(t)[from:to] {
		all = append(all, sentence{
			fixture.Must(label.Parse(path, string(fixture.Must(os.ReadFile(path))(t))))(t),
			fixture.Must(audio.Decode(fixture.Must(os.ReadFile(strings.TrimSuffix(path, "lab") + "flac"))(t)))(t),
		})
	}
	return all
}

const trainingSentences = 80

// unseen returns sentences that the voice of slt is not trained on.
func unseen(t testing.TB) []sentence { return sentences(t, trainingSentences, trainingSentences+12) }

var trained *model.Voice

// slt returns a real voice with three streams and global variance, trained by a
// short recipe. It has no aperiodicity unless bands is set.
func slt(t testing.TB, bands bool) *model.Voice {
	if trained == nil {
		trained = train(t)
	}
	v, m := *trained, *trained.Model
	if v.Model = &m; !bands {
		v.Analysis.Bands, v.GlobalVariance = 0, v.GlobalVariance[:2]
		m.Streams, m.Banks = m.Streams[:2], append(m.Banks[:2*hsmm.States:2*hsmm.States], m.Banks[m.DurationBank()])
	}
	if err := v.SetBackend("hsmm", nil); err != nil {
		t.Fatal(err)
	}
	return &v
}

func train(t testing.TB) *model.Voice {
	hed := fixture.Must(os.ReadFile(testkit.Shared(t, "corpora", "questions-english.hed")))(t)
	v := &model.Voice{Analysis: fixture.Analysis(), Questions: fixture.Must(question.Parse("", string(hed)))(t)}
	v.Analysis.Bands = feature.RHVoiceBands(v.Analysis.SampleRate)
	streams, analyzer, phones := v.Analysis.Streams(), fixture.Must(feature.NewAnalyzer(v.Analysis))(t), map[string]bool{}
	var corpus []*hsmm.Utterance
	var global acoustic.VarianceStatistics
	for _, s := range sentences(t, 0, trainingSentences) {
		a := analyzer.Analyze(s.clip.Samples)
		u := &hsmm.Utterance{
			Utterance: acoustic.Utterance{Frames: a.Frames, Static: staticOf(a), Tokens: tokensOf(v, s.labels), Timed: true},
		}
		ends := phoneEnds(s.labels)
		ends[len(ends)-1] = a.Frames
		for i, end := range ends {
			u.Tokens[i].End, phones[u.Tokens[i].Phone] = min(end, a.Frames), true
		}
		global.Accumulate(streams, &u.Utterance, ends)
		corpus = append(corpus, u)
	}

	m, alignments := hsmm.NewMonophones(streams, slices.Sorted(maps.Keys(phones))), make([]hsmm.Alignment, len(corpus))
	estimation := hsmm.Estimation{VarianceFloor: 0.01, WeightFloor: 0.05, MinPhoneTokens: 3}
	pass := func(begin func(*hsmm.Scorer, hsmm.Search, int) *hsmm.Accumulator, timed bool) *hsmm.Accumulator {
		a := begin(hsmm.NewScorer(m), hsmm.Search{Margin: 2, Memory: 200, Scout: true, LabelTimes: timed}, 40*len(corpus))
		for i, u := range corpus {
			var err error
			if alignments[i], _, err = a.Add(u, alignments[i]); err != nil {
				t.Fatal(err)
			}
		}
		return a
	}
	for i := range 6 {
		m = fixture.Must(hsmm.Estimate(m, pass(hsmm.NewAccumulator, i < 4).Statistics(), estimation))(t)
	}
	untied := pass(hsmm.NewUntiedAccumulator, false).Untied()
	clustering := hsmm.Clustering{
		Questions:            v.Questions.Len(),
		Factor:               1,
		Quorum:               1,
		MinOccupancy:         10,
		MinDurationOccupancy: 5,
		Cohort:               []int32{0},
	}
	var tables []tree.Table
	var trees []*tree.Tree
	for b, problem := range fixture.Must(hsmm.Problems(m, untied.Residuals, clustering))(t) {
		tables = append(tables, tree.Table{Contexts: untied.Contexts, Moments: untied.Moments[b]})
		trees = append(trees, fixture.Must(tree.Grow(problem, tables[b:]))(t))
	}
	m = m.WithTrees(trees, v.Questions.Len())
	v.Model, v.GlobalVariance = fixture.Must(
		hsmm.Estimate(m, fixture.Must(hsmm.Tie(m, tables))(t), estimation),
	)(
		t,
	), global.Estimate()
	return fixture.Must(model.Decode(v.Encode()))(t)
}

func staticOf(a *feature.Analysis) [][]float32 {
	return [][]float32{a.Cepstra, a.LogF0(feature.PitchRange{Low: 110, High: 280}), a.Aperiodicity}
}

func phoneEnds(labels label.Sequence) (ends []int) {
	for _, l := range labels.Labels {
		ends = append(ends, int((l.End+frameTicks/2)/frameTicks))
	}
	return ends
}

func tokensOf(v *model.Voice, labels label.Sequence) []acoustic.Token {
	tokens, _, err := Tokens(v, labels, nil)
	if err != nil {
		panic(err) // only a voice with tones refuses a label
	}
	return tokens
}

func peakOf(samples []float32) float32 { return max(slices.Max(samples), -slices.Min(samples)) }
