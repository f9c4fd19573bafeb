package decode

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// eachPath visits every path through a lattice.
func eachPath(lattice []hypothesis, from, last int, path []hypothesis, visit func([]hypothesis)) {
	if from == last {
		visit(path)
	}
	for _, h := range lattice {
		if h.from == from {
			eachPath(lattice, h.to, last, append(slices.Clip(path), h), visit)
		}
	}
}

func sumOf(path []hypothesis, value func(hypothesis) float64) (sum float64) {
	for _, h := range path {
		sum += value(h)
	}
	return sum
}

func acousticScore(h hypothesis) float64 { return h.score }

// sentencesOf lists the scores of all paths with each sequence of words.
func sentencesOf(g Graph, from int) map[string][]float64 {
	if from == g.Nodes-1 {
		return map[string][]float64{"": {0}}
	}
	all := map[string][]float64{}
	for _, a := range g.Arcs {
		if a.From != from {
			continue
		}
		for rest, scores := range sentencesOf(g, a.To) {
			for _, score := range scores {
				text := strings.TrimSpace(a.Word + " " + rest)
				all[text] = append(all[text], a.Score+score)
			}
		}
	}
	return all
}

// tinyVocabulary has homophones, and words with two pronunciations.
func tinyVocabulary(random *rand.Rand) *vocabulary {
	v := emptyVocabulary([]string{"1", "2"})
	for i := range 7 {
		word := []language.Syllable{{Phones: []string{fmt.Sprint(i % 3)}, Tone: v.tones[random.IntN(2)]}}
		for range i / 3 {
			word = append(word, language.Syllable{Phones: []string{fmt.Sprint(random.IntN(3))}, Tone: v.tones[random.IntN(2)]})
		}
		v.add(string(rune('a'+random.IntN(4))), word, 1)
	}
	return v
}

func randomLattice(random *rand.Rand, last, units int) (lattice []hypothesis) {
	for from := range last {
		for i := range 1 + random.IntN(4) {
			to := min(from+1+min(i, random.IntN(3)), last)
			lattice = append(
				lattice,
				hypothesis{from, to, int32(random.IntN(units)), -float64(random.IntN(4)) / 2, -float64(random.IntN(2))},
			)
		}
	}
	return lattice
}

func eachCase(f func(random *rand.Rand, v *vocabulary, lattice []hypothesis, last int)) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		v, last := tinyVocabulary(random), random.IntN(7)
		f(random, v, randomLattice(random, last, len(v.entries)), last)
	}
}

func TestGraphHoldsTheLatticesSentencesOnceEachAndIsMinimal(t *testing.T) {
	duplicates, narrowed := 0, 0
	eachCase(func(random *rand.Rand, v *vocabulary, whole []hypothesis, last int) {
		growth := []int{1, 100}[random.IntN(2)]
		lattice, g := v.wordGraph(whole, last, growth)
		if len(lattice) < len(whole) {
			narrowed++
		}
		if len(g.Arcs) > growth*(len(whole)+1) || growth > 1 && len(lattice) != len(whole) {
			t.Fatalf("%d arcs became %d and %d", len(whole), len(lattice), len(g.Arcs))
		}
		want := map[string][]float64{}
		eachPath(lattice, 0, last, nil, func(path []hypothesis) {
			var words []string
			for _, h := range path {
				words = append(words, v.entries[h.unit].word)
			}
			text := strings.Join(words, " ")
			duplicates += len(want[text])
			want[text] = []float64{slices.Max(append(want[text], sumOf(path, acousticScore)))}
		})
		if got := sentencesOf(g, 0); len(want) == 0 || !maps.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("the graph holds %v, want %v", got, want)
		}

		endings := map[string]bool{}
		for node := range g.Nodes {
			own := sentencesOf(g, node)
			first := own[slices.Min(slices.Collect(maps.Keys(own)))][0]
			for _, scores := range own {
				scores[0] -= first
			}
			endings[fmt.Sprint(node == g.Nodes-1, own)] = true
		}
		if len(endings) < g.Nodes ||
			slices.ContainsFunc(g.Arcs, func(a Arc) bool { return a.To <= a.From || a.Word == "" != (a.To == g.Nodes-1) }) {
			t.Fatalf("%v is not minimal, or not in order", g)
		}
	})
	if duplicates == 0 || narrowed == 0 {
		t.Errorf("the cases have %d duplicates, and %d were narrowed", duplicates, narrowed)
	}
}

func TestAnExponentialGraphIsBounded(t *testing.T) {
	// Every way of reaching two chains leaves another difference between their scores.
	const length = 60
	v, random := &vocabulary{entries: []entry{{word: "a"}, {word: "b"}}}, rand.New(rand.NewPCG(1, 1))
	var lattice []hypothesis
	for from := range length {
		for _, to := range []int{from + 1, from + 2} {
			for unit := range int32(2) {
				lattice = append(
					lattice,
					hypothesis{from: from, to: min(to, length), unit: unit, score: onGrid(float64(from-to) - random.Float64()/4)},
				)
			}
		}
	}
	if kept, g := v.wordGraph(lattice, length, maxGrowth); len(kept) == len(lattice) ||
		len(g.Arcs) > maxGrowth*(len(lattice)+1) {
		t.Errorf("%d arcs became %d and %d", len(lattice), len(kept), len(g.Arcs))
	}
}

func TestPruningMatchesBruteForce(t *testing.T) {
	eachCase(func(random *rand.Rand, _ *vocabulary, lattice []hypothesis, last int) {
		best, through, beam := impossible, map[hypothesis]float64{}, float64(random.IntN(3))
		eachPath(lattice, 0, last, nil, func(path []hypothesis) {
			total := sumOf(path, hypothesis.total)
			best = max(best, total)
			for _, h := range path {
				if old, found := through[h]; !found || total > old {
					through[h] = total
				}
			}
		})
		want := slices.DeleteFunc(slices.Clone(lattice), func(h hypothesis) bool { return through[h] < best-beam })
		if got := prune(lattice, last, beam); !slices.Equal(got, want) ||
			sumOf(bestPath(lattice, last), hypothesis.total) != best {
			t.Fatalf("kept %v, want %v; the best path is %v", got, want, bestPath(lattice, last))
		}
	})
}

func TestBestSentencesMatchBruteForce(t *testing.T) {
	eachCase(func(random *rand.Rand, v *vocabulary, lattice []hypothesis, last int) {
		table := map[string]float64{}
		pair := func(before, word string) float64 {
			if key := before + " " + word; table[key] == 0 {
				table[key] = onGrid(-1 - 3*random.Float64())
			}
			return table[before+" "+word]
		}
		_, g := v.wordGraph(lattice, last, 100)
		all, totals := sentencesOf(g, 0), map[string]float64{}
		for text, scores := range all {
			totals[text] = scores[0]
		}
		for _, text := range slices.Sorted(maps.Keys(all)) {
			before := boundary
			for _, word := range append(strings.Fields(text), boundary) {
				totals[text], before = totals[text]+pair(before, word), word
			}
		}
		n := 1 + random.IntN(8)
		want := slices.SortedFunc(maps.Values(totals), func(a, b float64) int { return cmp.Compare(b, a) })
		var got []float64
		for _, s := range g.best(n, pair) {
			text := strings.Join(s.Words, " ")
			if total, found := totals[text]; !found || s.Score != total || s.Acoustic != all[text][0] {
				t.Fatalf("%v is wrong, or comes twice", s)
			}
			delete(totals, text)
			got = append(got, s.Score)
		}
		if want = want[:min(n, len(want))]; !slices.Equal(got, want) {
			t.Fatalf("the best score %v, want %v", got, want)
		}
	})
}

func TestClosestPathAndPronunciationMatchBruteForce(t *testing.T) {
	eachCase(func(random *rand.Rand, v *vocabulary, lattice []hypothesis, last int) {
		said := slices.Concat(
			v.entries[random.IntN(len(v.entries))].syllables,
			v.entries[random.IntN(len(v.entries))].syllables,
		)
		_, g := v.wordGraph(lattice, last, 100)
		best := g.best(1, func(_, _ string) float64 { return 0 })[0]
		pronounced, found, fewest := v.pronounce(lattice, last, best.Words), false, math.MaxInt
		eachPath(lattice, 0, last, nil, func(path []hypothesis) {
			var heard []syllable
			for _, h := range path {
				heard = append(heard, v.entries[h.unit].syllables...)
			}
			fewest = min(fewest, phones.Compare(said, heard).Wrong())
			found = found || slices.Equal(heard, pronounced) && sumOf(path, acousticScore) == best.Acoustic
		})
		if got := v.closest(lattice, last, said); got.Wrong() != fewest || !found {
			t.Fatalf("the closest has %+v, want %d errors; the best path's syllables were found: %v", got, fewest, found)
		}
	})
}

func TestWordLatticeMatchesBruteForce(t *testing.T) {
	eachCase(func(random *rand.Rand, v *vocabulary, _ []hypothesis, last int) {
		syllables, heard, tones := randomLattice(random, last, len(v.bases)), make([]heardPhone, last), toneEvidence{}
		for i := range heard {
			// Later phones are shorter, so a syllable takes the tones of its first.
			heard[i] = heardPhone{start: 100 * i, end: 100*i + 50 - i}
			tones.syllables = append(tones.syllables, prosody.Syllable{Start: heard[i].start, End: heard[i].end})
			tones.scores = append(tones.scores, []float64{0, float64(random.IntN(5) - 2)})
		}
		var all []hypothesis
		for from := range last {
			for to := from + 1; to <= last; to++ {
				for i, e := range v.entries {
					best := hypothesis{from, to, int32(i), impossible, 0}
					eachPath(syllables, from, to, nil, func(path []hypothesis) {
						score := sumOf(path, acousticScore)
						if slices.EqualFunc(path, e.syllables, func(h hypothesis, s syllable) bool {
							score += tones.scores[h.from][s.tone]
							return h.unit == s.base
						}) {
							best.score = max(best.score, score)
						}
					})
					all = append(all, best)
				}
			}
		}
		got, want := v.wordLattice(syllables, heard, tones), prune(all, last, wordBeam)
		slices.SortFunc(got, func(a, b hypothesis) int { return cmp.Or(a.from-b.from, a.to-b.to, int(a.unit-b.unit)) })
		if !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestSyllableHMMMatchesBruteForce(t *testing.T) {
	var best func(m syllableHMM, heard []heardPhone) float64
	best = func(m syllableHMM, heard []heardPhone) float64 {
		if len(m) == 0 {
			return []float64{0, impossible}[min(len(heard), 1)]
		}
		found, own := m[0].skip+best(m[1:], heard), 0.0
		for n, h := range heard {
			own += [][]float64{m[0].first, m[0].again}[min(n, 1)][h.index]
			found = max(found, own+best(m[1:], heard[n+1:]))
		}
		return found
	}
	random := rand.New(rand.NewPCG(1, 1))
	score := func() float64 { return logarithm(random.Float64()) }
	for range 300 {
		m, heard := make(syllableHMM, 1+random.IntN(4)), make([]heardPhone, 1+random.IntN(maxSyllablePhones))
		for i := range m {
			m[i] = &phoneState{score(), []float64{score(), score(), score()}, []float64{score(), score(), score()}}
		}
		for i := range heard {
			heard[i].index = random.IntN(3)
		}
		scores := make([]float64, len(heard))
		m.score(scores, heard)
		for n, got := range scores {
			if want := best(m, heard[:n+1]); got != want {
				t.Fatalf("%d phones score %v, want %v", n+1, got, want)
			}
		}
	}
}

func TestJoinMatchesBruteForce(t *testing.T) {
	var most func(a, b []prosody.Syllable) int
	most = func(a, b []prosody.Syllable) int {
		if len(a) == 0 || len(b) == 0 {
			return 0
		}
		return max(most(a[1:], b), most(a, b[1:]), overlap(a[0], b[0])+most(a[1:], b[1:]))
	}
	random := rand.New(rand.NewPCG(1, 1))
	cut := func() (all []prosody.Syllable) {
		end := 0
		for range random.IntN(7) {
			start := end + random.IntN(2)*random.IntN(4)
			end = start + 1 + random.IntN(9)
			all = append(all, prosody.Syllable{Start: start, End: end})
		}
		return all
	}
	for range 500 {
		syllables, segments, frames := cut(), cut(), 0
		matches := join(syllables, segments)
		for i, m := range matches {
			if frames += overlap(syllables[m.syllable], segments[m.segment]); i > 0 &&
				(m.syllable >= matches[i-1].syllable || m.segment >= matches[i-1].segment) {
				t.Fatalf("%v is not one to one", matches)
			}
		}
		if want := most(syllables, segments); frames != want {
			t.Fatalf("%v and %v overlap by %d, want %d", syllables, segments, frames, want)
		}
	}
}
