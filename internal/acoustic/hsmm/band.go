package hsmm

import "github.com/tutti-speech/tutti/internal/kernel/segment"

// span is the frame boundaries from first to last, inclusive.
type span struct{ first, last int }

func (s span) size() int { return s.last - s.first + 1 }

func (s span) shifted(by int) span { return span{s.first + by, s.last + by} }

// within returns the intersection of s and other. Its size is below 1 if it is empty.
func (s span) within(other span) span {
	return span{max(s.first, other.first), min(s.last, other.last)}
}

// hull returns the smallest span that holds both.
func (s span) hull(other span) span { return span{min(s.first, other.first), max(s.last, other.last)} }

func (l *lattice) setMargins(margin int) {
	for j := range l.nodes {
		l.nodes[j].margin = margin
	}
}

// bandAround lets each state end within its margin of an earlier alignment.
// Bands are padded to whole vectors, which costs nothing.
func (l *lattice) bandAround(previous Alignment) {
	for j := range previous.Earliest {
		margin := l.nodes[j+1].margin
		band := span{int(previous.Earliest[j]) - margin, int(previous.Latest[j]) + margin}
		spare := segment.RoundUp(band.size(), segment.Lanes64) - band.size()
		l.nodes[j+1].band = span{band.first - spare/2, band.last + (spare+1)/2}
	}
}

// widenMargins raises the margins where the posterior touched the band. A state cannot
// move far alone, so its neighbours get one frame less for each state of distance.
func (l *lattice) widenMargins() {
	nodes := l.nodes[1:]
	for j := range nodes {
		if nodes[j].touched {
			nodes[j].margin = max(nodes[j].margin, min(4*nodes[j].margin, maxMargin))
		}
		if j > 0 {
			nodes[j].margin = max(nodes[j].margin, nodes[j-1].margin-1)
		}
	}
	for j := len(nodes) - 2; j >= 0; j-- {
		nodes[j].margin = max(nodes[j].margin, nodes[j+1].margin-1)
	}
}

// bandWithinPhones fixes each phone's end, and lets its inner states end anywhere in it.
func (l *lattice) bandWithinPhones(ends []int32) {
	start := 0
	for j := range ends {
		end := int(ends[j-j%States+States-1])
		l.nodes[j+1].band = span{start, end}
		if j%States == States-1 {
			l.nodes[j+1].band.first = end
			start = end
		}
	}
}

// prune narrows each band to the ends that lie on a whole path, and reports
// whether there is one.
func (l *lattice) prune() bool { return pruneBetween(l.nodes, span{0, 0}, span{l.frames, l.frames}) }

// pruneBetween prunes a chain of states that begins within starts and finishes within ends.
func pruneBetween(nodes []node, starts, ends span) bool {
	nodes[0].ends = starts
	nodes[len(nodes)-1].band = ends
	for j := 1; j < len(nodes); j++ {
		n, before := &nodes[j], nodes[j-1].ends
		n.ends = n.band.within(span{before.first + 1, before.last + n.duration.Max})
		if n.ends.size() < 1 {
			return false
		}
	}
	for j := len(nodes) - 1; j > 0; j-- {
		nodes[j-1].ends = nodes[j-1].ends.within(nodes[j].startsOf(nodes[j].ends))
	}
	return true
}

// pruneOrExtend prunes the bands, after extending them if they leave no path.
func (l *lattice) pruneOrExtend() {
	if !l.prune() {
		l.extendBands()
		l.prune()
	}
}

// longest returns the most frames that the chain of states can cover.
func (l *lattice) longest() int {
	total := 0
	for j := 1; j < len(l.nodes); j++ {
		total += l.nodes[j].duration.Max
	}
	return total
}

// extendBands extends the bands to cover one allowed path near their centres. The
// utterance must fit the chain of states.
func (l *lattice) extendBands() {
	end, longestRest := 0, l.longest()
	for j := 1; j < len(l.nodes); j++ {
		n := &l.nodes[j]
		longestRest -= n.duration.Max
		earliest := max(end+1, l.frames-longestRest)
		latest := min(end+n.duration.Max, l.frames-(len(l.nodes)-1-j))
		end = min(max((n.band.first+n.band.last)/2, earliest), latest)
		n.band = n.band.hull(span{end, end})
	}
}
