package tree

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// bruteForce follows the comment on Problem word for word.
type bruteForce struct {
	*Problem
	table   Table
	tree    Tree
	leaves  Child
	cohorts int

	excusals int // of a cohort from a subtree
}

// score returns the likelihood and the occupancy of a cohort's share of rows.
func (b *bruteForce) score(rows []int, cohort int) (score, occupancy float64) {
	values := b.Gaussians * b.Dim
	counts, sums, squares := make([]float64, b.Gaussians), make([]float64, values), make([]float64, values)
	shared := slices.Index(b.Cohort, int32(cohort))+1 < len(b.Cohort) &&
		b.Cohort[slices.Index(b.Cohort, int32(cohort))+1] == int32(cohort)
	for _, i := range rows {
		speaker, row := b.table.Contexts.Speakers[i], b.table.Moments[i*b.Width():]
		if int(b.Cohort[speaker]) != cohort {
			continue
		}
		occupancy += float64(row[0])
		for g := range b.Gaussians {
			n, means, variances := gaussianOf(b.Layout, row, g)
			counts[g] += n
			for d := range means {
				mean := float64(means[d])
				if shared && b.Offsets != nil {
					mean -= b.Offsets[speaker][g*b.Dim+d]
				}
				sums[g*b.Dim+d] += n * mean
				squares[g*b.Dim+d] += n * (float64(variances[d]) + mean*mean)
			}
		}
	}
	for g, n := range counts {
		for d := g * b.Dim; n > 0 && d < (g+1)*b.Dim; d++ {
			score -= 0.5 * n * (1 + math.Log(2*math.Pi*max(squares[d]/n-sums[d]*sums[d]/n/n, b.Floor[d])))
		}
		for _, count := range []float64{n, occupancy - n} {
			if b.MultiSpace && count > 0 {
				score += count * math.Log(count/occupancy)
			}
		}
	}
	return score, occupancy
}

type trial struct {
	Node
	net      float64
	no, yes  []int
	lacking  []int
	fullGain float64 // of all cohorts
}

func (b *bruteForce) try(rows []int, q int, whole []float64) (t trial, enough bool) {
	for _, row := range rows {
		if b.table.Contexts.Row(row).Yes(q) {
			t.yes = append(t.yes, row)
		} else {
			t.no = append(t.no, row)
		}
	}
	var allYes, allNo float64
	for cohort := range b.cohorts {
		yes, yesOccupancy := b.score(t.yes, cohort)
		no, noOccupancy := b.score(t.no, cohort)
		allYes, allNo = allYes+yesOccupancy, allNo+noOccupancy
		t.fullGain += yes + no - whole[cohort]
		if least := min(yesOccupancy, noOccupancy); least == 0 || least < b.MinCohortOccupancy {
			t.lacking = append(t.lacking, cohort)
			continue
		}
		root := 0.0
		for speaker, c := range b.Cohort {
			if int(c) == cohort {
				root += b.Occupancy[speaker]
			}
		}
		t.Gain += yes + no - whole[cohort]
		t.net += yes + no - whole[cohort] - b.Factor*0.5*float64(b.Width()-1)*max(0, math.Log(root))
	}
	t.Question, t.Occupancy = int32(q), allYes+allNo
	return t, min(allYes, allNo) >= b.MinOccupancy
}

func (b *bruteForce) wholes(rows []int) []float64 {
	whole := make([]float64, b.cohorts)
	for cohort := range whole {
		whole[cohort], _ = b.score(rows, cohort)
	}
	return whole
}

func (b *bruteForce) node(n Node, no, yes func() Child) Child {
	index := len(b.tree.Nodes)
	b.tree.Nodes = append(b.tree.Nodes, Node{})
	n.No, n.Yes = no(), yes()
	b.tree.Nodes[index] = n
	return Child(index)
}

// chain asks the fixed questions that are left, and then grows a subtree.
func (b *bruteForce) chain(rows []int, fixed []int32) Child {
	for i, q := range fixed {
		if t, _ := b.try(rows, int(q), b.wholes(rows)); len(t.no) > 0 && len(t.yes) > 0 {
			t.Gain = t.fullGain
			return b.node(
				t.Node,
				func() Child { return b.chain(t.no, fixed[i+1:]) },
				func() Child { return b.chain(t.yes, nil) },
			)
		}
	}
	var excused []int
	for cohort := range b.cohorts {
		if _, occupancy := b.score(rows, cohort); len(b.tree.Nodes) > 0 &&
			(occupancy == 0 || occupancy < 2*b.MinCohortOccupancy) {
			excused = append(excused, cohort)
		}
	}
	b.excusals += len(excused)
	return b.grow(rows, excused)
}

func (b *bruteForce) grow(rows, excused []int) Child {
	const tie = 1e-5
	whole, voters := b.wholes(rows), b.cohorts-len(excused)
	var best, bestOfAll trial
	for q := range b.Questions {
		if slices.Contains(b.Barred, int32(q)) {
			continue
		}
		t, enough := b.try(rows, q, whole)
		if enough && t.net > bestOfAll.net+tie {
			bestOfAll = t
		}
		if enough && t.net > best.net+tie && float64(b.cohorts-len(t.lacking)) >= b.Quorum*float64(voters) {
			best = t
		}
	}
	if bestOfAll.net > best.net+tie {
		b.tree.Blocked = append(b.tree.Blocked, make([]int32, b.cohorts-len(b.tree.Blocked))...)
		for _, cohort := range bestOfAll.lacking {
			if !slices.Contains(excused, cohort) {
				b.tree.Blocked[cohort]++
			}
		}
	}
	if best.net == 0 {
		b.leaves++
		return ^(b.leaves - 1)
	}
	return b.node(
		best.Node,
		func() Child { return b.grow(best.no, excused) },
		func() Child { return b.grow(best.yes, excused) },
	)
}

func growByBruteForce(p *Problem, t Table) (tree *Tree, excusals int) {
	b := bruteForce{Problem: p, table: t, cohorts: p.Rule().Cohorts}
	rows := make([]int, len(t.Contexts.Speakers))
	for i := range rows {
		rows[i] = i
	}
	b.chain(rows, p.Fixed)
	return &b.tree, b.excusals
}

func nearlyEqual(a, b *Tree, tolerance float64) bool {
	return slices.Equal(a.Blocked, b.Blocked) && slices.EqualFunc(a.Nodes, b.Nodes, func(m, n Node) bool {
		return m.Question == n.Question && m.No == n.No && m.Yes == n.Yes &&
			math.Abs(m.Gain-n.Gain) <= tolerance && math.Abs(m.Occupancy-n.Occupancy) <= tolerance
	})
}

func TestGrowMatchesBruteForce(t *testing.T) {
	var pooledNodes, sharedNodes, blockedTrees int
	for seed := range uint64(64) {
		p, table := randomProblem(seed)
		want, _ := growByBruteForce(p, table)
		grown := map[kernel.Level][]byte{}
		testkit.EachLevel(func(level kernel.Level) {
			got := must(Grow(p, cut(table, p.Width(), 37)))
			if !nearlyEqual(got, want, 1e-4) {
				t.Fatalf("seed %d, %v:\n got %v\nwant %v", seed, level, got, want)
			}
			grown[level] = encodeTree(got)
		})
		if wide, ok := grown[kernel.AVX512]; ok && !bytes.Equal(wide, grown[kernel.AVX2]) {
			t.Errorf("seed %d: AVX2 and AVX-512 differ", seed)
		}
		if p.Rule().Cohorts == 1 {
			pooledNodes += len(want.Nodes)
		} else {
			sharedNodes += len(want.Nodes)
		}
		blockedTrees += min(1, len(want.Blocked))
	}
	if pooledNodes < 300 || sharedNodes < 300 || blockedTrees < 10 {
		t.Errorf(
			"the cases are too easy: %d pooled nodes, %d shared, %d trees blocked",
			pooledNodes,
			sharedNodes,
			blockedTrees,
		)
	}
}

func TestSharedTreeOfOneSpeakerIsPooled(t *testing.T) {
	p, table, _, _ := oracleProblem(t, "lf0_s2", logF0)
	pooled := must(Grow(p, []Table{table}))
	p.Cohort, p.Offsets = Cohorts([]int{9000}, 0, 0), [][]float64{{5, 1, 1}}
	p.MinOccupancy, p.MinCohortOccupancy = 0, p.MinOccupancy
	if shared := must(Grow(p, []Table{table})); !bytes.Equal(encodeTree(shared), encodeTree(pooled)) {
		t.Errorf("shared %v, pooled %v", shared, pooled)
	}
}

func TestOrderOfTablesMakesNoDifference(t *testing.T) {
	for seed := range uint64(16) {
		p, table := randomProblem(seed)
		tables := cut(table, p.Width(), 11)
		slices.Reverse(tables)
		if !bytes.Equal(encodeTree(must(Grow(p, tables))), encodeTree(must(Grow(p, []Table{table})))) {
			t.Errorf("seed %d: the trees differ", seed)
		}
	}
}

func TestNothingToSplit(t *testing.T) {
	for name, change := range map[string]func(p *Problem, t *Table){
		"no rows":      func(_ *Problem, t *Table) { *t = Table{Contexts: &Contexts{}} },
		"no questions": func(p *Problem, t *Table) { p.Questions, t.Contexts.Words, t.Contexts.Answers = 0, 0, nil },
		"no occupancy": func(_ *Problem, t *Table) { clear(t.Moments) },
		"huge factor":  func(p *Problem, _ *Table) { p.Factor = 1e300 },
		"digital silence without a floor": func(p *Problem, t *Table) {
			clear(p.Floor)
			clear(t.Moments)
			p.Offsets, p.Factor = nil, 0
			for i := 0; i < len(t.Moments); i += p.Width() {
				t.Moments[i] = 3
			}
		},
	} {
		for seed := range uint64(8) {
			p, table := randomProblem(seed)
			change(p, &table)
			describe(p, table)
			if got := must(Grow(p, []Table{table})); got.Leaves() != 1 {
				t.Errorf("%s, seed %d: %d leaves", name, seed, got.Leaves())
			}
		}
	}
}

func TestUnitsMakeNoDifference(t *testing.T) {
	for _, scale := range []float32{0x1p-40, 0x1p40} {
		p, table, _, _ := oracleProblem(t, "mgc_s4", spectrum)
		want := must(Grow(p, []Table{table}))
		for row := range slices.Chunk(table.Moments, p.Width()) {
			_, means, variances := gaussianOf(p.Layout, row, 0)
			for d := range means {
				means[d], variances[d] = means[d]*scale, variances[d]*scale*scale
			}
		}
		for d := range p.Floor {
			p.Floor[d] *= float64(scale * scale)
		}
		describe(p, table)
		if got := must(Grow(p, []Table{table})); !nearlyEqual(got, want, 1e-5) {
			t.Errorf("scaled by %g: got %v, want %v", scale, got, want)
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	nan := float32(math.NaN())
	for _, c := range []struct {
		want   string
		change func(p *Problem, t *Table)
	}{
		{"not finite", func(_ *Problem, t *Table) { t.Moments[0], t.Moments[1], t.Moments[2] = 1, 1, nan }},
		{"not finite", func(_ *Problem, t *Table) { t.Moments[0] = nan }},
		{"exceed", func(p *Problem, _ *Table) { clear(p.Occupancy) }},
		{"exceed", func(p *Problem, _ *Table) { p.Offsets, p.Squares[0], p.Floor[0] = nil, 0, 0 }},
		{"negative occupancy", func(_ *Problem, t *Table) { t.Moments[0] = -1 }},
		{"moments for", func(_ *Problem, t *Table) { t.Moments = t.Moments[1:] }},
		{"no contexts", func(_ *Problem, t *Table) { t.Contexts = nil }},
		{"not among", func(_ *Problem, t *Table) { t.Contexts.Speakers[0] = 99 }},
		{"answers to", func(p *Problem, _ *Table) { p.Questions += 64 }},
		{"floors", func(p *Problem, _ *Table) { p.Floor[0] = math.NaN() }},
		{"quorum", func(p *Problem, _ *Table) { p.Quorum = 1.5 }},
		{"ascend", func(p *Problem, _ *Table) { p.Cohort[0] = 1 }},
		{"offsets", func(p *Problem, _ *Table) { p.Offsets = [][]float64{{1}} }},
		{"question -1 is not among", func(p *Problem, _ *Table) { p.Fixed = []int32{0, -1} }},
		{"fixed or barred", func(p *Problem, _ *Table) { p.Fixed = []int32{int32(p.Questions)} }},
		{"fixed or barred", func(p *Problem, _ *Table) { p.Barred = []int32{int32(p.Questions)} }},
		{"dimensions", func(p *Problem, _ *Table) { p.Dim = 0 }},
	} {
		for _, seed := range []uint64{1, 2} { // narrow and wide rows
			p, table := randomProblem(seed)
			c.change(p, &table)
			_, err := Grow(p, []Table{table})
			_, scoreErr := Score(p, Frontier{Open: []int{0}}, Range{0, p.Rule().Cohorts}, inMemory(table))
			for _, err := range []error{err, scoreErr} {
				if err == nil || !strings.Contains(err.Error(), c.want) {
					t.Errorf("seed %d: got %v, want %q", seed, err, c.want)
				}
			}
		}
	}
}
