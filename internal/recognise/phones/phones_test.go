package phones

import (
	"bytes"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/testkit/babble"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var inventory = strings.Fields("a b c d e f g h")

type corpus struct {
	utterances []acoustic.Utterance
	alignments []hsmm.Alignment
}

func (c *corpus) add(u acoustic.Utterance, a hsmm.Alignment) {
	c.utterances, c.alignments = append(c.utterances, u), append(c.alignments, a)
}

func speak(seed uint64, utterances, length int) (c corpus) {
	random := rand.New(rand.NewPCG(seed, 1))
	for range utterances {
		text, phone := "pau", 0
		for range length {
			phone = (phone + 1 + random.IntN(len(inventory)-1)) % len(inventory)
			text += " " + inventory[phone]
		}
		c.add(babble.Say(random, babble.Tokens(text+" sil"), 0.4))
	}
	return c
}

func (c corpus) gather(t testing.TB, m *Model, from, to int) *Statistics {
	s := NewStatistics(m)
	check(t, s.Accumulate(m, c.utterances[from:to], c.alignments[from:to]))
	return s
}

// train passes everything through its stored form. The phone z is never said.
func (c corpus) train(t testing.TB) *Recogniser {
	m := New(append(slices.Clone(inventory), "z", "pau"), fixture.Analysis())
	for range Passes {
		s, err := DecodeStatistics(c.gather(t, m, 0, len(c.utterances)).Encode())
		check(t, err)
		m, err = s.Estimate(m)
		check(t, err)
		m, err = Decode(m.Encode())
		check(t, err)
	}
	r, err := NewRecogniser(m)
	check(t, err)
	return r
}

func (c corpus) hear(t testing.TB, r *Recogniser) (all []Recognition, errors Errors) {
	speaker, err := r.FitSpeaker(t.Context(), c.utterances)
	check(t, err)
	for _, u := range c.utterances {
		h, err := r.Recognise(&u, speaker)
		check(t, err)
		end := 0
		for i, p := range h.Phones {
			if p.Start != end || p.End <= p.Start || p.Name == "z" ||
				i > 0 && p.Name == Silence && h.Phones[i-1].Name == Silence {
				t.Fatalf("heard %v", h.Phones)
			}
			end = p.End
		}
		if end != u.Frames || !(0 <= h.Misfit && h.Misfit <= Unalignable) {
			t.Fatalf("heard %v in %d frames", h, u.Frames)
		}
		all = append(all, h)
		errors.Add(Compare(Said(u.Tokens), Names(h.Phones)))
	}
	return all, errors
}

func TestItHearsANewSpeakerWithEveryKernel(t *testing.T) {
	test := speak(2, 10, 12)
	for _, u := range test.utterances { // another microphone
		for i, x := range u.Static[0] {
			u.Static[0][i] = 2*x + float32(i%25%3)
		}
	}
	testkit.EachLevel(func(level kernel.Level) {
		if _, errors := test.hear(t, speak(1, 40, 12).train(t)); errors.Percent() > 3 {
			t.Errorf("%v: %+v", level, errors)
		}
	})
}

func TestVectorKernelsGiveTheSameBytes(t *testing.T) {
	var models [][]byte
	testkit.EachLevel(func(level kernel.Level) {
		if level != kernel.Portable {
			models = append(models, speak(1, 5, 12).train(t).Model().Encode())
		}
	})
	if len(slices.CompactFunc(models, bytes.Equal)) > 1 {
		t.Error("the models differ")
	}
}

func TestStatisticsAdd(t *testing.T) {
	c := speak(1, 6, 8)
	for _, m := range []*Model{New(inventory, fixture.Analysis()), c.train(t).Model()} {
		whole, sum := c.gather(t, m, 0, 2), c.gather(t, m, 0, 2)
		check(t, whole.Accumulate(m, c.utterances[2:], c.alignments[2:]))
		check(t, sum.Add(c.gather(t, m, 2, 6)))
		near := func(a, b []float64) bool {
			return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) < 1e-6 })
		}
		if !maps.EqualFunc(whole.sums, sum.sums, near) || !maps.EqualFunc(whole.squares, sum.squares, near) {
			t.Error("the sums differ")
		}
		if !maps.Equal(whole.pairs, sum.pairs) || !maps.Equal(whole.triples, sum.triples) {
			t.Error("the counts differ")
		}
		if !near(whole.products, sum.products) || sum.Add(newStatistics(3, true)) == nil {
			t.Error("the products differ, or foreign statistics were added")
		}
	}
}

func TestSwappedTranscriptsStandOutInTheCorpusThatWasLearnt(t *testing.T) {
	const swapped = 4
	c := speak(3, 80, 12)
	for i := 0; i < swapped; i += 2 {
		c.utterances[i].Tokens, c.utterances[i+1].Tokens = c.utterances[i+1].Tokens, c.utterances[i].Tokens
	}
	hearings, _ := c.hear(t, c.train(t))
	var misfits []float64
	for _, h := range hearings {
		misfits = append(misfits, h.Misfit)
	}
	for i, misfit := range misfits {
		if threshold := Threshold(misfits); misfit > threshold != (i < swapped) {
			t.Errorf("utterance %d has the misfit %.2f, and the threshold is %.2f", i, misfit, threshold)
		}
	}
}

func TestPausesNeedNoMark(t *testing.T) {
	r, c := speak(1, 40, 12).train(t), speak(2, 5, 12)
	u, a := babble.Say(rand.New(rand.NewPCG(1, 1)), babble.Tokens("a b sil sil sil c d sil"), 0.4)
	u.Tokens = babble.Tokens("sil a pau b c d")
	c.add(u, a)
	if h, _ := c.hear(t, r); h[5].Misfit > Threshold(nil) {
		t.Errorf("the misfit is %v", h[5].Misfit)
	}
}

func TestThreshold(t *testing.T) {
	for _, c := range []struct {
		misfits []float64
		want    float64
	}{
		{nil, 0.5}, {[]float64{0, 0, 0, 0.1}, 0.5}, {[]float64{Unalignable, Unalignable, 0}, 0.5},
		{[]float64{1, 2, 3, 4, 90}, 3 + 4*1.4826}, {[]float64{0, 50, 99}, maxMisfit},
	} {
		if got := Threshold(c.misfits); math.Abs(got-c.want) > 1e-9 {
			t.Errorf("Threshold(%v) = %v, want %v", c.misfits, got, c.want)
		}
	}
}

func TestDegenerateSpeech(t *testing.T) {
	r := speak(1, 10, 12).train(t)
	still := func(frames int, value float32, phones string) acoustic.Utterance {
		static := [][]float32{slices.Repeat([]float32{value}, 25*frames), slices.Repeat([]float32{feature.Unvoiced}, frames)}
		return acoustic.Utterance{Frames: frames, Static: static, Tokens: babble.Tokens(phones)}
	}
	for name, c := range map[string]struct {
		u     acoustic.Utterance
		align bool
	}{
		"one frame":      {still(1, 0, "a"), false},
		"too many":       {still(30, 0, "a b c d e"), false},
		"no tokens":      {still(50, 0, ""), true},
		"unseen phones":  {still(99, 1, "z zz"), true},
		"huge values":    {still(50, math.MaxFloat32, "a"), true},
		"not any number": {still(50, float32(math.NaN()), "a"), true},
	} {
		if h, _ := (corpus{utterances: []acoustic.Utterance{c.u}}).hear(t, r); h[0].Misfit < Unalignable != c.align {
			t.Errorf("%s: the misfit is %v", name, h[0].Misfit)
		}
	}
	if _, err := r.Recognise(&acoustic.Utterance{Frames: 3}, Speaker{}); err == nil {
		t.Error("speech without features is heard")
	}

	// Corpora of one phone, and of values that all lie at their bound.
	var tiny, flat corpus
	tiny.add(babble.Say(rand.New(rand.NewPCG(1, 1)), babble.Tokens("a"), 0))
	ends := []int32{1, 2, 3, 4, 9000}
	flat.add(still(9000, float32(math.NaN()), "a"), hsmm.Alignment{Ends: ends, Earliest: ends, Latest: ends})
	for _, c := range []corpus{tiny, flat} {
		tiny.hear(t, c.train(t))
	}
}

func TestALongTranscriptIsFollowedThroughAWindow(t *testing.T) {
	r, c := speak(1, 40, 12).train(t), speak(2, 1, transcriptWindow/4)
	if h, errors := c.hear(t, r); h[0].Misfit > 0.1 || errors.Percent() > 3 {
		t.Errorf("the misfit is %v, with %+v", h[0].Misfit, errors)
	}
}

func TestErrorsMatchBruteForce(t *testing.T) {
	var all func(said, heard []string, e Errors) []Errors
	all = func(said, heard []string, e Errors) (found []Errors) {
		if len(said) == 0 || len(heard) == 0 {
			return []Errors{{e.Said, e.Substituted, e.Deleted + len(said), e.Inserted + len(heard)}}
		}
		paired, deleted, inserted := e, e, e
		if deleted.Deleted, inserted.Inserted = e.Deleted+1, e.Inserted+1; said[0] != heard[0] {
			paired.Substituted++
		}
		return slices.Concat(all(said[1:], heard[1:], paired), all(said[1:], heard, deleted), all(said, heard[1:], inserted))
	}
	random := rand.New(rand.NewPCG(1, 1))
	text := func() (symbols []string) {
		for range random.IntN(6) {
			symbols = append(symbols, inventory[random.IntN(3)])
		}
		return symbols
	}
	for range 300 {
		said, heard := text(), text()
		want := slices.MinFunc(
			all(said, heard, Errors{Said: len(said)}),
			func(a, b Errors) int { return 100*(a.Wrong()-b.Wrong()) + b.Right() - a.Right() },
		)
		var sides [2]string
		wrong := 0
		for _, pair := range Pair(said, heard) {
			if sides[0], sides[1] = sides[0]+pair[0], sides[1]+pair[1]; pair[0] != pair[1] {
				wrong++
			}
		}
		if got := Compare(said, heard); got != want || wrong != want.Wrong() ||
			sides != [2]string{strings.Join(said, ""), strings.Join(heard, "")} {
			t.Errorf("%v as %v: %+v and the pairs %v, want %+v", said, heard, got, Pair(said, heard), want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	c := speak(1, 1, 2)
	f.Add(New(inventory, fixture.Analysis()).Encode())
	f.Add(c.train(f).Model().Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Decode(data)
		if err != nil {
			return
		}
		if again, err := Decode(m.Encode()); err != nil || !bytes.Equal(again.Encode(), m.Encode()) {
			t.Fatal("it does not survive storing:", err)
		}
		if r, err := NewRecogniser(m); err == nil {
			if h, _ := r.Recognise(&c.utterances[0], NewSpeaker(c.utterances)); math.IsNaN(h.Misfit) {
				t.Error("the misfit is NaN")
			}
		}
	})
}

func FuzzDecodeStatistics(f *testing.F) {
	c := speak(1, 1, 1)
	models := []*Model{New(inventory, fixture.Analysis()), c.train(f).Model()}
	for _, m := range models {
		f.Add(c.gather(f, m, 0, 1).Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := DecodeStatistics(data)
		if err != nil {
			return
		}
		if again, err := DecodeStatistics(s.Encode()); err != nil || !bytes.Equal(again.Encode(), s.Encode()) {
			t.Fatal("they do not survive storing:", err)
		}
		for _, m := range models {
			_, _ = s.Estimate(m) // an error is fine, and a panic is not
		}
	})
}
