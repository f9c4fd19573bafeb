package phones

import (
	"math"
	"slices"
)

// network is the paths that a search considers. Nodes are the cores of phones,
// and between two lie a tail and a head: those of a link, or else those of a gate
// out to the hub and of another gate in. Every path starts and ends at the hub.
// A state lasts one step or more, and is named by its column among the scores.
type network struct {
	nodes          []node
	links          []link // in order of the node that they lead to
	entries, exits []gate
	loops          bool // whether a path may pass through the hub
}

type node struct {
	phone    int // whose core's columns follow its head's, phone*states
	endLinks int // its links end here
}

type link struct {
	from, tail, head int32
	weight           float32
}

type gate struct {
	node   int
	weight float64
}

func (n *network) addNode(phone int, links ...link) {
	n.links = append(n.links, links...)
	n.nodes = append(n.nodes, node{phone, len(n.links)})
}

var impossible = math.Inf(-1)

// traceback is the phones of a path, from the last backwards. Those that no token
// holds are garbage-collected, so a long search needs little more memory than its result.
type traceback struct {
	phone, start int
	before       *traceback
}

// token is the best path into a state.
type token struct {
	score     float64
	traceback *traceback // ends with the phone before, in a head
	start     int        // of a head
}

// advance moves on a step: the state is entered or stayed in, whichever is better.
func (t *token) advance(entering *token, weight float64, score float32) (entered bool) {
	entered = entering.score+weight > t.score
	if entered {
		t.score = entering.score + weight
		t.traceback = entering.traceback
	}
	t.score += float64(score)
	return entered
}

// searchWindow is how many nodes around the best path's are searched in a network that
// does not loop. It is about 20 s of speech each way, and keeps time linear.
const searchWindow = 1024

// search is the Viterbi algorithm, a step at a time.
type search struct {
	*network
	steps         int
	hub           token
	first         int // of the nodes that are searched
	core          [][cores]token
	leaving       []token    // the last of each core, a step ago
	between       [][2]token // the tail and the head of each link
	entry, exit   []token
	previousEntry []token // for each node, the head of its entry a step ago
}

func newSearch(n *network) *search {
	dead := token{score: impossible}
	return &search{
		network:       n,
		core:          slices.Repeat([][cores]token{[...]token{dead, dead}}, len(n.nodes)),
		leaving:       slices.Repeat([]token{dead}, len(n.nodes)),
		between:       slices.Repeat([][2]token{{dead, dead}}, len(n.links)),
		entry:         slices.Repeat([]token{dead}, len(n.entries)),
		exit:          slices.Repeat([]token{dead}, len(n.exits)),
		previousEntry: slices.Repeat([]token{dead}, len(n.nodes)),
	}
}

// step takes the scores of the next step.
func (s *search) step(scores []float32) {
	end := len(s.nodes)
	if !s.loops {
		end = min(end, s.first+searchWindow)
	}
	for i := s.first; i < end; i++ {
		s.leaving[i] = s.core[i][cores-1]
	}
	s.stepGates(scores)
	best, bestScore := s.first, impossible
	for i := s.first; i < end; i++ {
		s.stepNode(i, scores)
		if score := s.core[i][0].score; score > bestScore {
			best, bestScore = i, score
		}
	}
	if end < len(s.nodes) && best > s.first+searchWindow/2 {
		s.leaving[s.first].score = impossible
		s.first++
	}
	s.steps++
}

func (s *search) stepGates(scores []float32) {
	for i, g := range s.entries {
		t := &s.entry[i]
		s.previousEntry[g.node] = *t
		if t.advance(&s.hub, g.weight, scores[s.nodes[g.node].phone*states+head]) {
			t.start = s.steps
		}
	}
	s.hub = token{score: impossible}
	for i, g := range s.exits {
		s.exit[i].advance(&s.leaving[g.node], g.weight, scores[s.nodes[g.node].phone*states+tail])
	}
	if s.loops {
		s.hub = s.best()
	}
}

func (s *search) stepNode(i int, scores []float32) {
	n, from := s.nodes[i], 0
	if i > 0 {
		from = s.nodes[i-1].endLinks
	}
	arriving, between := s.previousEntry[i], s.between[from:n.endLinks]
	for j, l := range s.links[from:n.endLinks] {
		tail, head := &between[j][0], &between[j][1]
		if head.score > arriving.score {
			arriving = *head
		}
		if head.advance(tail, 0, scores[l.head]) {
			head.start = s.steps
		}
		tail.advance(&s.leaving[l.from], float64(l.weight), scores[l.tail])
	}
	core, own := &s.core[i], scores[n.phone*states+head+1:]
	for k := cores - 1; k > 0; k-- {
		core[k].advance(&core[k-1], 0, own[k])
	}
	if core[0].advance(&arriving, 0, own[0]) {
		core[0].traceback = &traceback{n.phone, arriving.start, arriving.traceback}
	}
}

// best returns the best path that ends now. Its score is impossible if there is none.
func (s *search) best() token {
	best := token{score: impossible}
	for _, t := range s.exit {
		if t.score > best.score {
			best = t
		}
	}
	return best
}
