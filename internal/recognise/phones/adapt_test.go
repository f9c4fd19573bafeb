package phones

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit/babble"
)

// accented speech says b for a, and a for b.
func accented(seed uint64, utterances int) (c corpus) {
	random := rand.New(rand.NewPCG(seed, 1))
	for range utterances {
		u, a := babble.Say(random, babble.Tokens("sil b c a d b e a f g sil"), 0.4)
		u.Tokens = babble.Tokens("sil a c b d a e b f g sil")
		c.add(u, a)
	}
	return c
}

func TestAdaptationLearnsAnAccentAndKeepsWhatWasNotSaid(t *testing.T) {
	base, sentences, test := speak(1, 30, 12).train(t), accented(2, 15), accented(3, 5)
	old := base.Model()
	m, err := sentences.gather(t, old, 0, 15).Estimate(old)
	check(t, err)
	m, err = Decode(m.Encode())
	check(t, err)
	adapted, err := NewRecogniser(m)
	check(t, err)
	_, before := test.hear(t, base)
	_, after := test.hear(t, adapted)
	if before.Percent() < 30 || after.Percent() > 5 {
		t.Errorf("errors are %+v, and then %+v", before, after)
	}
	h := func(m *Model) []float32 { return m.means[m.index("h")*states*dims:][:states*dims] }
	if !slices.Equal(h(m), h(old)) ||
		slices.ContainsFunc(old.pairs, func(p pair) bool { return !slices.Contains(m.pairs, p) }) {
		t.Error("a phone or a pair that was not said has changed")
	}
}
