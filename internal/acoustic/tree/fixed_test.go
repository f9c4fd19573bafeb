package tree

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// fixedProblem is a randomProblem with fixed questions that may overlap, recur or
// divide nothing, with barred ones, and with speakers who lack a fixed group.
func fixedProblem(seed uint64) (*Problem, Table) {
	p, full := randomProblem(seed)
	r := rand.New(rand.NewPCG(seed, 2))
	for range 1 + r.IntN(5) {
		p.Fixed = append(p.Fixed, r.Int32N(int32(p.Questions)))
	}
	for range r.IntN(p.Questions) {
		p.Barred = append(p.Barred, r.Int32N(int32(p.Questions)))
	}
	if r.IntN(2) == 0 {
		p.Barred = append(p.Barred, p.Fixed...)
	}
	if r.IntN(6) == 0 {
		p.MinOccupancy = 150
	}
	table := Table{Contexts: &Contexts{Words: p.words()}}
	for row, speaker := range full.Contexts.Speakers {
		if speaker%2 == 0 || !full.Contexts.Row(row).Yes(int(p.Fixed[int(speaker)%len(p.Fixed)])) {
			table.appendRow(full, row, p.Width())
		}
	}
	describe(p, table)
	return p, table
}

func TestFixedTopsMatchBruteForce(t *testing.T) {
	var nodes, excusals, blockedTrees int
	for seed := range uint64(64) {
		p, table := fixedProblem(seed)
		want, excused := growByBruteForce(p, table)
		testkit.EachLevel(func(level kernel.Level) {
			if got := must(Grow(p, cut(table, p.Width(), 37))); !nearlyEqual(got, want, 1e-4) {
				t.Fatalf("seed %d, %v:\n got %v\nwant %v", seed, level, got, want)
			}
		})
		nodes, excusals, blockedTrees = nodes+len(
			want.Nodes,
		), excusals+excused, blockedTrees+min(
			excused,
			len(want.Blocked),
			1,
		)
	}
	if nodes < 600 || excusals < 30 || blockedTrees < 5 {
		t.Errorf(
			"the cases are too easy: %d nodes, %d cohorts excused, %d of their trees blocked",
			nodes,
			excusals,
			blockedTrees,
		)
	}
}

func TestJobsGrowTheSameFixedTop(t *testing.T) {
	testkit.Slow(t)
	for seed := range uint64(32) {
		p, table := fixedProblem(seed)
		for i := 0; seed%3 > 0 && i < len(table.Moments); i += p.Width() {
			table.Moments[i] *= 1.0000123 // off the grid
		}
		checkEveryWay(t, seed, p, cut(table, p.Width(), 70), 1, 15, 60, 1000)
	}
}

func TestFixedSeparatesAndBarredIsNotChosen(t *testing.T) {
	for seed := range uint64(200) {
		p, table := fixedProblem(seed)
		tree := must(Grow(p, []Table{table}))

		// A question to which all that are left say yes is skipped, and makes no group.
		group, groups := make([]int, len(table.Contexts.Speakers)), 0
		for _, q := range p.Fixed {
			var sides [2][]int
			for row := range group {
				if side := bit(table.Contexts.Row(row).Yes(int(q))); group[row] == 0 {
					sides[side] = append(sides[side], row)
				}
			}
			if len(sides[0]) > 0 && len(sides[1]) > 0 {
				groups++
				for _, row := range sides[1] {
					group[row] = groups
				}
			}
		}
		groupOf := map[int]int{}
		for row, g := range group {
			leaf := tree.Leaf(table.Contexts.Row(row))
			if other, ok := groupOf[leaf]; ok && other != g {
				t.Fatalf("seed %d: leaf %d mixes groups %d and %d", seed, leaf, other, g)
			}
			groupOf[leaf] = g
		}
		if len(groupOf) != tree.Leaves() {
			t.Errorf("seed %d: %d of %d leaves have rows", seed, len(groupOf), tree.Leaves())
		}
		for _, node := range tree.Nodes[groups:] { // No comes first, so the chain does
			if slices.Contains(p.Barred, node.Question) {
				t.Errorf("seed %d: barred question %d was chosen", seed, node.Question)
			}
		}
	}
}

// The questions of tonalProblem.
const (
	isHigh = iota
	isRising
	isLong
	isAnything
)

// tonalProblem has nine speakers whose means depend on tone and length. The last
// has the high tone only on a long vowel, for that occupancy. None has the rising tone.
func tonalProblem(occupancy float32) (*Problem, Table) {
	p := &Problem{
		Layout: Layout{1, 1, false}, Questions: 4, Floor: []float64{0.01}, Cohort: Cohorts(make([]int, 9), 0, 0),
		Factor: 1, MinCohortOccupancy: 5, Quorum: 1, Fixed: []int32{isRising, isAnything, isHigh},
	}
	t := Table{Contexts: &Contexts{Words: 1}}
	add := func(speaker int32, answers uint64, occupancy float32) {
		t.Contexts.Speakers, t.Contexts.Answers = append(
			t.Contexts.Speakers,
			speaker,
		), append(
			t.Contexts.Answers,
			answers|1<<isAnything,
		)
		t.Moments = append(t.Moments, occupancy, float32(answers), 0.1)
	}
	for speaker := range int32(9) {
		add(speaker, 0, 50)
		add(speaker, 1<<isLong, 50)
		if speaker < 8 {
			add(speaker, 1<<isHigh, 50)
			add(speaker, 1<<isHigh|1<<isLong, 50)
		} else if occupancy > 0 {
			add(speaker, 1<<isHigh|1<<isLong, occupancy)
		}
	}
	describe(p, t)
	return p, t
}

func TestASpeakerWhoLacksAGroupDoesNotBlockIt(t *testing.T) {
	for _, c := range []struct {
		occupancy float32
		asked     []int32
		blocked   []int32
	}{
		{0, []int32{isHigh, isLong, isLong}, nil},
		{9.75, []int32{isHigh, isLong, isLong}, nil},
		{10, []int32{isHigh, isLong}, []int32{8: 1}},
	} {
		p, table := tonalProblem(c.occupancy)
		tree := must(Grow(p, []Table{table}))
		var asked []int32
		for _, node := range tree.Nodes {
			asked = append(asked, node.Question)
		}
		if !slices.Equal(asked, c.asked) || !slices.Equal(tree.Blocked, c.blocked) {
			t.Errorf("with %v frames: asked %v, blocked %v; want %v, %v", c.occupancy, asked, tree.Blocked, c.asked, c.blocked)
		}
		checkEveryWay(t, c.occupancy, p, cut(table, p.Width(), 5), 1, 10, 20, 100)
	}
}

func TestSkippedQuestionsChangeNothing(t *testing.T) {
	p, table := tonalProblem(0)
	p.Fixed = nil
	want := must(Grow(p, []Table{table}))
	p.Fixed = []int32{isRising, isAnything}
	if got := must(Grow(p, []Table{table})); !bytes.Equal(encodeTree(got), encodeTree(want)) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFixedSplitsIgnoreTheMinimums(t *testing.T) {
	p, table := tonalProblem(1)
	p.Fixed = []int32{isHigh, isLong}
	p.MinCohortOccupancy, p.Barred = 0, p.Fixed
	want := must(Grow(p, []Table{table}))
	p.MinOccupancy, p.MinCohortOccupancy, p.Factor = 1e9, 1e9, 1e9
	got := must(Grow(p, []Table{table}))
	if !slices.Equal(got.Nodes, want.Nodes) || len(got.Nodes) != 2 || got.Nodes[1].Gain <= 0 ||
		got.Nodes[1].Occupancy != 900 {
		t.Errorf("got %v, want %v", got, want)
	}
	checkEveryWay(t, "minimums", p, cut(table, p.Width(), 5), 1, 20)
}

func TestMalformedFixedTopsAreRefused(t *testing.T) {
	p, table := tonalProblem(0)
	rows := len(table.Contexts.Speakers)
	gains := must(Score(p, Frontier{Open: []int{0}}, Range{0, 9}, inMemory(table)))
	g := NewGrowth(p.Rule(), rows, 20)
	must(0, g.Advance(gains))
	f, groups := g.Subtrees()
	finish := func(scopes ...scope) error {
		_, err := Finish(p, Frontier{Tree: f.Tree, Scopes: scopes}, groups[0], []Table{table})
		return err
	}
	advance := func(fixed, barred []int32) error {
		rule := p.Rule()
		rule.Fixed, rule.Barred = fixed, barred
		return NewGrowth(rule, rows, 20).Advance(gains)
	}
	must(0, finish(f.Scopes...))
	damaged := must(DecodeGains(gains.Encode()))
	damaged.nodes[0].present = cohortSet{1}
	_, damage := DecodeGains(damaged.Encode())
	for i, c := range []struct {
		err  error
		want string
	}{
		{finish(), "scopes"},
		{finish(f.Scopes[0]), "scopes"},
		{finish(f.Scopes[0], scope{Stage: chosenSide + 1}), "scopes"},
		{finish(f.Scopes[0], scope{fixedYes, cohortSet{1, 0}}), "scopes"},
		{finish(f.Scopes[0], scope{chosenSide, cohortSet{1}}), "scopes"},
		{finish(f.Scopes[0], scope{chosenSide, cohortSet{1, 2}}), "scopes"},
		{advance(nil, nil), "another frontier"},
		{advance([]int32{0, 1, 4}, nil), "question 4 is not among"},
		{advance(p.Fixed, []int32{-1}), "question -1 is not among"},
		{damage, "cohorts that are not known"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("case %d: got %v, want %q", i, c.err, c.want)
		}
	}
}
