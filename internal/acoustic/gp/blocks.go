package gp

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/wire"
)

// layout is a process's points, and how a context tree divides them into blocks.
type layout struct {
	target            Target
	means, deviations []float32 // of the outputs
	points            points
	ends              []int32 // of each block's points
	tree              *tree.Tree
	blockOf           []int32 // for each leaf
}

func (l *layout) size() int { return len(l.means) }

// Blocks returns the number of blocks.
func (l *layout) Blocks() int { return len(l.ends) }

// Points returns the number of points.
func (l *layout) Points() int { return l.points.len() }

func (l *layout) block(b int) (s span) {
	if b > 0 {
		s.from = int(l.ends[b-1])
	}
	s.to = int(l.ends[b])
	return s
}

// divide sorts the examples by leaf. A block is a largest subtree that has at most
// limit points. A leaf with more is cut up, and new contexts go to its first part.
func (e *Examples) divide(s *Script, fields []int, limit int) (err error) {
	units := e.units(s)
	tier := e.target.blockTier()
	contextOf := func(u span) question.Answers {
		return s.answersOf(s.firsts[tier][s.unitOf[tier][e.points.phones[u.from]]])
	}
	if e.tree, err = e.grow(units, contextOf, s.words, fields, float64(limit)/8); err != nil {
		return err
	}
	members := make([][]int, e.tree.Leaves())
	for _, u := range units {
		leaf := e.tree.Leaf(contextOf(u))
		for i := u.from; i < u.to; i++ {
			members[leaf] = append(members[leaf], i)
		}
	}
	order := slices.Concat(members...)
	outputs := make([]float32, 0, len(e.outputs))
	for _, i := range order {
		outputs = append(outputs, e.outputs[i*e.size():][:e.size()]...)
	}
	e.points, e.outputs = e.points.pick(order), outputs

	starts := []int{0} // of each leaf's points
	for _, own := range members {
		starts = append(starts, starts[len(starts)-1]+len(own))
	}
	var visit func(at tree.Child, leaves span)
	visit = func(at tree.Child, leaves span) {
		from, count := starts[leaves.from], starts[leaves.to]-starts[leaves.from]
		if count > limit && !at.IsLeaf() {
			node := e.tree.Nodes[at]
			middle := firstLeaf(e.tree, node.Yes)
			visit(node.No, span{leaves.from, middle})
			visit(node.Yes, span{middle, leaves.to})
			return
		}
		e.blockOf = append(e.blockOf, slices.Repeat([]int32{int32(len(e.ends))}, leaves.to-leaves.from)...)
		parts := max(1, (count+limit-1)/limit)
		for part := range parts {
			e.ends = append(e.ends, int32(from+(part+1)*count/parts))
		}
	}
	visit(e.tree.Root(), span{0, len(members)})
	return nil
}

func firstLeaf(t *tree.Tree, at tree.Child) int {
	for !at.IsLeaf() {
		at = t.Nodes[at].No
	}
	return at.Index()
}

// grow clusters units by their outputs' means and slopes, into leaves of at least minPoints.
func (e *Examples) grow(units []span, contextOf func(span) question.Answers,
	words int, fields []int, minPoints float64) (*tree.Tree, error) {
	if len(units) == 0 {
		return &tree.Tree{}, nil
	}
	const floor = 0.1
	dim := 2 * e.size()
	table := tree.Table{Contexts: &tree.Contexts{Speakers: make([]int32, len(units)), Words: words}}
	problem := &tree.Problem{
		Layout: tree.Layout{Gaussians: 1, Dim: dim}, Questions: len(fields), MinOccupancy: minPoints, Quorum: 1,
		Floor: slices.Repeat([]float64{floor}, dim), Squares: slices.Repeat([]float64{1}, dim),
		Cohort: []int32{0}, Occupancy: []float64{float64(e.Points())},
	}
	for q, field := range fields {
		if field < 0 {
			problem.Barred = append(problem.Barred, int32(q))
		}
	}
	for _, u := range units {
		n := float32(u.to - u.from)
		row := make([]float32, problem.Width())
		row[0] = n
		for i := u.from; i < u.to; i++ {
			ramp := 2 * (float32(2*(i-u.from)+1)/n - 1)
			for d, y := range e.outputs[i*e.size():][:e.size()] {
				row[1+2*d] += y / n
				row[2+2*d] += y * ramp / n
			}
		}
		for d, mean := range row[1:][:dim] {
			problem.Squares[d] += float64(n * mean * mean)
		}
		table.Moments = append(table.Moments, row...)
		table.Contexts.Answers = append(table.Contexts.Answers, contextOf(u)...)
	}
	return tree.Grow(problem, []tree.Table{table})
}

func (l *layout) write(w *wire.Writer) {
	w.Int(int(l.target))
	wire.PutSlice(w, l.means)
	wire.PutSlice(w, l.deviations)
	l.points.write(w)
	wire.PutSlice(w, l.ends)
	l.tree.Write(w)
	wire.PutSlice(w, l.blockOf)
}

func readLayout(r *wire.Reader) layout {
	l := layout{
		target: Target(r.IntIn(0, int(Targets)-1)),
		means:  wire.Slice[float32](r), deviations: wire.Slice[float32](r),
		points: readPoints(r), ends: wire.Slice[int32](r),
		tree: tree.ReadTree(r, 64*maxWords), blockOf: wire.Slice[int32](r),
	}
	r.Check(0 < l.size() && l.size() <= maxOutputs && len(l.deviations) == l.size() &&
		numeric.Bounded(maxMagnitude, l.means...) && numeric.Within(l.deviations, 0, maxMagnitude),
		"its scales are malformed")
	valid := len(l.ends) > 0 && int(l.ends[len(l.ends)-1]) == l.Points() &&
		len(l.blockOf) == l.tree.Leaves() && numeric.Within(l.blockOf, 0, int32(len(l.ends)-1))
	for b := range l.ends {
		s := l.block(b)
		valid = valid && s.from <= s.to && s.to-s.from <= maxPoints
	}
	r.Check(valid, "its blocks are malformed")
	return l
}

func (l *layout) fits(s *Script) bool {
	return l.points.fit(s) &&
		!slices.ContainsFunc(l.tree.Nodes, func(n tree.Node) bool { return int(n.Question) >= 64*s.words })
}
