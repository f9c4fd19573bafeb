package tree

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"testing"
)

func decodeTree(data []byte, questions int) (*Tree, error) {
	r := treeFormat.NewReader(data)
	t := ReadTree(r, questions)
	return t, r.Close()
}

func TestRoundTrips(t *testing.T) {
	p, table := randomProblem(4)
	p.Fixed, p.Barred = []int32{3, 1, 4}, []int32{1}
	tree := must(Grow(p, []Table{table}))
	shared := must(DecodeContexts(table.Contexts.Encode()))
	for i, pair := range [][2]any{
		{p, must(DecodeProblem(p.Encode()))},
		{table, must(DecodeTable(table.Encode(), &Contexts{}))},
		{table, must(DecodeTable(Table{Moments: table.Moments}.Encode(), shared))},
		{tree, must(decodeTree(encodeTree(tree), p.Questions))},
		{tree, viaJSON(tree)},
	} {
		if !reflect.DeepEqual(pair[0], pair[1]) {
			t.Errorf("case %d changed", i)
		}
	}
	if _, err := DecodeTable(Table{Moments: table.Moments}.Encode(), nil); err == nil {
		t.Error("a table without contexts was accepted")
	}
}

func TestMalformedTreesAreRefused(t *testing.T) {
	for name, nodes := range map[string][]Node{
		"cycle":            {{No: 0, Yes: ^0}},
		"missing node":     {{No: ^0, Yes: 1}},
		"shared leaf":      {{No: ^0, Yes: ^0}},
		"leaves swapped":   {{No: ^1, Yes: ^0}},
		"unreachable node": {{No: ^0, Yes: ^1}, {No: ^2, Yes: ^3}},
		"unknown question": {{Question: 5, No: ^0, Yes: ^1}},
		"NaN":              {{No: ^0, Yes: ^1, Gain: math.NaN()}},
	} {
		if _, err := decodeTree(encodeTree(&Tree{Nodes: nodes}), 5); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

// FuzzDecode uses whatever decodes, which must never panic or give a malformed tree.
func FuzzDecode(f *testing.F) {
	p, table := randomProblem(0)
	p.Fixed, p.Barred = []int32{3, 1, 4}, []int32{1}
	table = cut(table, p.Width(), 8)[0]
	root := Frontier{Open: []int{0}}
	f.Add(p.Encode())
	f.Add(table.Encode())
	f.Add(table.Contexts.Encode())
	f.Add(encodeTree(must(Grow(p, []Table{table}))))
	f.Add(must(Accumulate(p, root, 0, inMemory(table))).Encode())
	f.Add(must(Score(p, root, Range{0, p.Rule().Cohorts}, inMemory(table))).Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		check := func(tree *Tree, err error) {
			if err != nil {
				return
			}
			if again, err := decodeTree(encodeTree(tree), maxQuestions); err != nil ||
				!bytes.Equal(encodeTree(again), encodeTree(tree)) {
				t.Errorf("%v: %v", tree, err)
			}
		}
		advance := func(gains *Gains, err error) {
			if g := NewGrowth(p.Rule(), 8, 1); err == nil && g.Advance(gains) == nil {
				frontier, _ := g.Frontier()
				check(&frontier.Tree, nil)
			}
		}
		check(decodeTree(data, p.Questions))
		advance(DecodeGains(data))
		if other, err := DecodeProblem(data); err == nil {
			check(Grow(other, []Table{table}))
		}
		if other, err := DecodeTable(data, table.Contexts); err == nil {
			check(Grow(p, []Table{other}))
		}
		if contexts, err := DecodeContexts(data); err == nil {
			check(Grow(p, []Table{{contexts, table.Moments}}))
		}
		if tally, err := DecodeTally(data); err == nil {
			advance(tally.Score(p))
		}
	})
}

func TestCohorts(t *testing.T) {
	for _, c := range []struct {
		frames      []int
		most, least int
		want        []int32
	}{
		{nil, 4, 10, []int32{}},
		{[]int{5}, 4, 10, []int32{0}},
		{[]int{1, 1, 1}, 0, 10, []int32{0, 1, 2}},
		{[]int{50, 50, 50}, 1, 10, []int32{0, 0, 0}},
		{[]int{1, 1, 1, 1}, 8, 100, []int32{0, 0, 1, 1}},
		{[]int{0, 0}, 8, 100, []int32{0, 1}},
		{slices.Repeat([]int{10}, 8), 4, 10, []int32{0, 0, 1, 1, 2, 2, 3, 3}},
		{slices.Repeat([]int{10}, 6), 6, 20, []int32{0, 0, 1, 1, 2, 2}},
		{[]int{1000, 10, 10, 10, 10, 10, 10}, 6, 30, []int32{0, 1, 1, 2, 2, 3, 3}},
		{[]int{10, 10, 10, 10, 10, 10, 1000}, 6, 30, []int32{0, 0, 1, 1, 2, 2, 3}},
		{[]int{100, 100, 1, 100, 100}, 5, 50, []int32{0, 1, 2, 2, 3}},
		{[]int{100, 100, 100, 100, 1}, 5, 50, []int32{0, 1, 2, 3, 3}},
	} {
		if got := Cohorts(c.frames, c.most, c.least); !slices.Equal(got, c.want) {
			t.Errorf("Cohorts(%v, %d, %d) = %v, want %v", c.frames, c.most, c.least, got, c.want)
		}
	}
}
