package decode

import "slices"

// Sentence is a path through a word graph.
type Sentence struct {
	Words []string
	// Score is Acoustic, plus the log probability of the words by the bigram.
	Score, Acoustic float64
}

// partial is a sentence so far, from its last word backwards.
type partial struct {
	score  float64
	arc    *Arc
	before *partial
}

func (p partial) total() float64 { return p.score }

// best returns up to n sentences, the best first. It is exact, as it keeps n for
// each node and last word. They all differ if the graph is determinised.
func (g Graph) best(n int, language func(before, word string) float64) (sentences []Sentence) {
	type arrival struct {
		word     string
		partials []partial
	}
	arrivals := make([][]arrival, g.Nodes)
	arrivals[0] = []arrival{{boundary, []partial{{}}}}
	for i := range g.Arcs {
		a := &g.Arcs[i]
		if i > 0 && g.Arcs[i-1].From != a.From {
			arrivals[g.Arcs[i-1].From] = nil
		}
		at := slices.IndexFunc(arrivals[a.To], func(other arrival) bool { return other.word == a.Word })
		if at < 0 {
			at = len(arrivals[a.To])
			arrivals[a.To] = append(arrivals[a.To], arrival{word: a.Word})
		}
		into := &arrivals[a.To][at].partials
		for _, from := range arrivals[a.From] {
			step := a.Score + language(from.word, a.Word)
			for k := range from.partials {
				p := partial{from.partials[k].score + step, a, &from.partials[k]}
				if len(*into) == n && p.score <= (*into)[n-1].score {
					break
				}
				*into = keepBest(*into, p, n)
			}
		}
	}
	for _, end := range arrivals[g.Nodes-1][0].partials {
		s := Sentence{Score: end.score, Acoustic: end.arc.Score}
		for p := end.before; p.arc != nil; p = p.before {
			s.Words = append(s.Words, p.arc.Word)
			s.Acoustic += p.arc.Score
		}
		slices.Reverse(s.Words)
		sentences = append(sentences, s)
	}
	return sentences
}
