package tree

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/wire"
)

var (
	spectrum = Layout{1, 75, false}
	logF0    = Layout{3, 1, true}
	duration = Layout{1, 5, false}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var treeFormat = wire.Format{Name: "tree", Magic: "TESTTREE", Version: 1}

func encodeTree(t *Tree) []byte {
	w := treeFormat.NewWriter(0)
	t.Write(w)
	return w.Bytes()
}

// gaussianOf reads one Gaussian from a row of moments.
func gaussianOf(l Layout, row []float32, g int) (n float64, means, variances []float32) {
	values := row[1+g*(l.Width()-1)/l.Gaussians:]
	n = float64(row[0])
	if l.MultiSpace {
		n, values = float64(values[0]), values[1:]
	}
	return n, values[:l.Dim], values[l.Dim:][:l.Dim]
}

// describe sets the occupancies and squares of p from its table.
func describe(p *Problem, t Table) {
	p.Occupancy, p.Squares = make([]float64, len(p.Cohort)), make([]float64, p.Gaussians*p.Dim)
	for i, speaker := range t.Contexts.Speakers {
		row := t.Moments[i*p.Width():]
		p.Occupancy[speaker] += float64(row[0])
		for g := range p.Gaussians {
			n, means, variances := gaussianOf(p.Layout, row, g)
			for d, mean := range means {
				p.Squares[g*p.Dim+d] += n * float64(variances[d]+mean*mean)
			}
		}
	}
}

// cut divides a table into tables of size rows.
func cut(t Table, width, size int) (tables []Table) {
	for row := range t.Contexts.Speakers {
		if row%size == 0 {
			tables = append(tables, Table{Contexts: &Contexts{Words: t.Contexts.Words}})
		}
		tables[len(tables)-1].appendRow(t, row, width)
	}
	return tables
}

func oracleFile(t testing.TB, name string) string {
	return string(must(os.ReadFile(testkit.Shared(t, "oracle", "cluster", name))))
}

func englishContexts(t testing.TB, labels []string) (*question.Set, *Contexts) {
	set := must(question.Parse("questions.hed", oracleFile(t, "questions.hed")))
	c := &Contexts{make([]int32, len(labels)), set.Words(), make([]uint64, len(labels)*set.Words())}
	for i, label := range labels {
		set.Answer(label, c.Row(i))
	}
	return set, c
}

func oracleMoments(t testing.TB, name string, l Layout) (moments []float32) {
	for _, line := range strings.Split(strings.TrimSpace(oracleFile(t, name+".tsv")), "\n")[1:] {
		var row []float32
		for field := range strings.FieldsSeq(line) {
			row = append(row, float32(must(strconv.ParseFloat(field, 32))))
		}
		if !l.MultiSpace {
			moments = append(moments, row...)
			continue
		}
		moments = append(moments, row[0])
		for stream := range slices.Chunk(row[1:], 4) {
			moments = append(moments, row[0]*stream[0], stream[2], stream[3])
		}
	}
	return moments
}

// randomProblem has repeated, negated, nested, constant and rare questions,
// recurring contexts, empty rows, and speakers with no voiced frames.
func randomProblem(seed uint64) (*Problem, Table) {
	r := rand.New(rand.NewPCG(seed, 1))
	layouts := []Layout{
		logF0,
		duration,
		{1, 14, false},
		{2, 2, true},
		{2, 9, true},
		{2, 3, false},
		{1, 80, false},
		{4, 2, false},
	}
	p := &Problem{
		Layout: layouts[seed%uint64(len(layouts))], Questions: 20 + r.IntN(130),
		Factor: 0.2 + r.Float64()/2, MinOccupancy: float64(r.IntN(4) * 4), MinCohortOccupancy: float64(r.IntN(4)),
		Quorum: []float64{0, 0.5, 0.75, 1}[r.IntN(4)],
	}
	values := p.Gaussians * p.Dim
	normal := func(scale float64) (v []float64) {
		for range values {
			v = append(v, scale*r.NormFloat64())
		}
		return v
	}
	for range values {
		p.Floor = append(p.Floor, 0.3*r.Float64()+0.01)
	}
	p.Cohort = Cohorts(slices.Repeat([]int{1}, 1+r.IntN(6)), r.IntN(4), 0)

	const fields, options = 6, 7
	accepts := make([]uint, p.Questions)
	for q := range accepts {
		accepts[q] = []uint{1 << r.IntN(options), 1<<(q%options) - 1, ^accepts[max(q-1, 0)], r.UintN(1 << options)}[r.IntN(4)]
	}
	effects := make([][]float64, fields*options)
	for i := range effects {
		effects[i] = normal(2 / float64(1+i/options))
	}
	t := Table{Contexts: &Contexts{Words: p.words()}}
	for speaker := range p.Cohort {
		p.Offsets = append(p.Offsets, normal(2))
		voiceless := r.IntN(4) == 0
		for range 2 + r.IntN(300/len(p.Cohort)) {
			var context [fields]int
			mean := normal(0.3)
			for f := range context {
				context[f] = min(r.IntN(options), r.IntN(options))
				floats.Add(mean, effects[f*options+context[f]])
			}
			floats.Add(mean, p.Offsets[speaker])
			answers := make([]uint64, p.words())
			for q := range accepts {
				answers[q/64] |= uint64(accepts[q]>>context[q*fields/p.Questions]&1) << (q % 64)
			}
			for range 1 + r.IntN(10)/9 {
				t.Contexts.Speakers, t.Contexts.Answers = append(
					t.Contexts.Speakers,
					int32(speaker),
				), append(
					t.Contexts.Answers,
					answers...)
				occupancy := float32(r.IntN(20)) / 4 // so that sides meet the minimums exactly
				t.Moments = append(t.Moments, occupancy)
				for g := range p.Gaussians {
					if p.MultiSpace && (voiceless || context[0] == 1) {
						t.Moments = append(t.Moments, 0)
					} else if p.MultiSpace {
						t.Moments = append(t.Moments, occupancy*min(1, 2*r.Float32()))
					}
					for _, m := range mean[g*p.Dim:][:p.Dim] {
						t.Moments = append(t.Moments, float32(m))
					}
					for range p.Dim {
						t.Moments = append(t.Moments, float32(math.Pow(r.Float64(), 3)))
					}
				}
			}
		}
	}
	if r.IntN(3) == 0 {
		p.Offsets = nil
	}
	describe(p, t)
	return p, t
}

func (t *Table) appendRow(from Table, row, width int) {
	t.Contexts.Speakers = append(t.Contexts.Speakers, from.Contexts.Speakers[row])
	t.Contexts.Answers = append(t.Contexts.Answers, from.Contexts.Row(row)...)
	t.Moments = append(t.Moments, from.Moments[row*width:][:width]...)
}
