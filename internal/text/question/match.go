package question

import "strings"

// matcher finds a literal keyword of every distinct pattern in one pass over a
// context, with an Aho-Corasick automaton, and checks the rest of a pattern only
// where its keyword occurs. A regexp for each pattern takes about 40 times the CPU time.
type matcher struct {
	column    [256]uint16 // of each byte in a state; 1 for bytes in no keyword
	states    []int32     // per state: an index into outputs, then the next state's offset per column
	outputs   []output
	noKeyword []*pattern
}

// output is the patterns with one keyword.
type output struct {
	patterns   []*pattern // without an inner star
	starred    []*pattern
	outputLink int32 // the next keyword that ends where this one does, as an index into outputs
}

type pattern struct {
	text       string
	body       string // text less its outer stars
	keyword    string // the start of its longest literal run
	keywordEnd int    // where in body the keyword ends
	start, end bool   // body is anchored there
	literal    bool   // the keyword is the whole body
	innerStar  bool
	questions  []answerBits
}

type answerBits struct {
	word int
	bits uint64
}

// maxKeywordBytes bounds the automaton's size.
const maxKeywordBytes = 16

func newPattern(text string) *pattern {
	body, keyword := strings.Trim(text, "*"), ""
	for run := range strings.FieldsFuncSeq(body, func(r rune) bool { return r == '*' || r == '?' }) {
		if len(run) > len(keyword) {
			keyword = run
		}
	}
	keyword = keyword[:min(len(keyword), maxKeywordBytes)]
	return &pattern{
		text: text, body: body, keyword: keyword, keywordEnd: strings.Index(body, keyword) + len(keyword),
		start: text[0] != '*', end: text[len(text)-1] != '*',
		literal: keyword == body, innerStar: strings.Contains(body, "*"),
	}
}

func distinctPatterns(questions []Question) (patterns []*pattern) {
	known := map[string]*pattern{}
	for i, q := range questions {
		for _, text := range q.Patterns {
			p := known[text]
			if p == nil {
				p = newPattern(text)
				known[text] = p
				patterns = append(patterns, p)
			}
			if n := len(p.questions); n == 0 || p.questions[n-1].word != i/64 {
				p.questions = append(p.questions, answerBits{word: i / 64})
			}
			p.questions[len(p.questions)-1].bits |= 1 << (i % 64)
		}
	}
	return patterns
}

func newMatcher(patterns []*pattern) (m matcher) {
	m.link(m.buildTrie(patterns))
	return m
}

// buildTrie enters the keywords, and returns the size of a state.
func (m *matcher) buildTrie(patterns []*pattern) (size int) {
	size = 2
	for b := range m.column {
		m.column[b] = 1
	}
	for _, p := range patterns {
		for _, b := range []byte(p.keyword) {
			if m.column[b] == 1 {
				m.column[b] = uint16(size)
				size++
			}
		}
	}
	m.states, m.outputs = make([]int32, size), make([]output, 1)
	for _, p := range patterns {
		state := 0
		for _, b := range []byte(p.keyword) {
			edge := state + int(m.column[b])
			if m.states[edge] == 0 {
				m.states[edge] = int32(len(m.states))
				m.states = append(m.states, make([]int32, size)...)
			}
			state = int(m.states[edge])
		}
		m.addOutput(state, p)
	}
	return size
}

func (m *matcher) addOutput(state int, p *pattern) {
	if state == 0 {
		m.noKeyword = append(m.noKeyword, p)
		return
	}
	if m.states[state] == 0 {
		m.states[state] = int32(len(m.outputs))
		m.outputs = append(m.outputs, output{})
	}
	if e := &m.outputs[m.states[state]]; p.innerStar {
		e.starred = append(e.starred, p)
	} else {
		e.patterns = append(e.patterns, p)
	}
}

// link makes the trie an automaton: breadth first, each state inherits the
// missing edges and the patterns of its longest proper suffix.
func (m *matcher) link(size int) {
	type visit struct{ state, suffix int }
	for queue := []visit{{}}; len(queue) > 0; queue = queue[1:] {
		v := queue[0]
		if own, inherited := m.states[v.state], m.states[v.suffix]; own != 0 {
			m.outputs[own].outputLink = inherited
		} else {
			m.states[v.state] = inherited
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
		for found := states[state]; found != 0; found = m.outputs[found].outputLink {
			e := &m.outputs[found]
			for _, p := range e.patterns {
				if p.matchesAround(context, i+1) {
					p.setAnswers(into)
				}
			}
			// These search the whole context, so once is enough.
			if len(e.starred) > 0 && !strings.Contains(context[:i], e.starred[0].keyword) {
				matchEach(e.starred, context, into)
			}
		}
	}
	matchEach(m.noKeyword, context, into)
}

func matchEach(patterns []*pattern, context string, into Answers) {
	for _, p := range patterns {
		if Match(p.text, context) {
			p.setAnswers(into)
		}
	}
}

func (p *pattern) setAnswers(into Answers) {
	for _, q := range p.questions {
		into[q.word] |= q.bits
	}
}

// matchesAround reports whether p, which has no inner star, matches, given that its keyword ends at keywordEnd.
func (p *pattern) matchesAround(context string, keywordEnd int) bool {
	start := keywordEnd - p.keywordEnd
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
// It takes len(pattern) × len(context) steps at worst: only the latest star
// ever needs to take more.
func Match(pattern, context string) bool {
	p, t := 0, 0
	afterStar, starEnd := -1, 0
	for t < len(context) {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			p++
			afterStar, starEnd = p, t
		case p < len(pattern) && (pattern[p] == '?' || pattern[p] == context[t]):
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
