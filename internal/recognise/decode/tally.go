package decode

import "github.com/tutti-speech/tutti/internal/recognise/phones"

// Tally compares what was recognised with the transcripts. Tallies add. A level
// that the voice or the corpus lacks has nothing Said.
type Tally struct {
	Phones phones.Errors `json:"phones"` // without pauses
	// Syllables are those of the best sentence, with their tones.
	Syllables phones.Errors `json:"syllables"`
	// WithoutClassifier is Syllables when only the lexicon and the bigram choose tones.
	WithoutClassifier phones.Errors `json:"without_classifier"`
	// Toneless is Syllables without regard to tones.
	Toneless phones.Errors `json:"toneless"`
	// Closest is Syllables for the graph's path that is closest to the transcript.
	// Its Right counts the syllables that the graph holds.
	Closest phones.Errors `json:"closest"`
	Words   phones.Errors `json:"words"`
	Lattice Size          `json:"lattice"`
	Graph   Size          `json:"graph"`
}

// Size is that of a lattice or a graph.
type Size struct {
	Nodes int `json:"nodes"`
	Arcs  int `json:"arcs"`
}

func (g Graph) size() Size { return Size{g.Nodes, len(g.Arcs)} }

func (s *Size) add(other Size) {
	s.Nodes += other.Nodes
	s.Arcs += other.Arcs
}

// Add adds other to t.
func (t *Tally) Add(other Tally) {
	t.Phones.Add(other.Phones)
	t.Syllables.Add(other.Syllables)
	t.WithoutClassifier.Add(other.WithoutClassifier)
	t.Toneless.Add(other.Toneless)
	t.Closest.Add(other.Closest)
	t.Words.Add(other.Words)
	t.Lattice.add(other.Lattice)
	t.Graph.add(other.Graph)
}

// closest returns the fewest errors in syllables of any path through a word lattice.
func (v *vocabulary) closest(lattice []hypothesis, last int, said []syllable) phones.Errors {
	reached := map[int]phones.Comparison[syllable]{0: phones.NewComparison(said)}
	for i, h := range lattice {
		if i > 0 && lattice[i-1].from != h.from {
			delete(reached, lattice[i-1].from)
		}
		c := reached[h.from]
		for _, s := range v.entries[h.unit].syllables {
			c = c.After(s)
		}
		reached[h.to] = reached[h.to].Or(c)
	}
	return reached[last].Errors()
}

func withoutTones(syllables []syllable) []int32 {
	bases := make([]int32, len(syllables))
	for i, s := range syllables {
		bases[i] = s.base
	}
	return bases
}
