package hsmm

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/question"
)

var tinyStreams = []feature.Stream{{Name: "mgc", Dim: 2}, {Name: "lf0", Dim: 1, MultiSpace: true}}

func randomModel(r *rand.Rand, spread float64) *Model {
	m := NewMonophones(tinyStreams, []string{"a", "b", "c"})
	for i := range m.Banks {
		bank := &m.Banks[i]
		bank.Floor, bank.Occupancy = slices.Repeat([]float64{1e-3}, bank.Size()), make([]float32, len(m.Phones))
		for range len(m.Phones) * bank.Size() {
			mean, variance := spread*r.NormFloat64(), 0.5+r.Float64()
			if i == m.DurationBank() {
				mean, variance = 1+3*r.Float64(), 0.02+r.Float64()*r.Float64()
			}
			bank.Mean, bank.Variance = append(bank.Mean, float32(mean)), append(bank.Variance, float32(variance))
			if bank.Layout.MultiSpace {
				bank.Voiced = append(bank.Voiced, 0.05+0.9*r.Float32())
			}
		}
	}
	return m
}

// speak draws an utterance near m's static means. Each state lasts as long as duration says.
func speak(r *rand.Rand, m *Model, tokens int, duration func(mean float32) int) *Utterance {
	u := &Utterance{Utterance: acoustic.Utterance{Static: make([][]float32, 2)}}
	for range tokens {
		phone := r.IntN(len(m.Phones))
		for state := range States {
			for range duration(m.Banks[m.DurationBank()].Mean[phone*States+state]) {
				for _, mean := range m.Banks[state].Mean[phone*6:][:2] {
					u.Static[0] = append(u.Static[0], mean+float32(r.NormFloat64()))
				}
				pitch := float32(r.NormFloat64())
				if r.IntN(4) == 0 {
					pitch = -1e10
				}
				u.Static[1] = append(u.Static[1], pitch)
				u.Frames++
			}
		}
		u.Tokens = append(
			u.Tokens,
			acoustic.Token{Phone: m.Phones[phone], Answers: question.Answers{1<<phone | r.Uint64()&8}, End: u.Frames},
		)
	}
	return u
}

func typical(mean float32) int { return int(mean + 0.5) }

// plainObservation returns value d of a stream at frame t, straight from the definitions.
func plainObservation(u *Utterance, stream, t, d int) (x float64, voiced bool) {
	dim := tinyStreams[stream].Dim
	voiced = true
	for tap, weight := range [Windows][3]float64{{0, 1, 0}, {-0.5, 0, 0.5}, {1, -2, 1}}[d/dim] {
		value := float64(u.Static[stream][min(max(t+tap-1, 0), u.Frames-1)*dim+d%dim])
		x += weight * value
		voiced = voiced && (value > -1e9 || d < dim && tap != 1)
	}
	return x, voiced
}

func plainDensity(b *Bank, i int, x float64) float64 {
	mean, variance := float64(b.Mean[i]), float64(b.Variance[i])
	return math.Exp(-(x-mean)*(x-mean)/(2*variance)) / math.Sqrt(2*math.Pi*variance)
}

// enumerate walks every path, and returns the log likelihood and the statistics.
func enumerate(m *Model, u *Utterance) (float64, *Statistics) {
	phone := func(j int) int { return slices.Index(m.Phones, u.Tokens[j/States].Phone) }
	eachValue := func(j, t int, f func(bank, d int, x float64, voiced bool)) {
		for stream := range m.Streams {
			for d := range Windows * m.Streams[stream].Dim {
				x, voiced := plainObservation(u, stream, t, d)
				f(stream*States+j%States, d, x, voiced)
			}
		}
	}
	type path struct {
		durations []int
		logScore  float64
	}
	var paths []path
	var extend func(p path, t int)
	extend = func(p path, t int) {
		j := len(p.durations)
		if j == States*len(u.Tokens) {
			if t == u.Frames {
				paths = append(paths, p)
			}
			return
		}
		durations, i := &m.Banks[m.DurationBank()], phone(j)*States+j%States
		longest := max(5, int(float64(durations.Mean[i])+10*math.Sqrt(float64(durations.Variance[i]))+0.5))
		for d := 1; d <= longest && t+d+States*len(u.Tokens)-j-1 <= u.Frames; d++ {
			eachValue(j, t+d-1, func(bank, k int, x float64, voiced bool) {
				b := &m.Banks[bank]
				k += phone(j) * b.Size()
				switch {
				case !b.Layout.MultiSpace:
					p.logScore += math.Log(plainDensity(b, k, x))
				case voiced:
					p.logScore += math.Log(float64(b.Voiced[k]) * plainDensity(b, k, x))
				default:
					p.logScore += math.Log(1 - float64(b.Voiced[k]))
				}
			})
			extend(
				path{append(slices.Clone(p.durations), d), p.logScore + math.Log(plainDensity(durations, i, float64(d)))},
				t+d,
			)
		}
	}
	extend(path{}, 0)

	peak, total := math.Inf(-1), 0.0
	for _, p := range paths {
		peak = max(peak, p.logScore)
	}
	for _, p := range paths {
		total += math.Exp(p.logScore - peak)
	}
	s := newLeafStatistics(m, 3)
	add := func(bank, j, column int, weight, x float64) {
		row := s.banks[bank].row(int32(phone(j)))
		row[column] += weight * x
		row[len(row)/2+column] += weight * x * x
	}
	for _, p := range paths {
		weight, t := math.Exp(p.logScore-peak)/total, 0
		for j, d := range p.durations {
			add(m.DurationBank(), j, j%States, weight, float64(d))
			s.banks[m.DurationBank()].row(int32(phone(j)))[States] += weight / States
			for end := t + d; t < end; t++ {
				eachValue(j, t, func(bank, k int, x float64, voiced bool) {
					layout := m.Banks[bank].Layout
					if k == 0 {
						add(bank, j, oneColumn(layout), weight, 1)
					}
					if voiced {
						add(bank, j, k, weight, x)
					}
					if voiced && layout.MultiSpace {
						add(bank, j, countColumn(layout, k), weight, 1)
					}
				})
			}
		}
	}
	return peak + math.Log(total), s
}

func sameSums(t *testing.T, got, want *Statistics, tolerance float64) {
	t.Helper()
	for i := range want.banks {
		for position, key := range want.banks[i].keys {
			for d, value := range want.banks[i].at(position) {
				near(t, "a sum", got.banks[i].row(key)[d], value, tolerance*(1+math.Abs(value)))
			}
		}
	}
}

func TestForwardBackwardMatchesEnumeratedPaths(t *testing.T) {
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 2))
		m, tokens := randomModel(r, 0.5), 1+int(seed%2)
		spare := []int{r.IntN(14), r.IntN(6)}[tokens-1] // beyond a frame a state
		u := speak(r, m, tokens, func(float32) int {
			extra := min(spare, r.IntN(5))
			spare -= extra
			return 1 + extra
		})
		wantLogLikelihood, want := enumerate(m, u)
		testkit.EachLevel(func(kernel.Level) {
			got, _, logLikelihoods := pass(t, m, Search{Exhaustive: true}, []*Utterance{u}, nil)
			near(t, "log likelihood", logLikelihoods[0], wantLogLikelihood, 1e-6*math.Abs(wantLogLikelihood))
			sameSums(t, got, want, 5e-5)
		})
	}
}

func TestAVX2AndAVX512GiveTheSameBytes(t *testing.T) {
	if kernel.Best() < kernel.AVX512 {
		t.Skip("needs a processor with AVX-512")
	}
	r := rand.New(rand.NewPCG(3, 3))
	m := randomModel(r, 1)
	utterances := []*Utterance{speak(r, m, 40, typical), speak(r, m, 7, typical)}
	var results []string
	testkit.EachLevel(func(kernel.Level) {
		s, alignments, _ := pass(t, m, Search{Margin: 9, Memory: 40}, utterances, nil)
		results = append(results, string(s.Encode())+string(EncodeAlignments(alignments)))
	})
	if results[kernel.AVX2] != results[kernel.AVX512] {
		t.Error("the bytes differ")
	}
}

func TestSearchRecoversFromAWrongAlignment(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	m := randomModel(r, 3)
	u := speak(r, m, 20, typical)
	_, _, want := pass(t, m, Search{Exhaustive: true}, []*Utterance{u}, nil)
	// All states but the last crowd into the start, so at first there is no path at all.
	var crowded Alignment
	for j := range int32(States * len(u.Tokens)) {
		crowded.Earliest, crowded.Latest = append(crowded.Earliest, j+1), append(crowded.Latest, j+1)
	}
	if _, _, got := pass(t, m, Search{Margin: 1}, []*Utterance{u}, []Alignment{crowded}); got[0] > want[0]+1e-3 {
		t.Errorf("a band found %v, and all paths together have %v", got[0], want[0])
	}
	_, _, got := pass(t, m, Search{Margin: 1, Scout: true}, []*Utterance{u}, []Alignment{crowded})
	near(t, "log likelihood after scouting", got[0], want[0], 1e-3)
}

func TestBandWidensWhereThePosteriorTouchesIt(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 5))
	m := randomModel(r, 3)
	durations := &m.Banks[m.DurationBank()]
	for i := range durations.Mean {
		durations.Mean[i], durations.Variance[i] = 40, 100
	}
	for state := range States {
		for phone := range m.Phones {
			clear(m.Banks[state].Mean[6*phone+2:][:4]) // speak's deltas are about zero
		}
	}
	u := []*Utterance{speak(r, m, 4, typical)}
	_, previous, want := pass(t, m, Search{Exhaustive: true}, u, nil)
	previous[0].set(7, span{8*40 + 25, 8*40 + 25})
	_, _, got := pass(t, m, Search{Margin: 2}, u, previous)
	near(t, "log likelihood", got[0], want[0], 1e-3)
}

func TestScoutedPassMatchesTheExhaustiveOne(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 9))
		m := randomModel(r, 1)
		// Speech of another model leaves many rival paths.
		u := []*Utterance{speak(r, randomModel(r, 1), 1+r.IntN(30), func(float32) int { return 1 + r.IntN(4) })}
		u[0].Timed = true
		want, right, wantLogLikelihood := pass(t, m, Search{Exhaustive: true}, u, nil)
		for reach, previous := range map[int][]Alignment{0: nil, 5: right} {
			got, _, logLikelihood := pass(t, m, Search{Margin: 1, Scout: true, Reach: reach}, u, previous)
			near(t, "log likelihood", logLikelihood[0], wantLogLikelihood[0], 1e-3)
			sameSums(t, got, want, 2e-3)
		}
	}
}

func TestLabelTimesHoldPhonesInPlace(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	m := randomModel(r, 3)
	u := speak(r, m, 6, typical)
	u.Timed = true
	u.Tokens[2].End += 2
	_, alignments, _ := pass(t, m, Search{LabelTimes: true}, []*Utterance{u}, nil)
	for i, token := range u.Tokens {
		if a, j := alignments[0], i*States+States-1; int(a.Earliest[j]) != token.End || int(a.Latest[j]) != token.End {
			t.Errorf("phone %d ends in %d to %d, want %d", i, a.Earliest[j], a.Latest[j], token.End)
		}
	}
}

func TestHeldPhonesMoveOnlyByTheAdvance(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	m := randomModel(r, 3)
	u := []*Utterance{speak(r, m, 6, func(mean float32) int { return typical(mean) + 1 })}
	_, free, _ := pass(t, m, Search{Scout: true}, u, nil)
	_, held, _ := pass(t, m, Search{Hold: true, Advance: 2}, u, free)
	want := free[0].PhoneEnds()
	for i := range len(want) - 1 {
		want[i] -= 2
	}
	if got := held[0].PhoneEnds(); !slices.Equal(got, want) {
		t.Errorf("the phones end at %v, want %v", got, want)
	}
}

func TestUtteranceThatCannotFitIsRefusedAndNotCounted(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	m := randomModel(r, 1)
	short, long := speak(r, m, 2, func(float32) int { return 1 }), speak(r, m, 1, func(float32) int { return 40 })
	short.Tokens = append(short.Tokens, short.Tokens...)
	for want, u := range map[string]*Utterance{"need 20 frames": short, "frames at most": long} {
		a, ends := NewAccumulator(NewScorer(m), Search{Margin: 4}, 1), make([]int32, States*len(u.Tokens))
		if _, _, err := a.Add(u, Alignment{Earliest: ends, Latest: ends}); err == nil ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if len(a.Statistics().banks[0].keys) > 0 {
			t.Error("it was counted")
		}
	}
}

func TestMemoryIsProportionalToLength(t *testing.T) {
	bytesPerFrame := func(tokens int) float64 {
		r := rand.New(rand.NewPCG(7, 7))
		m := randomModel(r, 2)
		u := speak(r, m, tokens, typical)
		u.Timed = true
		ends, scorer, l := evenEnds(u), NewScorer(m), new(lattice)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if err := l.load(m, u); err != nil {
			t.Fatal(err)
		}
		if _, err := l.align(scorer, u, Alignment{Earliest: ends, Latest: ends}, Search{Margin: 16}); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc-before.TotalAlloc) / float64(u.Frames)
	}
	// The longer one lasts ten minutes.
	if short, long := bytesPerFrame(1000), bytesPerFrame(10000); long > 1.2*short || long > 2000 {
		t.Errorf("%.0f bytes a frame for one minute, %.0f for ten", short, long)
	}
}

func TestPassiveStreamIsTrainedButHasNoSay(t *testing.T) {
	m, corpus := randomCorpus(9, 2)
	m.Streams = slices.Clone(m.Streams)
	m.Streams[1].Passive = true
	before, _, want := pass(t, m, Search{Exhaustive: true}, corpus, nil)
	slices.Reverse(corpus[0].Static[1])
	after, _, got := pass(t, m, Search{Exhaustive: true}, corpus, nil)
	if !slices.Equal(got, want) || slices.Equal(before.banks[States].values, after.banks[States].values) {
		t.Errorf("log likelihoods %v and %v; or the stream's sums did not change", got, want)
	}
}
