package question

import "strings"

// matcher finds the literal core of every distinct pattern in one pass over a
// context, with an Aho-Corasick automaton, and checks the rest of a pattern
// only where its core occurs.
type matcher struct {
	column   [256]uint16 // of each byte in a state; 1 for bytes in no core
	states   []int32     // per state: an index into found, then the next state's offset per column
	found    [][]*pattern
	coreless []*pattern
}

// pattern is one distinct pattern.
type pattern struct {
	text       string
	body       string // text less its outer stars
	coreEnd    int    // where in body the core ends
	start, end bool   // body is anchored there
	literal    bool   // the core is the whole body
	innerStar  bool
	questions  []answerBits
}

type answerBits struct {
	word int
	bits uint64
}

// longestCore bounds the automaton's size.
const longestCore = 16

func newPattern(text string) (p *pattern, core string) {
	body := strings.Trim(text, "*")
	for run := range strings.FieldsFuncSeq(body, func(r rune) bool { return r == '*' || r == '?' }) {
		if len(run) > len(core) {
			core = run
		}
	}
	core = core[:min(len(core), longestCore)]
	return &pattern{
		text: text, body: body, coreEnd: strings.Index(body, core) + len(core),
		start: text[0] != '*', end: text[len(text)-1] != '*',
		literal: core == body, innerStar: strings.Contains(body, "*"),
	}, core
}

func newMatcher(questions []Question) matcher {
	var m matcher
	var patterns []*pattern
	var cores []string
	known := map[string]*pattern{}
	for i, q := range questions {
		for _, text := range q.Patterns {
			p := known[text]
			if p == nil {
				var core string
				p, core = newPattern(text)
				known[text] = p
				if core == "" {
					m.coreless = append(m.coreless, p)
				} else {
					patterns, cores = append(patterns, p), append(cores, core)
				}
			}
			if n := len(p.questions); n == 0 || p.questions[n-1].word != i/64 {
				p.questions = append(p.questions, answerBits{word: i / 64})
			}
			p.questions[len(p.questions)-1].bits |= 1 << (i % 64)
		}
	}
	m.link(m.buildTrie(patterns, cores))
	return m
}

// buildTrie enters the cores, and returns the size of a state.
func (m *matcher) buildTrie(patterns []*pattern, cores []string) (size int) {
	size = 2
	for b := range m.column {
		m.column[b] = 1
	}
	for _, core := range cores {
		for _, b := range []byte(core) {
			if m.column[b] == 1 {
				m.column[b] = uint16(size)
				size++
			}
		}
	}
	m.states, m.found = make([]int32, size), make([][]*pattern, 1)
	for i, core := range cores {
		state := 0
		for _, b := range []byte(core) {
			edge := state + int(m.column[b])
			if m.states[edge] == 0 {
				m.states[edge] = int32(len(m.states))
				m.states = append(m.states, make([]int32, size)...)
			}
			state = int(m.states[edge])
		}
		m.report(state, patterns[i])
	}
	return size
}

func (m *matcher) report(state int, patterns ...*pattern) {
	if m.states[state] == 0 {
		m.states[state] = int32(len(m.found))
		m.found = append(m.found, nil)
	}
	m.found[m.states[state]] = append(m.found[m.states[state]], patterns...)
}

// link makes the trie an automaton: breadth first, each state inherits the
// missing edges and the patterns of its longest proper suffix.
func (m *matcher) link(size int) {
	type visit struct{ state, suffix int }
	for queue := []visit{{}}; len(queue) > 0; queue = queue[1:] {
		v := queue[0]
		if inherited := m.states[v.suffix]; inherited != 0 {
			m.report(v.state, m.found[inherited]...)
		}
		for column := 1; column < size; column++ {
			var fallback int32
			if v.state != 0 {
				fallback = m.states[v.suffix+column]
			}
			if next := m.states[v.state+column]; next != 0 {
				queue = append(queue, visit{int(next), int(fallback)})
			} else {
				m.states[v.state+column] = fallback
			}
		}
	}
}

func (m *matcher) answer(context string, into Answers) {
	states, state := m.states, 0
	for i := range len(context) {
		state = int(states[state+int(m.column[context[i]])])
		if found := states[state]; found != 0 {
			for _, p := range m.found[found] {
				if p.matchesAround(context, i+1) {
					p.affirm(into)
				}
			}
		}
	}
	for _, p := range m.coreless {
		if match(p.text, context) {
			p.affirm(into)
		}
	}
}

func (p *pattern) affirm(into Answers) {
	for _, q := range p.questions {
		into[q.word] |= q.bits
	}
}

// matchesAround reports whether p matches, given that its core ends at coreEnd.
func (p *pattern) matchesAround(context string, coreEnd int) bool {
	if p.innerStar {
		return match(p.text, context)
	}
	start := coreEnd - p.coreEnd
	end := start + len(p.body)
	if start < 0 || end > len(context) || p.start && start > 0 || p.end && end < len(context) {
		return false
	}
	if !p.literal {
		for i := range len(p.body) {
			if b := p.body[i]; b != '?' && b != context[start+i] {
				return false
			}
		}
	}
	return true
}

// Match reports whether an HTS pattern matches the whole of a context.
func Match(pattern, context string) bool { return match(pattern, context) }

// match takes len(pattern) × len(text) steps at worst: only the latest star
// ever needs to take more.
func match(pattern, text string) bool {
	p, t, afterStar, starEnd := 0, 0, -1, 0
	for t < len(text) {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			p++
			afterStar, starEnd = p, t
		case p < len(pattern) && (pattern[p] == '?' || pattern[p] == text[t]):
			p++
			t++
		case afterStar >= 0:
			starEnd++
			p, t = afterStar, starEnd
		default:
			return false
		}
	}
	return strings.TrimLeft(pattern[p:], "*") == ""
}
