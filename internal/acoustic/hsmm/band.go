package hsmm

import "github.com/tutti-speech/tutti/internal/kernel/segment"

// span is the frame boundaries from first to last, inclusive.
type span struct{ first, last int }

func (s span) size() int { return s.last - s.first + 1 }

func (s span) shifted(by int) span { return span{s.first + by, s.last + by} }

// within returns what s shares with other; its size is below 1 if that is nothing.
func (s span) within(other span) span {
	return span{max(s.first, other.first), min(s.last, other.last)}
}

// hull returns the least span that holds both.
func (s span) hull(other span) span { return span{min(s.first, other.first), max(s.last, other.last)} }

func (l *lattice) setMargins(margin int) {
	for j := range l.nodes {
		l.nodes[j].margin = margin
	}
}

// bandAround lets each state end within its margin of an earlier alignment,
// and a little further where that only fills a vector.
func (l *lattice) bandAround(previous Alignment) {
	for j := range previous.Earliest {
		margin := l.nodes[j+1].margin
		band := span{int(previous.Earliest[j]) - margin, int(previous.Latest[j]) + margin}
		spare := segment.RoundUp(band.size(), segment.Lanes64) - band.size()
		l.nodes[j+1].band = span{band.first - spare/2, band.last + (spare+1)/2}
	}
}

// widen raises the margins where the posterior touched the band. The rise fades
// by a frame a state to either side, since a state cannot move far alone.
func (l *lattice) widen() {
	nodes := l.nodes[1:]
	for j := range nodes {
		if nodes[j].touched {
			nodes[j].margin = max(nodes[j].margin, min(4*nodes[j].margin, widestMargin))
		}
		if j > 0 {
			nodes[j].margin = max(nodes[j].margin, nodes[j-1].margin-1)
		}
	}
	for j := len(nodes) - 2; j >= 0; j-- {
		nodes[j].margin = max(nodes[j].margin, nodes[j+1].margin-1)
	}
}

// bandWithinPhones pins each phone's end to ends and frees its inner states.
func (l *lattice) bandWithinPhones(ends []int32) {
	start := 0
	for j := range ends {
		end := int(ends[j-j%States+States-1])
		l.nodes[j+1].band = span{start, end}
		if j%States == States-1 {
			l.nodes[j+1].band.first, start = end, end
		}
	}
}

// prune narrows each band to the ends that lie on a whole path, and reports
// whether there is one.
func (l *lattice) prune() bool { return pruneBetween(l.nodes, span{0, 0}, span{l.frames, l.frames}) }

// pruneBetween prunes a chain of states that begins within starts and finishes within ends.
func pruneBetween(nodes []node, starts, ends span) bool {
	nodes[0].ends, nodes[len(nodes)-1].band = starts, ends
	for j := 1; j < len(nodes); j++ {
		n, before := &nodes[j], nodes[j-1].ends
		n.ends = span{max(n.band.first, before.first+1), min(n.band.last, before.last+n.duration.Most)}
		if n.ends.size() < 1 {
			return false
		}
	}
	for j := len(nodes) - 1; j > 0; j-- {
		n, before := &nodes[j], &nodes[j-1].ends
		*before = span{max(before.first, n.ends.first-n.duration.Most), min(before.last, n.ends.last-1)}
	}
	return true
}

// pruneOrAdmit prunes bands that leave a path, and first mends those that do not.
func (l *lattice) pruneOrAdmit() {
	if !l.prune() {
		l.admitPath()
		l.prune()
	}
}

// longest returns the most frames that the chain of states can cover.
func (l *lattice) longest() int {
	total := 0
	for j := 1; j < len(l.nodes); j++ {
		total += l.nodes[j].duration.Most
	}
	return total
}

// admitPath stretches the bands over one allowed path near their centres. The
// utterance must fit the chain of states.
func (l *lattice) admitPath() {
	end, longestRest := 0, l.longest()
	for j := 1; j < len(l.nodes); j++ {
		n := &l.nodes[j]
		longestRest -= n.duration.Most
		earliest := max(end+1, l.frames-longestRest)
		latest := min(end+n.duration.Most, l.frames-(len(l.nodes)-1-j))
		end = min(max((n.band.first+n.band.last)/2, earliest), latest)
		n.band = span{min(n.band.first, end), max(n.band.last, end)}
	}
}
