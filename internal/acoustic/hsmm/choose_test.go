package hsmm

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// plainChooser scores paths in float64, straight from the definitions.
type plainChooser struct {
	m *Model
	u *Utterance
}

func (p plainChooser) leaf(token acoustic.Token, bank int) int {
	if t := p.m.Banks[bank].Tree; t != nil {
		return t.Leaf(token.Answers)
	}
	return slices.Index(p.m.Phones, token.Phone)
}

func plainLogDensity(b *Bank, i int, x float64) float64 {
	z, variance := x-float64(b.Mean[i]), float64(b.Variance[i])
	return -z*z/(2*variance) - math.Log(2*math.Pi*variance)/2
}

func (p plainChooser) frame(token acoustic.Token, state, t int) (score float64) {
	for k, stream := range p.m.Streams {
		b, leaf := &p.m.Banks[k*States+state], p.leaf(token, k*States+state)
		for d := 0; d < b.Size() && !stream.Passive; d++ {
			i := leaf*b.Size() + d
			x, voiced := plainObservation(p.u, k, t, d)
			if !voiced {
				score += math.Log(1 - float64(b.Voiced[i]))
				continue
			}
			if stream.MultiSpace {
				score += math.Log(float64(b.Voiced[i]))
			}
			if p.u.Transform != nil {
				s, block := p.u.Transform.Streams[k], d/stream.Dim
				affine := s.Maps[s.Class[state][leaf]]
				row := affine.Rows[d*(stream.Dim+1):]
				x, score = float64(row[stream.Dim]), score+affine.LogDet[block]/float64(stream.Dim)
				for e, weight := range row[:stream.Dim] {
					value, _ := plainObservation(p.u, k, t, block*stream.Dim+e)
					x += float64(weight) * value
				}
			}
			score += plainLogDensity(b, i, x)
		}
	}
	return score
}

// durations returns the log densities of 1, 2, … frames, up to the state's limit.
func (p plainChooser) durations(token acoustic.Token, state int) (scores []float64) {
	b, leaf := &p.m.Banks[p.m.DurationBank()], p.leaf(token, p.m.DurationBank())
	i, scale, shift := leaf*States+state, 1.0, 0.0
	if p.u.Transform != nil {
		s := p.u.Transform.Streams[len(p.m.Streams)]
		rows := s.Maps[s.Class[0][leaf]].Rows
		scale, shift = float64(rows[2*state]), float64(rows[2*state+1])
	}
	for d := range max(5, int((float64(b.Mean[i])+10*math.Sqrt(float64(b.Variance[i]))-shift)/scale+0.5)) {
		scores = append(scores, math.Log(scale)+plainLogDensity(b, i, scale*float64(d+1)+shift))
	}
	return scores
}

// viterbi returns the score of the best path through the chosen options, among
// those whose state j ends only where allowed.
func (p plainChooser) viterbi(slots []Slot, chosen []int, allowed func(j, end int) bool) float64 {
	best, j := map[int]float64{0: 0}, 0
	for i, slot := range slots {
		option := slot.Options[chosen[i]]
		inside := func(t int) bool { return t >= slot.From && t <= p.u.Frames && (t <= slot.To || slot.To == 0) }
		for t := range best {
			if best[t] -= option.Cost; !inside(t) {
				delete(best, t)
			}
		}
		for k := range States * len(option.Tokens) {
			token, state := option.Tokens[k/States], k%States
			if p.leaf(token, 0) < 0 {
				return math.Inf(-1)
			}
			next, frames, durations := map[int]float64{}, map[int]float64{}, p.durations(token, state)
			for start, score := range best {
				for d := 0; d < len(durations) && inside(start+d+1); d++ {
					if _, known := frames[start+d]; !known {
						frames[start+d] = p.frame(token, state, start+d)
					}
					score += frames[start+d]
					if rival, reached := next[start+d+1]; allowed(j, start+d+1) && (!reached || score+durations[d] > rival) {
						next[start+d+1] = score + durations[d]
					}
				}
			}
			best, j = next, j+1
		}
	}
	if score, reached := best[p.u.Frames]; reached {
		return score
	}
	return math.Inf(-1)
}

// around returns the best score within some frames of a path.
func (p plainChooser) around(slots []Slot, chosen []int, path Alignment, frames int) float64 {
	return p.viterbi(
		slots,
		chosen,
		func(j, end int) bool { return max(end-int(path.Ends[j]), int(path.Ends[j])-end) <= frames },
	)
}

// exhaust returns the best score of all the combinations that begin with chosen.
func (p plainChooser) exhaust(slots []Slot, chosen ...int) float64 {
	if len(chosen) == len(slots) {
		return p.viterbi(slots, chosen, func(int, int) bool { return true })
	}
	best := math.Inf(-1)
	for k := range slots[len(chosen)].Options {
		best = max(best, p.exhaust(slots, append(chosen, k)...))
	}
	return best
}

// spelt returns an option of a phone for each letter.
func spelt(phones string) (option Option) {
	for _, phone := range phones {
		option.Tokens = append(
			option.Tokens,
			acoustic.Token{Phone: string(phone), Answers: question.Answers{1 << (phone - 'a')}},
		)
	}
	return option
}

func slotOf(options ...string) (slot Slot) {
	for _, phones := range options {
		slot.Options = append(slot.Options, spelt(phones))
	}
	return slot
}

// tieAtRandom gives each bank of a random model its own tree over four questions.
func tieAtRandom(r *rand.Rand, m *Model) {
	m.Questions = 4
	for i := range m.Banks {
		q := r.Perm(m.Questions)
		m.Banks[i].Tree = &tree.Tree{
			Nodes: []tree.Node{{Question: int32(q[0]), No: 1, Yes: ^0}, {Question: int32(q[1]), No: ^1, Yes: ^2}},
		}
	}
}

// triangularTransform returns a random transform of two classes a stream.
func triangularTransform(r *rand.Rand, m *Model) *Transform {
	t := &Transform{}
	for _, g := range m.Groups() {
		s := StreamTransform{Maps: make([]Map, 2)}
		for range g.Banks {
			s.Class = append(s.Class, []uint8{0, 1, uint8(r.IntN(2))})
		}
		for i := range s.Maps {
			affine := Map{LogDet: make([]float64, g.Blocks)}
			for d := range g.Blocks * g.Dim {
				row := make([]float32, g.Dim+1)
				for e := d % g.Dim; e <= g.Dim; e++ {
					row[e] = r.Float32() - 0.5
				}
				row[d%g.Dim]++
				affine.Rows = append(affine.Rows, row...)
				affine.LogDet[d/g.Dim] += math.Log(float64(row[d%g.Dim]))
			}
			s.Maps[i] = affine
		}
		t.Streams = append(t.Streams, s)
	}
	return t
}

// randomSlots returns slots about u's phones, through which there may be no
// path. Later options may hold "d", which a monophone model lacks.
func randomSlots(r *rand.Rand, u *Utterance) (slots []Slot) {
	start := 0
	for _, token := range u.Tokens {
		var slot Slot
		for k := range 1 + r.IntN(3) {
			var spelling []byte
			for range r.IntN(3) {
				spelling = append(spelling, "abcd"[r.IntN(min(3+k, 4))])
			}
			option := spelt(string(spelling))
			option.Cost = float64(r.IntN(3)) * 3 * r.NormFloat64()
			slot.Options = append(slot.Options, option)
		}
		if r.IntN(2) == 0 {
			slot.From, slot.To = start+1-r.IntN(20), token.End-1+r.IntN(20)
		}
		slots, start = append(slots, slot), token.End
	}
	return slots
}

func TestChooseMatchesEveryCombinationTriedInTurn(t *testing.T) {
	const trials = 240
	found := 0
	for seed := range uint64(trials) {
		r := rand.New(rand.NewPCG(seed, 21))
		m := randomModel(r, 0.5)
		u := speak(r, m, 1+r.IntN(4), func(float32) int { return 1 + r.IntN(4) })
		if seed%2 == 0 {
			tieAtRandom(r, m)
		}
		if seed%3 == 0 {
			u.Transform = triangularTransform(r, m)
		}
		m.Streams = slices.Clone(m.Streams)
		m.Streams[1].Passive = seed%5 == 0
		slots, plain := randomSlots(r, u), plainChooser{m, u}
		want := plain.exhaust(slots)
		if !math.IsInf(want, -1) {
			found++
		}
		testkit.EachLevel(func(level kernel.Level) {
			chosen, path, err := Choose(NewScorer(m), u, slots)
			if (err != nil) != math.IsInf(want, -1) {
				t.Fatalf("seed %d, %v: got error %v, and the best score is %v", seed, level, err, want)
			}
			if err == nil {
				near(t, fmt.Sprint("the score for seed ", seed), plain.around(slots, chosen, path, 0), want, 1e-3)
			}
		})
	}
	if found < trials/2 || found > trials*9/10 {
		t.Errorf("%d of %d trials have a path, which tests one outcome too little", found, trials)
	}
}

// distinctModel returns a model whose static means tell its phones apart. Its
// other densities are flat, as speak does not draw from them.
func distinctModel(r *rand.Rand) *Model {
	m := randomModel(r, 4)
	for b, bank := range m.Banks[:m.DurationBank()] {
		for i := range bank.Mean {
			if b >= States || i%bank.Size() >= 2 {
				bank.Mean[i], bank.Variance[i] = 0, 1e6
			}
		}
	}
	return m
}

// plant draws words of three variants each, of which some are followed by the
// pause "c". Each slot's window reaches margin frames beyond what was said in it.
func plant(r *rand.Rand, m *Model, words, margin int) (u *Utterance, slots []Slot, said []int) {
	u = &Utterance{Utterance: acoustic.Utterance{Static: make([][]float32, 2)}}
	for i := range 2 * words {
		slot := slotOf("", "c")
		if i%2 == 0 {
			slot = slotOf("aba", "abb", "ba") // none begins another, so speech has one reading
		}
		k := r.IntN(len(slot.Options))
		slot.From = u.Frames - margin
		for _, token := range slot.Options[k].Tokens {
			phone := speak(r, m, 1, typical)
			for phone.Tokens[0].Phone != token.Phone {
				phone = speak(r, m, 1, typical)
			}
			u.Frames += phone.Frames
			u.Static[0], u.Static[1] = append(u.Static[0], phone.Static[0]...), append(u.Static[1], phone.Static[1]...)
		}
		slot.To = u.Frames + margin
		slots, said = append(slots, slot), append(said, k)
	}
	return u, slots, said
}

func mustChoose(t testing.TB, s *Scorer, u *Utterance, slots []Slot) ([]int, Alignment) {
	t.Helper()
	chosen, path, err := Choose(s, u, slots)
	if err != nil {
		t.Fatal(err)
	}
	return chosen, path
}

func TestChooseFindsPlantedPausesAndVariantsForTheNextPass(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 22))
		m := distinctModel(r)
		u, slots, said := plant(r, m, 12, []int{10, 200, 10000}[seed%3])
		chosen, path := mustChoose(t, NewScorer(m), u, slots)
		if !slices.Equal(chosen, said) {
			t.Fatalf("seed %d: chose %v, want %v", seed, chosen, said)
		}
		for i, k := range chosen {
			u.Tokens = append(u.Tokens, slots[i].Options[k].Tokens...)
		}
		_, _, want := pass(t, m, Search{Exhaustive: true}, []*Utterance{u}, nil)
		_, _, got := pass(t, m, Search{Margin: 2}, []*Utterance{u}, []Alignment{path})
		near(t, "log likelihood around the path", got[0], want[0], 1e-3)
	}
}

func TestChooseGivesTiesToTheEarlierOption(t *testing.T) {
	for seed := range uint64(50) {
		r := rand.New(rand.NewPCG(seed, 23))
		m := distinctModel(r)
		u, slots, said := plant(r, m, 6, 1+r.IntN(40))
		// "z" has the densities of "a", as rare phones have each other's.
		m.Phones = append(m.Phones, "z")
		for i := range m.Banks {
			b := &m.Banks[i]
			b.Mean, b.Variance = append(b.Mean, b.Mean[:b.Size()]...), append(b.Variance, b.Variance[:b.Size()]...)
			b.Voiced, b.Occupancy = append(b.Voiced, b.Voiced[:len(b.Voiced)/3]...), append(b.Occupancy, 0)
		}
		for i := range slots {
			for _, option := range slots[i].Options {
				toned := Option{Tokens: slices.Clone(option.Tokens)}
				for k := range toned.Tokens {
					if toned.Tokens[k].Answers = (question.Answers{8}); toned.Tokens[k].Phone == "a" && seed%2 == 0 {
						toned.Tokens[k].Phone = "z"
					}
				}
				slots[i].Options = append(slots[i].Options, toned)
			}
		}
		last := len(slots[2].Options)/2 + said[2]
		slots[2].Options[last].Cost, said[2] = -0.1, last
		if chosen, _ := mustChoose(t, NewScorer(m), u, slots); !slices.Equal(chosen, said) {
			t.Errorf("seed %d: chose %v, want %v", seed, chosen, said)
		}
	}
}

func TestChooseIsTheSameWithAVX2AndAVX512(t *testing.T) {
	if kernel.Best() < kernel.AVX512 {
		t.Skip("needs a processor with AVX-512")
	}
	r := rand.New(rand.NewPCG(1, 24))
	// Phones that hardly differ leave many choices to rounding.
	m := randomModel(r, 1e-4)
	for _, bank := range m.Banks {
		for _, values := range [][]float32{bank.Variance, bank.Voiced} {
			for i := range values {
				values[i] = 0.5
			}
		}
	}
	u, slots, _ := plant(r, m, 100, 200)
	u.Transform = triangularTransform(r, m)
	var results [][]any
	testkit.EachLevel(func(kernel.Level) {
		chosen, path := mustChoose(t, NewScorer(m), u, slots)
		results = append(results, []any{chosen, path})
	})
	if !reflect.DeepEqual(results[kernel.AVX2], results[kernel.AVX512]) {
		t.Error("the paths differ")
	}
}

func TestChooseKeepsItsPrecisionAndModestMemoryOverTenMinutes(t *testing.T) {
	testkit.Slow(t)
	r := rand.New(rand.NewPCG(1, 25))
	m := distinctModel(r)
	u, slots, said := plant(r, m, 4200, 200)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	chosen, path := mustChoose(t, NewScorer(m), u, slots)
	runtime.ReadMemStats(&after)
	if !slices.Equal(chosen, said) {
		t.Error("it chose other options than were said")
	}
	plain := plainChooser{m, u}
	near(t, "the path's score", plain.around(slots, chosen, path, 0), plain.around(slots, chosen, path, 1), 0.05)
	if bytes := float64(after.TotalAlloc-before.TotalAlloc) / float64(u.Frames); u.Frames < 120000 || bytes > 1000 {
		t.Errorf("%d frames took %.0f bytes each", u.Frames, bytes)
	}
}

func TestChooseRefusesWhatItCannotSearch(t *testing.T) {
	type problem struct {
		m     *Model
		u     *Utterance
		slots []Slot
	}
	for _, c := range []struct {
		want  string
		spoil func(p *problem)
	}{
		{"0 slots", func(p *problem) { p.slots = nil }},
		{"0 frames", func(p *problem) { p.u = &Utterance{Utterance: acoustic.Utterance{Static: make([][]float32, 2)}} }},
		{"slot 2: it has no options", func(p *problem) { p.slots[1].Options = nil }},
		{"slot 2: frames 9 to 8 are no window", func(p *problem) { p.slots[1].From, p.slots[1].To = 9, 8 }},
		{"no window", func(p *problem) { p.slots[1].From, p.slots[1].To = math.MaxInt, math.MinInt }},
		{"no window", func(p *problem) { p.slots[1].From, p.slots[1].To = -9, -1 }},
		{"no window", func(p *problem) { p.slots[1].From, p.slots[1].To = p.u.Frames+1, 0 }},
		{"past slot 1 of 4", func(p *problem) { p.slots[0].From = 1 }},
		{"past slot 4 of 4", func(p *problem) { p.slots[3].To = p.u.Frames - 1 }},
		{"widen the slots' windows", func(p *problem) { p.slots[1].To, p.slots[2].From = 30, 31 }},
		{"no path", func(p *problem) { p.slots = []Slot{slotOf(""), slotOf("")} }},
		{"no path", func(p *problem) { p.slots = []Slot{slotOf(strings.Repeat("a", p.u.Frames))} }},
		{`slot 3: the model has no phone "e"`, func(p *problem) { p.slots[2] = slotOf("ad", "e") }},
		{"other questions", func(p *problem) {
			tieAtRandom(rand.New(rand.NewPCG(1, 1)), p.m)
			p.slots[0].Options[1].Tokens[0].Answers = nil
		}},
		{"option 2 costs NaN", func(p *problem) { p.slots[0].Options[1].Cost = math.NaN() }},
		{"option 1 costs -Inf", func(p *problem) { p.slots[0].Options[0].Cost = math.Inf(-1) }},
		{"check the recording", func(p *problem) { p.u.Static[0][20] = float32(math.NaN()) }},
		{"lack the model's stream", func(p *problem) { p.u.Static = p.u.Static[:1] }},
		{"its transform", func(p *problem) { p.u.Transform = &Transform{} }},
		{"not estimated", func(p *problem) { p.m = NewMonophones(tinyStreams, p.m.Phones) }},
		{"narrow the slots' windows", func(p *problem) {
			p.u, p.slots, _ = plant(rand.New(rand.NewPCG(1, 1)), p.m, 1000, 1e6)
		}},
	} {
		r := rand.New(rand.NewPCG(1, 26))
		p := problem{m: distinctModel(r)}
		p.u, p.slots, _ = plant(r, p.m, 2, 200)
		c.spoil(&p)
		if _, _, err := Choose(NewScorer(p.m), p.u, p.slots); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// BenchmarkChoose makes a word of every three phones of real speech, with an
// optional pause after each, and windows 200 frames wider at each side.
func BenchmarkChoose(b *testing.B) {
	_, utterances := oracleData(b)
	m := oracleModel(b, "model_start.json")
	_, previous, _ := pass(b, m, Search{Exhaustive: true}, utterances, nil)
	pause := Option{Tokens: []acoustic.Token{{Phone: m.Phones[slices.IndexFunc(m.Phones, label.IsPause)]}}}
	scorer, slots, frames := NewScorer(m), make([][]Slot, len(utterances)), 0
	for i, u := range utterances {
		ends, start := previous[i].PhoneEnds(), 0
		for word := range slices.Chunk(u.Tokens, 3) {
			end := ends[len(word)-1]
			slots[i] = append(
				slots[i],
				Slot{[]Option{{Tokens: word}}, start - 200, end + 200},
				Slot{[]Option{{}, pause}, end - 200, end + 200},
			)
			ends, start = ends[len(word):], end
		}
		frames += u.Frames
	}
	testkit.EachLevel(func(level kernel.Level) {
		b.Run(level.String(), func(b *testing.B) {
			for b.Loop() {
				for i, u := range utterances {
					mustChoose(b, scorer, u, slots[i])
				}
			}
			b.ReportMetric(float64(b.N*frames)/b.Elapsed().Seconds(), "frames/s")
			b.ReportMetric(float64(frames)/float64(len(utterances)), "frames/utterance")
		})
	})
}
