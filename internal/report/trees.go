package report

import (
	"fmt"
	"slices"
)

// The geometry of a drawn tree, in pixels.
const (
	maxLevels      = 5
	nodeWidth      = 176
	columnWidth    = nodeWidth + 52
	rowHeight      = 50
	nodeHeight     = 40
	spineIndent    = 24
	maxBranchWidth = 16
	nodeRunes      = 22
)

// A stream gathers the trees of its states.
type stream struct {
	Name   string
	Leaves int
	Trees  []drawing
}

// A drawing shows the top of a tree, from left to right, "yes" above "no".
// A chain of fixed splits runs straight down instead, so it takes one column.
type drawing struct {
	Tree
	Open          bool
	Bar           percent // of the largest tree's leaves
	Width, Height int
	Nodes         []node
	Branches      []branch
}

// A node without a question stands for leaves that the report was not given.
type node struct {
	Split
	X, Y int // the middle of its left side
}

type branch struct {
	Answer, Path string
	X, Y, Width  int
}

func (node) BoxWidth() int { return nodeWidth }

// FixedSplits counts the chain at the top of the tree.
func (d drawing) FixedSplits() (n int) {
	for s := d.Top; s != nil && s.Fixed; s = s.No {
		n++
	}
	return n
}

// Short fits the question into its box.
func (n node) Short() string {
	if runes := []rune(n.Question); len(runes) > nodeRunes {
		return string(runes[:nodeRunes/2-1]) + "…" + string(runes[len(runes)-nodeRunes/2:])
	}
	return n.Question
}

func layOutForest(trees []Tree) (forest []stream) {
	largest := 0
	for _, t := range trees {
		largest = max(largest, t.Leaves)
	}
	for _, t := range trees {
		i := slices.IndexFunc(forest, func(s stream) bool { return s.Name == t.Stream })
		if i < 0 {
			i = len(forest)
			forest = append(forest, stream{Name: t.Stream})
		}
		d := drawing{Tree: t, Bar: share(float64(t.Leaves), float64(largest))}
		if t.Top != nil {
			d.Open = len(forest[i].Trees) == 0
			d.place(*t.Top, 0)
		}
		forest[i].Leaves += t.Leaves
		forest[i].Trees = append(forest[i].Trees, d)
	}
	return forest
}

// place gives each tip a row, and puts a split midway between its children.
func (d *drawing) place(s Split, level int) node {
	n := node{Split: s, X: 1 + level*columnWidth}
	d.Width = max(d.Width, n.X+nodeWidth+1)
	switch {
	case s.Yes == nil && s.No == nil || level+1 == maxLevels:
		n.Y = d.Height + rowHeight/2
		d.Height += rowHeight
	case s.Fixed:
		yes := d.place(s.child(s.Yes, s.No), level+1)
		n.Y = yes.Y
		d.join(n, yes, "yes")
		if rest := s.child(s.No, s.Yes); rest.Fixed {
			d.descend(n, d.place(rest, level))
		} else {
			d.descend(n, d.place(rest, level+1))
		}
	default:
		yes := d.place(s.child(s.Yes, s.No), level+1)
		no := d.place(s.child(s.No, s.Yes), level+1)
		n.Y = (yes.Y + no.Y) / 2
		d.join(n, yes, "yes")
		d.join(n, no, "no")
	}
	d.Nodes = append(d.Nodes, n)
	return n
}

// child returns c or, if that is nil, s minus the sibling.
func (s Split) child(c, sibling *Split) Split {
	if c != nil {
		return *c
	}
	return Split{Leaves: max(s.Leaves-sibling.Leaves, 1), Occupancy: s.Occupancy - sibling.Occupancy}
}

func (d *drawing) join(from, to node, answer string) {
	start := from.X + nodeWidth
	middle := (start + to.X) / 2
	width := d.thickness(to)
	labelY := to.Y - width/2 - 5
	if to.Y > from.Y {
		labelY = to.Y + width/2 + 13
	}
	path := fmt.Sprintf("M%d %dC%d %d %d %d %d %d", start, from.Y, middle, from.Y, middle, to.Y, to.X, to.Y)
	d.Branches = append(d.Branches, branch{answer, path, to.X - 4, labelY, width})
}

// descend draws a fixed split's "no": down to the next one, or down and across to the rest of the tree.
func (d *drawing) descend(from, to node) {
	x := from.X + spineIndent
	top := from.Y + nodeHeight/2
	width := d.thickness(to)
	if to.X == from.X {
		bottom := to.Y - nodeHeight/2
		path := fmt.Sprintf("M%d %dV%d", x, top, bottom)
		d.Branches = append(d.Branches, branch{"no", path, x + width/2 + 18, (top+bottom)/2 + 3, width})
		return
	}
	path := fmt.Sprintf("M%d %dV%dq0 16 16 16H%d", x, top, to.Y-16, to.X)
	d.Branches = append(d.Branches, branch{"no", path, to.X - 4, to.Y + width/2 + 13, width})
}

func (d *drawing) thickness(to node) int {
	return 1 + int(share(to.Occupancy, d.Top.Occupancy)*maxBranchWidth/100)
}
