package tree

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

func viaJSON[T any](v T) (out T) {
	must(0, json.Unmarshal(must(json.Marshal(v)), &out))
	return out
}

// scoring is one way to share out the scoring of a frontier.
type scoring func(p *Problem, f Frontier, tables []Table) []*Gains

func byRanges(size int) scoring {
	return func(p *Problem, f Frontier, tables []Table) (parts []*Gains) {
		for first, end := 0, p.Rule().Cohorts; first < end; first += size {
			parts = append(parts, must(Score(p, f, Range{first, min(first+size, end)}, inMemory(tables...))))
		}
		return parts
	}
}

func byTallies(p *Problem, f Frontier, tables []Table) (parts []*Gains) {
	for cohort := range p.Rule().Cohorts {
		tally := must(Accumulate(p, f, cohort, inMemory()))
		for _, t := range slices.Backward(tables) {
			must(0, tally.Add(must(DecodeTally(must(Accumulate(p, f, cohort, inMemory(t))).Encode()))))
		}
		parts = append(parts, must(tally.Score(p)))
	}
	return parts
}

// growByJobs passes everything between jobs in its stored form.
func growByJobs(t testing.TB, p *Problem, tables []Table, jobRows int, score scoring) *Tree {
	p = must(DecodeProblem(p.Encode()))
	total := 0
	for _, table := range tables {
		total += len(table.Contexts.Speakers)
	}
	g := NewGrowth(viaJSON(p.Rule()), total, jobRows)
	for f, open := g.Frontier(); open; f, open = g.Frontier() {
		parts := score(p, viaJSON(f), tables)
		gains := must(DecodeGains(parts[len(parts)-1].Encode()))
		for _, part := range parts[:len(parts)-1] {
			must(0, gains.Add(must(DecodeGains(part.Encode()))))
		}
		must(0, g.Advance(gains))
	}
	f, groups := g.Subtrees()
	inputs := make([][]Table, len(groups))
	for some := range slices.Chunk(tables, 3) {
		for i, part := range must(Partition(p, viaJSON(f), viaJSON(groups), inMemory(some...))) {
			inputs[i] = append(inputs[i], must(DecodeTable(part.Encode(), nil)))
		}
	}
	var subtrees [][]*Tree
	for i, group := range groups {
		rows := 0
		for _, table := range inputs[i] {
			rows += len(table.Contexts.Speakers)
		}
		if rows > jobRows {
			t.Fatalf("a group has %d rows, over %d", rows, jobRows)
		}
		subtrees = append(subtrees, viaJSON(must(Finish(p, viaJSON(f), group, inputs[i]))))
	}
	return must(g.Graft(subtrees))
}

func checkEveryWay(t *testing.T, name any, p *Problem, tables []Table, jobRows ...int) {
	defer func(rows int) { batchRows = rows }(batchRows)
	want := must(Grow(p, tables))
	for _, rows := range jobRows {
		for i, score := range []scoring{byRanges(1), byRanges(2), byRanges(1000), byTallies} {
			batchRows = []int{1 << 14, 23, 90, 500}[i]
			if got := growByJobs(t, p, tables, rows, score); !bytes.Equal(encodeTree(got), encodeTree(want)) {
				t.Fatalf("%v, jobs of %d rows, way %d:\n got %v\nwant %v", name, rows, i, got, want)
			}
		}
	}
}

func TestJobsGrowTheSameTree(t *testing.T) {
	testkit.Slow(t)
	for seed := range uint64(24) {
		p, table := randomProblem(seed)
		for i := 0; seed%3 > 0 && i < len(table.Moments); i += p.Width() {
			table.Moments[i] *= 1.0000123 // off the grid
		}
		checkEveryWay(t, seed, p, cut(table, p.Width(), 70), 1, 40, 1000)
	}
}

func TestJobsGrowTheOracleTrees(t *testing.T) {
	for name, layout := range map[string]Layout{"mgc_s4": spectrum, "lf0_s4": logF0} {
		p, table, _, _ := oracleProblem(t, name, layout)
		checkEveryWay(t, name, p, cut(table, p.Width(), 600), 500)
	}
}

func TestAThousandCohorts(t *testing.T) {
	p, one := randomProblem(1)
	p.Cohort, p.Offsets = Cohorts(make([]int, 1000), 0, 0), nil
	p.Quorum, p.Factor, p.MinCohortOccupancy = 0.3, 0.05, 1
	table := Table{Contexts: &Contexts{Words: p.words()}}
	for row := range 12000 {
		table.appendRow(one, row*row%997%len(one.Contexts.Speakers), p.Width())
		table.Contexts.Speakers[row] = int32(row / 12)
	}
	describe(p, table)
	want := must(Grow(p, []Table{table}))
	got := growByJobs(t, p, cut(table, p.Width(), 1000), 4000, byRanges(300))
	if want.Leaves() < 4 || len(want.Blocked) != 1000 || !bytes.Equal(encodeTree(got), encodeTree(want)) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestMisdirectedJobsAreRefused(t *testing.T) {
	p, table := randomProblem(0)
	rows := len(table.Contexts.Speakers)
	p.Cohort, p.Offsets = []int32{0, 1}, nil
	for row := range rows {
		table.Contexts.Speakers[row] = int32(2 * row / rows)
	}
	describe(p, table)
	tables := cut(table, p.Width(), rows/2+1)
	g := NewGrowth(p.Rule(), rows, 10)
	f, _ := g.Frontier()
	score := func(f Frontier, cohorts Range, tables ...Table) (*Gains, error) {
		return Score(p, f, cohorts, inMemory(tables...))
	}
	fault := func(_ any, err error) error { return err }
	first := must(score(f, Range{0, 1}, table))
	for want, err := range map[string]error{
		"lack cohort 1":       g.Advance(first),
		"scored twice":        first.Add(first),
		"gains cover":         g.Advance(must(score(f, Range{0, 2}, tables[0]))),
		"another frontier":    g.Advance(must(score(Frontier{}, Range{0, 2}, table))),
		"different frontiers": first.Add(must(score(Frontier{}, Range{1, 2}, table))),
		"do not ascend":       fault(score(f, Range{0, 2}, tables[1], tables[0])),
		"not among":           fault(score(f, Range{0, 3}, table)),
		"leaf 1":              fault(score(Frontier{Open: []int{1}}, Range{0, 2}, table)),
		"malformed":           fault(score(Frontier{Tree: Tree{Nodes: []Node{{}}}}, Range{0, 2}, table)),
		"or cohort":           must(Accumulate(p, f, 0, inMemory())).Add(must(Accumulate(p, f, 1, inMemory()))),
		"do not match":        fault(g.Graft(nil)),
		"lost": fault(Partition(p, f, nil, func(yield func(Table, error) bool) {
			yield(Table{}, errors.New("lost"))
		})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// A split depends only on its own node, so growing on from a smaller tree of the same data completes it.
func TestGrowingOnCompletesATree(t *testing.T) {
	added := 0
	for seed := range uint64(8) {
		p, table := randomProblem(seed)
		p.Fixed, p.Cohort, p.Offsets = nil, make([]int32, len(p.Cohort)), nil
		tables := []Table{table}
		want := must(Grow(p, tables))
		stricter := *p
		stricter.Factor = 4*p.Factor + 1
		top := must(Grow(&stricter, tables))
		for _, jobRows := range []int{1, 50, 1 << 20} {
			g := NewGrowthFrom(p.Rule(), top, len(table.Contexts.Speakers), jobRows)
			f, groups := g.Subtrees()
			var subtrees [][]*Tree
			for _, group := range groups {
				subtrees = append(subtrees, must(Finish(p, f, group, tables)))
			}
			got := must(g.Graft(subtrees))
			same := func(a, b Node) bool { return a.Question == b.Question && a.No == b.No && a.Yes == b.Yes }
			if _, open := g.Frontier(); open || !slices.EqualFunc(got.Nodes, want.Nodes, same) {
				t.Fatalf("seed %d, jobs of %d rows:\n got %v\nwant %v", seed, jobRows, got, want)
			}
		}
		var parents []int
		for leaf, count := range top.LeavesBelow(want) {
			parents = append(parents, slices.Repeat([]int{leaf}, count)...)
		}
		for row := range table.Contexts.Speakers {
			if answers := table.Contexts.Row(row); parents[want.Leaf(answers)] != top.Leaf(answers) {
				t.Fatalf("seed %d: row %d comes from another leaf", seed, row)
			}
		}
		added += want.Leaves() - top.Leaves()
	}
	if added < 20 {
		t.Errorf("the trees grew by only %d leaves", added)
	}
}
