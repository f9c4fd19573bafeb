package phones

import (
	"math"
	"slices"
)

// network is the paths that a search considers. Its first nodes are junctions, which take no
// time and lead only to later nodes. Every other node is a state, and lasts one step or more.
type network struct {
	nodes     []node
	junctions int32   // paths start at the last
	finals    []int32 // where paths end; nil if anywhere
	// A path is dropped once it is a beam below the best, or a window of nodes away from it.
	beam   float64
	window int32
}

type node struct {
	density
	opens int32 // the phone whose head it is, or noPhone
	arcs  []arc
}

const noPhone = -1

type arc struct {
	to     int32
	weight float32
}

func newNetwork(junctions int, beam float64, window int32) *network {
	nodes := slices.Repeat([]node{{opens: noPhone}}, junctions)
	return &network{nodes: nodes, junctions: int32(junctions), beam: beam, window: window}
}

func (n *network) start() int32 { return n.junctions - 1 }

// chain adds states in a row, and returns the first and the last.
func (n *network) chain(densities ...density) (first, last int32) {
	first = int32(len(n.nodes))
	for i, d := range densities {
		n.nodes = append(n.nodes, node{density: d, opens: noPhone})
		last = first + int32(i)
		if d.state%states == head {
			n.nodes[last].opens = d.state / states
		}
		if i > 0 {
			n.join(last-1, last, 0)
		}
	}
	return first, last
}

func (n *network) join(from, to int32, weight float64) {
	n.nodes[from].arcs = append(n.nodes[from].arcs, arc{to, float32(weight)})
}

var impossible = math.Inf(-1)

// traceback is the phones of a path, from the last backwards. Those that no token
// holds are garbage-collected, so a long search needs little more memory than its result.
type traceback struct {
	phone, start int
	before       *traceback
}

// token is the best path into a node.
type token struct {
	score     float64
	weights   float64 // the arcs' part of the score
	traceback *traceback
	node      int32
	entered   bool // at this step
}

// search is the Viterbi algorithm, a step at a time.
type search struct {
	*network
	steps   int
	active  []token
	floor   float64 // of the beam
	next    []token // by node; all are impossible between steps
	reached []int32 // the states in next
}

func newSearch(n *network) *search {
	s := &search{network: n, floor: impossible, next: slices.Repeat([]token{{score: impossible}}, len(n.nodes))}
	s.next[n.start()] = token{node: n.start()}
	return s
}

// step takes the scores of the next step.
func (s *search) step(scores scores) {
	s.reached = s.reached[:0]
	for _, t := range s.active {
		t.entered = false
		s.offer(t)
		s.leave(&t)
	}
	for i := range s.junctions {
		if t := &s.next[i]; t.score > impossible {
			s.leave(t)
			t.score = impossible
		}
	}
	best, bestScore := int32(0), impossible
	for _, i := range s.reached {
		t := &s.next[i]
		t.score += float64(scores.of(s.nodes[i].density))
		if t.score > bestScore {
			best, bestScore = i, t.score
		}
	}
	s.active, s.floor = s.active[:0], bestScore-s.beam
	for _, i := range s.reached {
		t := &s.next[i]
		if t.score > s.floor && max(i-best, best-i) <= s.window {
			if phone := s.nodes[i].opens; t.entered && phone != noPhone {
				t.traceback = &traceback{int(phone), s.steps, t.traceback}
			}
			s.active = append(s.active, *t)
		}
		t.score = impossible
	}
	s.steps++
}

func (s *search) leave(t *token) {
	for _, a := range s.nodes[t.node].arcs {
		if weight := float64(a.weight); t.score+weight > s.floor {
			s.offer(token{t.score + weight, t.weights + weight, t.traceback, a.to, true})
		}
	}
}

func (s *search) offer(t token) {
	if held := &s.next[t.node]; t.score > held.score {
		if held.score == impossible && t.node >= s.junctions {
			s.reached = append(s.reached, t.node)
		}
		*held = t
	}
}

// best returns the best path that ends now. Its score is impossible if there is none.
func (s *search) best() token {
	best := token{score: impossible}
	for _, t := range s.active {
		if t.score > best.score && (s.finals == nil || slices.Contains(s.finals, t.node)) {
			best = t
		}
	}
	return best
}
