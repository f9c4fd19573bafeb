package tree

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/text/question"
)

// Growth directs the growing of one large tree by stateless jobs. It sees gains,
// never statistics. While there is a Frontier, jobs score it:
//
//	Score, for each range of cohorts; or for a cohort too large for one job,
//	Accumulate over its tables, Tally.Add and Tally.Score;
//	then Gains.Add and Growth.Advance.
//
// Then the leaves are small enough for jobs to finish them:
//
//	Growth.Subtrees; Partition over the tables; Finish for each group; Growth.Graft.
type Growth struct {
	rule    Rule
	jobRows int
	root    *branch
	blocked blockedCounts
}

// NewGrowth starts a tree of totalRows rows, for jobs that hold jobRows.
func NewGrowth(rule Rule, totalRows, jobRows int) *Growth {
	return &Growth{rule: rule, jobRows: jobRows, root: &branch{rows: totalRows, open: totalRows > 1 && rule.Questions > 0}}
}

// NewGrowthFrom is NewGrowth for growing on from the leaves of a tree, under a rule without fixed
// splits. It has no Frontier. The leaves are grouped as if they had equal shares of the rows.
func NewGrowthFrom(rule Rule, top *Tree, totalRows, jobRows int) *Growth {
	root := unflatten(top, top.Root())
	_, leaves := root.flatten()
	for _, leaf := range leaves {
		leaf.open, leaf.rows = rule.Questions > 0, min(totalRows/len(leaves), jobRows)
	}
	return &Growth{rule: rule, jobRows: jobRows, root: root}
}

// Frontier is a partial tree, and the leaves of it that are to be scored.
type Frontier struct {
	Tree Tree  `json:"tree"`
	Open []int `json:"open,omitempty"`

	// Scopes tells Finish each leaf's position among the fixed splits. Only
	// Growth.Subtrees sets it.
	Scopes []scope `json:"scopes,omitempty"`
}

// Group lists leaves of a Frontier's tree that one job finishes.
type Group []int

// positions checks p and f, and returns each leaf's index in leaves, or -1.
func (f *Frontier) positions(p *Problem, leaves []int) ([]int, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	if !f.Tree.valid(p.Questions) {
		return nil, errors.New("the frontier's tree is malformed")
	}
	positions := slices.Repeat([]int{-1}, f.Tree.Leaves())
	for position, leaf := range leaves {
		if leaf < 0 || leaf >= len(positions) || positions[leaf] >= 0 {
			return nil, fmt.Errorf("leaf %d is repeated, or not in the frontier's tree", leaf)
		}
		positions[leaf] = position
	}
	return positions, nil
}

// scopes checks and returns the scope of each leaf.
func (f *Frontier) scopes(r Rule) ([]scope, error) {
	if len(f.Scopes) == 0 && (len(r.Fixed) == 0 || len(f.Tree.Nodes) == 0) {
		return make([]scope, f.Tree.Leaves()), nil
	}
	if len(f.Scopes) != f.Tree.Leaves() || slices.ContainsFunc(f.Scopes, func(s scope) bool { return !s.valid(r) }) {
		return nil, errors.New("the frontier's scopes are missing or malformed")
	}
	return f.Scopes, nil
}

// Frontier returns the open leaves that are too large for one job, and whether
// there are any.
func (g *Growth) Frontier() (Frontier, bool) {
	f, _ := g.frontier()
	return f, len(f.Open) > 0
}

func (g *Growth) frontier() (f Frontier, leaves []*branch) {
	t, leaves := g.root.flatten()
	f.Tree = *t
	for i, leaf := range leaves {
		if leaf.open && leaf.rows > g.jobRows {
			f.Open = append(f.Open, i)
		}
	}
	return f, leaves
}

// Advance splits or closes each open leaf of the Frontier, given the gains of all
// cohorts. After an error nothing has changed.
func (g *Growth) Advance(gains *Gains) error {
	if err := g.rule.check(); err != nil {
		return err
	}
	f, leaves := g.frontier()
	if !gains.fits(len(f.Open), g.rule.Questions, len(g.rule.Fixed), g.rule.Cohorts) {
		return errors.New("the gains are for another frontier")
	}
	for cohort, counted := range gains.counted {
		if len(counted) == 0 {
			return fmt.Errorf("the gains lack cohort %d", cohort)
		}
	}
	for i, leaf := range f.Open {
		if got, want := gains.nodes[i].rows, leaves[leaf].rows; got != want {
			return fmt.Errorf("the gains cover %d rows of a leaf that has %d", got, want)
		}
	}
	questions := g.rule.unbarred()
	for i, leaf := range f.Open {
		counted := func(cohort int) question.Answers { return gains.countedBy(cohort, i) }
		leaves[leaf].splitOrClose(g.rule, &gains.nodes[i], questions, &g.blocked, counted)
	}
	return nil
}

// Subtrees returns the tree so far, and its open leaves packed into groups. Once
// no Frontier is left, a group has at most jobRows rows.
func (g *Growth) Subtrees() (Frontier, []Group) {
	t, leaves := g.root.flatten()
	f := Frontier{Tree: *t}
	var open []int
	for i, leaf := range leaves {
		if len(g.rule.Fixed) > 0 {
			f.Scopes = append(f.Scopes, leaf.scope)
		}
		if leaf.open {
			open = append(open, i)
		}
	}
	// First fit, largest first.
	slices.SortStableFunc(open, func(a, b int) int { return cmp.Compare(leaves[b].rows, leaves[a].rows) })
	var groups []Group
	var rows []int
	for _, leaf := range open {
		i := slices.IndexFunc(rows, func(held int) bool { return held+leaves[leaf].rows <= g.jobRows })
		if i < 0 {
			i = len(groups)
			groups = append(groups, nil)
			rows = append(rows, 0)
		}
		groups[i] = append(groups[i], leaf)
		rows[i] += leaves[leaf].rows
	}
	return f, groups
}

// Graft returns the whole tree, given what Finish returned for each group of Subtrees.
func (g *Growth) Graft(subtrees [][]*Tree) (*Tree, error) {
	f, groups := g.Subtrees()
	if !slices.EqualFunc(groups, subtrees, func(group Group, trees []*Tree) bool { return len(group) == len(trees) }) {
		return nil, errors.New("the subtrees do not match the groups")
	}
	root := unflatten(&f.Tree, f.Tree.Root())
	blocked := slices.Clone(g.blocked)
	_, leaves := root.flatten()
	for i, group := range groups {
		for j, leaf := range group {
			t := subtrees[i][j]
			if t == nil || !t.valid(g.rule.Questions) || len(t.Blocked) > g.rule.Cohorts {
				return nil, errors.New("a subtree is malformed")
			}
			*leaves[leaf] = *unflatten(t, t.Root())
			for cohort, nodes := range t.Blocked {
				blocked.add(g.rule, cohort, nodes)
			}
		}
	}
	t, _ := root.flatten()
	t.Blocked = blocked
	return t, nil
}
