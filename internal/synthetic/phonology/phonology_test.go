package phonology

import (
	"math"
	"math/rand/v2"
	"regexp"
	"testing"
)

// running returns the syllables of so many sentences.
func running(seed uint64, sentences int) (syllables []Syllable) {
	random := rand.New(rand.NewPCG(seed, 0))
	lexicon := NewLexicon(random)
	for range sentences {
		for _, phrase := range lexicon.Sentence(random) {
			for _, word := range phrase {
				syllables = append(syllables, word.Syllables...)
			}
		}
	}
	return syllables
}

func TestTonesHaveThePapersSharesWhateverTheSeed(t *testing.T) {
	for seed := range uint64(20) {
		syllables := running(seed, 2000)
		var percent [5]float64
		for _, s := range syllables {
			percent[s.Tone] += 100 / float64(len(syllables))
		}
		for tone, want := range []float64{38, 22, 17, 15, 8} {
			if math.Abs(percent[tone]-want) > 1 {
				t.Errorf("seed %d: tone %d has %.1f%%, want %g%%", seed, tone, percent[tone], want)
			}
		}
	}
}

func TestPhonesAreUnevenButNoneIsScarce(t *testing.T) {
	for seed := range uint64(20) {
		counts := map[string]int{}
		for _, s := range running(seed, 240) {
			counts[s.Initial]++
			counts[s.Vowel]++
			counts[s.Final]++
		}
		if want := len(initialShares) + len(vowelShares) + len(finalShares); len(counts) != want {
			t.Errorf("seed %d: %d of %d phones", seed, len(counts), want)
		}
		for phone, n := range counts {
			if n < 4 {
				t.Errorf("seed %d: %s occurs %d times", seed, phone, n)
			}
		}
		if counts["a"] < 8*counts["q"] || counts["k"] < 3*counts["kw"] {
			t.Errorf("seed %d: the phones are too even: %v", seed, counts)
		}
	}
}

func TestNoSyllableIsImpossibleInThai(t *testing.T) {
	impossible := regexp.MustCompile(`[ptk]\^-[04]$` + // dead, and mid or rising
		`|-[aiuvexqo@]-([ptk]\^-)?2$|-[aiuvexqo@]-[04]$` + // dead and short, and not low or high
		`|-[aiuvexqo@]{2,3}-[ptk]\^-3$` + // dead and long, and high
		`|^kh?w-[uo@]|^j-[iex]|-[uo@v]+a?-w\^|-([iex]+a?|v+)-j\^`)
	for _, s := range []Syllable{
		{"k", "a", "t^", Mid}, {"k", "a", "", Falling}, {"m", "aa", "k^", High},
		{"kw", "oo", "", Mid}, {"d", "iia", "j^", Low},
	} {
		if !impossible.MatchString(s.String()) || s.possible() {
			t.Errorf("%s is allowed", s)
		}
	}
	for seed := range uint64(20) {
		for _, word := range NewLexicon(rand.New(rand.NewPCG(seed, 0))).words {
			for _, s := range word.Syllables {
				if impossible.MatchString(s.String()) {
					t.Errorf("seed %d gives %s", seed, s)
				}
			}
		}
	}
}
