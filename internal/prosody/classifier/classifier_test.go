package classifier

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

func TestHearsAnotherSpeaker(t *testing.T) {
	for _, syllables := range []int{1, 12} {
		utterances, speaker := low.corpus(1, 600/syllables, syllables)
		m := train(t, utterances, speaker)
		utterances, speaker = high.corpus(2, 240/syllables, syllables)
		if got := errorPercent(m, utterances, speaker); got > 3 {
			t.Errorf("with %d syllables an utterance, %.1f%% are wrong", syllables, got)
		}
	}
}

func TestLearnsThePolarities(t *testing.T) {
	m := trained(t)
	for tone, want := range polarities {
		got := m.amplitudes[tone*amplitudes(m.tones)+2*stressed:][:2]
		if got[0]*want[0] <= 0 || got[1]*want[1] <= 0 {
			t.Errorf("tone %d has the amplitudes %.2f, want the signs %v", tone, got, want)
		}
	}
}

func TestPitchOffsetIsFreeAndFlatteningIsNot(t *testing.T) {
	m := trained(t)
	natural, speaker := low.corpus(2, 30, 12)
	judge := func(offset, scale float64) (ownRange, naturalRange float64) {
		var changed []Utterance
		var own Speaker
		for _, u := range natural {
			u = Utterance{syllables: slices.Clone(u.syllables)}
			for i := range u.syllables {
				for k, logF0 := range u.syllables[i].logF0 {
					u.syllables[i].logF0[k] = offset + speaker.LogF0.Mean() + scale*(logF0-speaker.LogF0.Mean())
				}
			}
			changed = append(changed, u)
			own.Accumulate(u)
		}
		return errorPercent(m, changed, own), errorPercent(m, changed, own.WithRangeOf(speaker))
	}
	_, plain := judge(0, 1)
	if _, octave := judge(math.Ln2, 1); octave != plain {
		t.Errorf("an octave higher, the error is %.1f%% and not %.1f%%", octave, plain)
	}
	if hidden, shown := judge(0, 0.2); hidden > plain+3 || shown < plain+15 {
		t.Errorf(
			"flattening moves the error from %.1f%% to %.1f%% by its own range, and to %.1f%% by the natural one",
			plain,
			hidden,
			shown,
		)
	}
}

func TestStatisticsAdd(t *testing.T) {
	m := trained(t)
	utterances, speaker := low.corpus(3, 10, 7)
	whole, sum := gather(t, m, utterances, speaker), gather(t, m, utterances[:4], speaker)
	check(t, sum.Add(gather(t, m, utterances[4:], speaker)))
	if !floats.EqualApprox(slices.Concat(whole.arrays()...), slices.Concat(sum.arrays()...), 1e-9) ||
		floats.Sum(sum.counts) != 70 {
		t.Error("the sum of two parts is not the whole")
	}
	if sum.Add(NewStatistics(3)) == nil || NewStatistics(2).Accumulate(New(2), utterances[0], speaker) == nil {
		t.Error("other tones are accepted")
	}
	if _, err := NewStatistics(3).Estimate(); err == nil {
		t.Error("a classifier is made from nothing")
	}
}

func TestPruningKeepsTheRightTone(t *testing.T) {
	utterances, speaker := low.corpus(1, 250, 12) // a shape needs 100 syllables to rule a tone out
	m := train(t, utterances, speaker)
	utterances, _ = low.corpus(4, 30, 12)
	syllables, candidates, lost := 0, 0, 0
	for _, u := range utterances {
		for i, tones := range m.Match(u, speaker).candidates {
			if syllables, candidates = syllables+1, candidates+len(tones); !slices.Contains(tones, u.syllables[i].tone) {
				lost++
			}
			if slices.Contains(tones, len(polarities)) {
				t.Fatal("a tone that was never heard is a candidate")
			}
		}
	}
	if candidates >= len(polarities)*syllables || 100*lost > syllables {
		t.Errorf("%d syllables have %d candidates, and %d have lost their tone", syllables, candidates, lost)
	}
}

// slowScore synthesises one whole sequence and scores it, with no sharing.
func slowScore(m *Model, u Utterance, speaker Speaker, tones []int) (score float64) {
	all := speaker.normalise(u)
	z := make([]float64, covariates(m.tones)+scored)
	for i, tone := range tones {
		s, r := &all[i], responsesOf(all, i)
		before, after := m.neighbours(s, tones[max(i-1, 0)], tones[min(i+1, len(tones)-1)])
		m.row(z, all, i, &r, before, tone, after)
		score += m.logPrior(s, before, tone, true)
		score += networkWeight * slowLogProbabilities(m.network, speaker.inputs(all).Row(i))[tone]
		for _, part := range []struct {
			from, to int
			weight   float64
		}{{timingAt, pitchAt, timingWeight}, {pitchAt, energyAt, 1}, {energyAt, scored, energyWeight}} {
			class, squares := tone*stresses+s.stress, 0.0
			for j := part.from; j < part.to; j++ {
				squares += math.Pow(floats.Dot(m.whitening[(class*scored+j)*len(z):][:len(z)], z), 2)
				score += part.weight * math.Log(m.precision(class, j))
			}
			score -= part.weight * (degreesOfFreedom + float64(part.to-part.from)) / 2 * math.Log(1+squares/(degreesOfFreedom-2))
		}
	}
	return score
}

func TestSearchAgreesWithBruteForce(t *testing.T) {
	faint := talker{110, 0.02} // so that the tones are in doubt
	utterances, speaker := faint.corpus(1, 40, 12)
	m, random := train(t, utterances, speaker), rand.New(rand.NewPCG(5, 5))
	for syllables := range 7 {
		u := faint.say(random, syllables).measure()
		l, all := m.Match(u, speaker), []Sequence{{Tones: []int{}}}
		for _, tones := range l.candidates {
			var longer []Sequence
			for _, s := range all {
				for _, tone := range tones {
					longer = append(longer, Sequence{Tones: append(slices.Clone(s.Tones), tone)})
				}
			}
			all = longer
		}
		scores := make([]float64, len(all))
		for i := range all {
			all[i].Score = slowScore(m, u, speaker, all[i].Tones)
			scores[i] = all[i].Score
		}
		slices.SortFunc(all, func(a, b Sequence) int { return int(math.Copysign(1, b.Score-a.Score)) })
		same := func(a, b Sequence) bool { return slices.Equal(a.Tones, b.Tones) && math.Abs(a.Score-b.Score) < 1e-8 }
		if got, want := l.Best(NBest), all[:min(NBest, len(all))]; !slices.EqualFunc(got, want, same) {
			t.Errorf("the best are %v, want %v", got, want)
		}
		total := floats.LogSumExp(scores)
		for i, got := range l.Scores() {
			want := make([]float64, m.tones)
			for _, s := range all {
				want[s.Tones[i]] += math.Exp(s.Score - total)
			}
			for tone, p := range want {
				if math.Abs(got[tone]-math.Log(max(p, minProbability))) > 1e-8 {
					t.Errorf("syllable %d of %d has the score %v for tone %d, want ln %v", i, syllables, got[tone], tone, p)
				}
			}
		}
	}
}

func TestOddSpeechGivesNumbers(t *testing.T) {
	s := low.say(rand.New(rand.NewPCG(6, 6)), 3)
	whisper := prosody.Contour{
		LogF0:        slices.Repeat([]float32{feature.Unvoiced}, len(s.energy)),
		FrameSeconds: frameSeconds,
	}
	for name, u := range map[string]Utterance{
		"whisper":   Measure(whisper, s.energy, nil, s.syllables),
		"no frames": Measure(prosody.Contour{FrameSeconds: frameSeconds}, []float64{}, nil, s.syllables),
		"odd times": Measure(s.contour, s.energy, nil,
			[]prosody.Syllable{{Start: -5}, {Start: 80, End: 80, Tone: 1}, {Start: 1e6, End: 2e6}}),
		"one syllable": Measure(s.contour, s.energy, nil, s.syllables[:1]),
	} {
		var speaker Speaker
		speaker.Accumulate(u)
		m, err := Decode(train(t, []Utterance{u}, speaker).Encode())
		check(t, err)
		for _, m := range []*Model{m, trained(t)} {
			l := m.Match(u, speaker)
			if sum := floats.Sum(slices.Concat(l.Scores()...)) + l.Best(1)[0].Score; math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Errorf("%s: the scores are %v", name, l.Scores())
			}
		}
	}
}

func TestStoredForms(t *testing.T) {
	m := trained(t)
	utterances, speaker := low.corpus(7, 3, 4)
	utterances[1].hasEnergy = false
	roundTrip(t, m, (*Model).Encode, Decode)
	roundTrip(t, gather(t, m, utterances[:1], speaker), (*Statistics).Encode, DecodeStatistics)
	roundTrip(t, utterances, EncodeUtterances, DecodeUtterances)
	if _, err := Decode(New(3).Encode()); err == nil {
		t.Error("an untrained classifier is accepted")
	}
}

func FuzzDecode(f *testing.F) {
	m := trained(f)
	utterances, speaker := low.corpus(7, 1, 3)
	f.Add(m.Encode())
	f.Add(gather(f, m, utterances, speaker).Encode())
	f.Add(EncodeUtterances(utterances))
	f.Fuzz(func(t *testing.T, data []byte) {
		if other, err := Decode(data); err == nil {
			if again, err := Decode(other.Encode()); err != nil || !reflect.DeepEqual(again, other) {
				t.Errorf("a model does not come back: %v", err)
			}
			classifyIfKnown(other, utterances, speaker)
		}
		if other, err := DecodeStatistics(data); err == nil && !bytes.Equal(other.Encode()[16:], data[16:]) {
			t.Error("statistics do not come back")
		}
		if other, err := DecodeUtterances(data); err == nil {
			classifyIfKnown(m, other, speaker)
		}
	})
}

// classifyIfKnown refuses speech with more tones than the model, as a worker does.
func classifyIfKnown(m *Model, utterances []Utterance, speaker Speaker) {
	for _, u := range utterances {
		if slices.ContainsFunc(u.Tones(), func(tone int) bool { return tone >= m.Tones() }) {
			return
		}
	}
	errorPercent(m, utterances, speaker)
}

func roundTrip[T any](t *testing.T, value T, encode func(T) []byte, decode func([]byte) (T, error)) {
	t.Helper()
	data := encode(value)
	if got, err := decode(data); err != nil || !reflect.DeepEqual(got, value) {
		t.Errorf("a %T does not come back: %v", value, err)
	}
	notANumber := slices.Concat(data[:len(data)-8], bytes.Repeat([]byte{0xff}, 8))
	for _, damaged := range [][]byte{
		nil, data[:24], data[:len(data)-8], slices.Concat(data, make([]byte, 8)), notANumber,
	} {
		if _, err := decode(damaged); err == nil {
			t.Errorf("a damaged %T of %d bytes is accepted", value, len(damaged))
		}
	}
}

// BenchmarkClassify goes from features to the six best sequences.
func BenchmarkClassify(b *testing.B) {
	m, random, analysis := trained(b), rand.New(rand.NewPCG(8, 8)), fixture.Analysis()
	_, speaker := low.corpus(2, 5, 12)
	s := low.say(random, 15)
	cepstra := randomCepstra(random, len(s.energy), analysis)
	for b.Loop() {
		Energies(cepstra, analysis)
		m.Match(Measure(s.contour, s.energy, cepstra, s.syllables), speaker).Best(NBest)
	}
	b.ReportMetric(float64(b.N*len(s.energy))*frameSeconds/b.Elapsed().Seconds(), "x-real-time")
}
