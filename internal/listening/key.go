// Package listening writes blind listening tests of synthetic speech, and scores
// the answer sheets that come back.
package listening

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
)

// The bounds of a test.
const (
	MaxVariants  = 8
	MaxSentences = 100
	maxPairs     = 280 // ten sentences for each pair of eight variants
)

const keyFormat = 1

// Key says what each file of a test holds. Listeners must not see it.
type Key struct {
	Format    int  `json:"format"`
	Synthetic bool `json:"synthetic"`
	// Code follows from the rest. It is in every file's name, so that no sheet can be scored by another test's key.
	Code      string     `json:"code"`
	Variants  []Variant  `json:"variants"`
	Tones     []string   `json:"tones,omitempty"`
	Sentences []Sentence `json:"sentences"`
	Trials    []Trial    `json:"trials"`
}

// Variant is a voice under test.
type Variant struct {
	Name  string `json:"name"`
	Model string `json:"model_sha256"`
}

// Sentence is what every variant says. It has no syllables if its labels mark none.
type Sentence struct {
	Source    string     `json:"source"`
	Text      string     `json:"text"`
	Syllables []Syllable `json:"syllables,omitempty"`
}

// Syllable is what a listener judges in the test of tones.
type Syllable struct {
	Phones string `json:"phones"`
	Tone   string `json:"tone"`
}

// Trial is one file: a sentence by one variant for the test of tones, or by two for that of preference.
type Trial struct {
	File     string `json:"file"`
	Sentence int    `json:"sentence"`
	Variants []int  `json:"variants"`
}

func (t Trial) paired() bool { return len(t.Variants) == 2 }

// Design lays out both tests. Each pair of variants is heard in both orders alternately.
func Design(variants []Variant, tones []string, sentences []Sentence, random *rand.Rand) *Key {
	var singles, pairs []Trial
	for s, sentence := range sentences {
		for v := range variants {
			if len(sentence.Syllables) > 0 {
				singles = append(singles, Trial{Sentence: s, Variants: []int{v}})
			}
		}
	}
	n, places := len(variants), random.Perm(len(variants))
	each := min(len(sentences), maxPairs/max(n*(n-1)/2, 1))
	for a := range n {
		for b := range a {
			for turn := range each {
				order := []int{places[a], places[b]}
				if (a+b+turn)%2 == 1 { // so that odd turns even out for each variant, too
					slices.Reverse(order)
				}
				pairs = append(pairs, Trial{Sentence: len(pairs) % len(sentences), Variants: order})
			}
		}
	}
	for _, trials := range [][]Trial{singles, pairs} {
		random.Shuffle(len(trials), func(i, j int) { trials[i], trials[j] = trials[j], trials[i] })
	}

	k := &Key{Format: keyFormat, Synthetic: true, Variants: variants, Tones: tones, Sentences: sentences}
	k.Trials = slices.Concat(singles, pairs)
	content, _ := json.Marshal(k) // it holds only strings and integers
	sum := sha256.Sum256(content)
	k.Code = fmt.Sprintf("%x", sum[:3])
	for i := range k.Trials {
		test, number := toneTest, i+1
		if k.Trials[i].paired() {
			test, number = preferenceTest, number-len(singles)
		}
		k.Trials[i].File = fmt.Sprintf("%s-%03d-synthetic-%s.wav", test, number, k.Code)
	}
	return k
}

// ReadKey reads the key that Write left.
func ReadKey(path string) (*Key, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	k := &Key{}
	invalid := func(t Trial) bool {
		return t.Sentence < 0 || t.Sentence >= len(k.Sentences) || len(t.Variants) != 1 && !t.paired() ||
			slices.Min(t.Variants) < 0 || slices.Max(t.Variants) >= len(k.Variants)
	}
	err = json.Unmarshal(data, k)
	if k.Format > keyFormat {
		return nil, fmt.Errorf("%s was written by a newer tutti; upgrade this one", path)
	}
	if err != nil || len(k.Trials) == 0 || len(k.Variants) > MaxVariants || slices.ContainsFunc(k.Trials, invalid) {
		return nil, fmt.Errorf("%s is not the key of a listening test; "+
			"give the sweep's folder first, and then the sheets", path)
	}
	return k, nil
}
