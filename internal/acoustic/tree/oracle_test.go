package tree

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/question"
)

type oracleTree struct {
	MinOccupancy float64   `json:"min_leaf_occupancy"`
	Floor        []float64 `json:"variance_floor"`
	Leaves       int       `json:"leaf_count"`
	LeafOf       []int     `json:"leaf_of_context"`
	Nodes        []struct {
		Question        string
		Occupancy, Gain float64
		No, Yes         struct{ Node int }
	}
}

func oracleProblem(t testing.TB, name string, l Layout) (*Problem, Table, *question.Set, oracleTree) {
	var want oracleTree
	if err := json.Unmarshal([]byte(oracleFile(t, name+".tree.json")), &want); err != nil {
		t.Fatal(err)
	}
	set, contexts := englishContexts(t, strings.Fields(oracleFile(t, "contexts.txt")))
	p := &Problem{
		Layout:       l,
		Questions:    set.Len(),
		Floor:        want.Floor,
		Factor:       1,
		MinOccupancy: want.MinOccupancy,
		Quorum:       1,
		Cohort:       []int32{0},
	}
	table := Table{contexts, oracleMoments(t, name, l)}
	describe(p, table)
	return p, table, set, want
}

func TestOracle(t *testing.T) {
	// HTS forms its squares in float32, which shows in the gains of log F0.
	for _, c := range []struct {
		name      string
		layout    Layout
		tolerance float64
	}{{"mgc_s4", spectrum, 0.01}, {"lf0_s2", logF0, 0.03}, {"lf0_s4", logF0, 0.35}, {"dur", duration, 0.01}} {
		p, table, set, want := oracleProblem(t, c.name, c.layout)
		testkit.EachLevel(func(level kernel.Level) {
			got := must(Grow(p, []Table{table}))
			if got.Leaves() != want.Leaves {
				t.Fatalf("%s, %v: %d leaves, want %d", c.name, level, got.Leaves(), want.Leaves)
			}
			// Equal paths, node for node, mean equal partitions whatever the questions' names.
			pairs, leaves := map[Child]int{}, map[Child]int{}
			pair := func(known map[Child]int, ours Child, theirs int) {
				if before, ok := known[ours]; ok && before != theirs {
					t.Fatalf("%s, %v: child %d holds contexts of HTS's %d and %d", c.name, level, ours, before, theirs)
				}
				known[ours] = theirs
			}
			asked := make([]int, len(want.Nodes))
			for i, node := range want.Nodes {
				asked[i] = slices.IndexFunc(set.Questions(), func(q question.Question) bool { return q.Name == node.Question })
			}
			for row, leaf := range want.LeafOf {
				answers, ours, theirs := table.Contexts.Row(row), got.Root(), 0
				for !ours.IsLeaf() {
					pair(pairs, ours, theirs)
					a, b := got.Nodes[ours], want.Nodes[theirs]
					if math.Abs(a.Gain-b.Gain) > c.tolerance || math.Abs(a.Occupancy-b.Occupancy) > 0.06 {
						t.Fatalf("%s, %v: node %+v, want %+v", c.name, level, a, b)
					}
					if ours = a.No; answers.Yes(int(a.Question)) {
						ours = a.Yes
					}
					if answers.Yes(asked[theirs]) {
						b.No = b.Yes
					}
					theirs = b.No.Node
				}
				pair(leaves, ours, leaf)
			}
		})
	}
}
