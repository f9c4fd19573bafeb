package tree

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// scaledProblem has the contexts of a real corpus, repeated up to rows. Each takes
// the moments of a random oracle row from the same leaf of a finely grown tree.
func scaledProblem(b *testing.B, name string, l Layout, rows, cohorts int, factor float64) (*Problem, Table) {
	var labels []string
	for _, path := range must(filepath.Glob(filepath.Join(testkit.Shared(b, "corpora", "slt", "train"), "*", "*.lab"))) {
		for line := range strings.Lines(string(must(os.ReadFile(path)))) {
			labels = append(labels, strings.Fields(line)[2])
		}
	}
	_, contexts := englishContexts(b, slices.Repeat(labels, 1+rows/len(labels))[:rows])
	p, oracle, _, _ := oracleProblem(b, name, l)
	p.Factor = 0.7
	fine := must(Grow(p, []Table{oracle}))
	donors := make([][]int, fine.Leaves())
	for row := range oracle.Contexts.Speakers {
		leaf := fine.Leaf(oracle.Contexts.Row(row))
		donors[leaf] = append(donors[leaf], row)
	}
	r, table := rand.New(rand.NewPCG(1, 2)), Table{Contexts: contexts}
	for row := range rows {
		like := donors[fine.Leaf(contexts.Row(row))]
		table.Moments = append(table.Moments, oracle.Moments[like[r.IntN(len(like))]*p.Width():][:p.Width()]...)
		contexts.Speakers[row] = int32(row * cohorts / rows)
	}
	p.Factor, p.Cohort, p.Quorum, p.MinCohortOccupancy = factor, Cohorts(make([]int, cohorts), 0, 0), 0.5, 3
	describe(p, table)
	return p, table
}

var benchmarkTrees = []struct {
	name   string
	layout Layout
}{{"mgc_s4", spectrum}, {"lf0_s4", logF0}, {"dur", duration}}

func BenchmarkGrow(b *testing.B) {
	for _, size := range []struct {
		rows, cohorts int
		factor        float64
	}{{10200, 1, 1}, {14000, 8, 0.4}} {
		for _, c := range benchmarkTrees {
			b.Run(fmt.Sprintf("cohorts=%d/%s", size.cohorts, c.name), func(b *testing.B) {
				p, table := scaledProblem(b, c.name, c.layout, size.rows, size.cohorts, size.factor)
				b.ReportAllocs()
				var t *Tree
				for b.Loop() {
					t = must(Grow(p, []Table{table}))
				}
				b.ReportMetric(float64(t.Leaves()), "leaves")
			})
		}
	}
}

func BenchmarkGrowByJobs(b *testing.B) {
	for _, c := range benchmarkTrees[:2] {
		b.Run(c.name, func(b *testing.B) {
			p, table := scaledProblem(b, c.name, c.layout, 440000, 16, 0.4)
			tables := cut(table, p.Width(), 4000)
			var t *Tree
			for b.Loop() {
				t = growByJobs(b, p, tables, 16000, byRanges(1))
			}
			b.ReportMetric(float64(t.Leaves()), "leaves")
		})
	}
}
