package tree

import (
	"cmp"
	"slices"

	"github.com/tutti-speech/tutti/internal/text/question"
)

// Grow grows a whole tree, with all its rows in memory.
func Grow(p *Problem, tables []Table) (*Tree, error) {
	trees, err := Finish(p, Frontier{}, Group{0}, tables)
	if err != nil {
		return nil, err
	}
	return trees[0], nil
}

// Finish grows the subtree of each leaf of group, and ignores rows of other leaves.
func Finish(p *Problem, f Frontier, group Group, tables []Table) ([]*Tree, error) {
	positions, err := f.positions(p, group)
	if err != nil {
		return nil, err
	}
	scopes, err := f.scopes(p.Rule())
	if err != nil {
		return nil, err
	}
	members := make([][]int32, len(group))
	var rows []row
	err = p.eachRow(inMemory(tables...), func(r row) error {
		if position := positions[f.Tree.Leaf(r.answers)]; position >= 0 {
			members[position] = append(members[position], int32(len(rows)))
			rows = append(rows, r)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	b, err := newBatch(p, newGrid(p), rows)
	if err != nil {
		return nil, err
	}
	g := grower{
		batch: b, rule: p.Rule(), scorer: newScorer(p, b.grid), words: p.words(),
		scores:  newNodeScores(p.Rule()),
		counted: make([]uint64, p.Rule().Cohorts*p.words()),
		moved:   make([]int32, len(rows)),
	}
	trees := make([]*Tree, len(group))
	for i, leaf := range group {
		if trees[i], err = g.growTree(members[i], scopes[leaf]); err != nil {
			return nil, err
		}
	}
	return trees, nil
}

const (
	// maxCachedBytes bounds the class tables kept for sibling subtraction.
	maxCachedBytes = 16 << 20

	// minCachedRows is the fewest rows for which subtracting is faster than summing again.
	minCachedRows = 100
)

// grower grows subtrees depth first.
type grower struct {
	*batch
	rule    Rule
	scorer  *scorer
	words   int
	blocked blockedCounts

	// These are for the current node.
	scores  nodeScores
	counted []uint64 // per cohort, the questions for which it counts
	moved   []int32
}

func (g *grower) growTree(members []int32, s scope) (*Tree, error) {
	if !slices.IsSorted(g.cohort) {
		slices.SortStableFunc(members, func(a, b int32) int { return cmp.Compare(g.cohort[a], g.cohort[b]) })
	}
	root := &branch{open: true, scope: s}
	g.blocked = nil
	if err := g.grow(root, members, g.rule.unbarred(), g.noTables(), g.noTables()); err != nil {
		return nil, err
	}
	t, _ := root.flatten()
	t.Blocked = g.blocked
	return t, nil
}

func (g *grower) noTables() []*classTable { return make([]*classTable, g.rule.Cohorts) }

// grow grows the subtree of b from the questions that are still live. Per cohort,
// cached may have b's class sums, and parent its parent's. Subtracting b's rows from
// those leaves the sums of b's sibling, which is why the smaller child goes first.
func (g *grower) grow(b *branch, members, live []int32, cached, parent []*classTable) error {
	if !b.open {
		live = nil
	}
	g.scores.fixed = g.scores.fixed[:0]
	if b.scope.onChain() {
		g.scores.fixed = g.scores.fixed[:len(g.rule.Fixed)]
	}
	if err := g.score(members, live, cached, parent); err != nil {
		return err
	}
	if !b.splitOrClose(g.rule, &g.scores, live, &g.blocked, g.countedBy) {
		for _, t := range cached {
			if t != nil {
				g.release(t)
			}
		}
		return nil
	}
	live = slices.DeleteFunc(slices.Clone(live), func(q int32) bool {
		return !g.rule.viable(&g.scores, &g.scores.candidates[q])
	})
	small, large := b.no, b.yes
	few, many := g.partition(members, b.question)
	if len(few) > len(many) {
		small, large = large, small
		few, many = many, few
	}
	if err := g.grow(small, few, live, g.noTables(), cached); err != nil {
		return err
	}
	return g.grow(large, many, live, cached, g.noTables())
}

func (g *grower) countedBy(cohort int) question.Answers { return g.counted[cohort*g.words:][:g.words] }

// score fills g.scores, and leaves in cached the class sums worth keeping.
func (g *grower) score(members, live []int32, cached, parent []*classTable) error {
	g.scores.occupancy, g.scores.rows = 0, 0
	clear(g.scores.candidates)
	clear(g.scores.fixed)
	clear(g.scores.present)
	clear(g.counted)
	for cohort, rows := range g.byCohort(members) {
		t := cached[cohort]
		if t == nil {
			t = g.sum(rows)
		}
		if parent[cohort] != nil {
			g.subtract(parent[cohort], t)
		}
		if err := g.scorer.scoreClasses(&g.scores, g.countedBy(cohort), cohort, &g.families, t, live); err != nil {
			return err
		}
		cached[cohort] = t
		if len(rows) < minCachedRows || g.inUse*8*len(t.sums) > maxCachedBytes {
			g.release(t)
			cached[cohort] = nil
		}
	}
	return nil
}

// partition divides members in place, keeping their order.
func (g *grower) partition(members []int32, q int32) (no, yes []int32) {
	answers, moved := g.answers[q/64], g.moved
	noes, yeses := 0, 0
	for _, row := range members {
		answer := int(answers[row] >> (q & 63) & 1)
		members[noes], moved[yeses] = row, row
		noes += 1 - answer
		yeses += answer
	}
	copy(members[noes:], moved[:yeses])
	return members[:noes], members[noes:]
}
