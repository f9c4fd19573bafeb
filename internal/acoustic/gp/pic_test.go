package gp

import (
	"math"
	"sort"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func slowCovariance(k *kernel, rows, cols []moment, noisyCovariance bool) *mat.Dense {
	c := mat.NewDense(len(rows), len(cols), nil)
	c.Apply(func(m, n int, _ float64) float64 { return slowKernel(k, rows[m], cols[n], noisyCovariance) }, c)
	return c
}

// through returns Q_ab = K_aZ K_ZZ⁻¹ K_Zb.
func through(t *testing.T, k *kernel, a, z, b []moment) *mat.Dense {
	zz := slowCovariance(k, z, z, false)
	for i := range z {
		zz.Set(i, i, zz.At(i, i)+jitter)
	}
	var right, q mat.Dense
	if err := right.Solve(zz, slowCovariance(k, z, b, false)); err != nil {
		t.Fatal(err)
	}
	q.Mul(slowCovariance(k, a, z, false), &right)
	return &q
}

// PIC is the exact regression for the covariance that is K within a block, and Q
// between blocks. With one block that is K throughout, whatever the inducing points.
func TestPICMatchesItsDenseDefinition(t *testing.T) {
	for _, blockPoints := range []int{25, 1000} {
		p := toyProblem(t, toySpeech(2, 2, 0.3), Spectrum, blockPoints, LearnOptions{Stress: SameTone, Inducing: 6})
		e, k := p.Examples, p.Prior.kernel
		if (e.Blocks() == 1) != (blockPoints == 1000) {
			t.Fatalf("there are %d blocks of up to %d points", e.Blocks(), blockPoints)
		}
		scramble(k, 3)
		blockAt := func(point int) int {
			return sort.Search(e.Blocks(), func(b int) bool { return int(e.ends[b]) > point })
		}
		known, z := momentsOf(p.Script, e.points), momentsOf(p.Script, p.Prior.inducing)
		covariance, exact := through(t, k, known, z, known), slowCovariance(k, known, known, true)
		covariance.Apply(func(m, n int, q float64) float64 {
			if blockAt(m) == blockAt(n) {
				return exact.At(m, n)
			}
			return q
		}, covariance)
		var alpha mat.Dense
		outputs := mat.NewDense(e.Points(), e.size(), toMatrix(e.outputs, e.size()).Data)
		if err := alpha.Solve(covariance, outputs); err != nil {
			t.Fatal(err)
		}

		unseen := toySpeech(3, 1, 0)[0]
		script := (&Model{Script: p.Script}).scriptOf(unseen.Tokens, unseen.lengths)
		predictor := solve(t, p).predictor(p.Script, script)
		for phone := range int32(script.Phones()) {
			at := points{[]int32{phone, phone}, []float32{0.1, 0.7}}
			wanted, block := momentsOf(script, at), int(e.blockOf[e.tree.Leaf(script.answersOf(phone))])
			cross := through(t, k, wanted, z, known)
			cross.Apply(func(m, n int, q float64) float64 {
				if blockAt(n) == block {
					return slowKernel(k, wanted[m], known[n], false)
				}
				return q
			}, cross)
			var want mat.Dense
			want.Mul(cross, &alpha)
			for i, got := range predictor.mean(phone, at).Data {
				d := i % e.size()
				if want := float64(e.means[d]) + float64(e.deviations[d])*want.At(i/e.size(), d); math.Abs(got-want) > 1e-5 {
					t.Fatalf("%d blocks: phone %d has %v, want %v", e.Blocks(), phone, got, want)
				}
			}
		}
	}
}

func TestBlocksAreBoundedAndAskNoBarredQuestion(t *testing.T) {
	const limit = 60
	p := toyProblem(t, toySpeech(4, 30, 0.1), Pitch, limit, LearnOptions{Inducing: 1})
	e := p.Examples
	for b := range e.Blocks() {
		if s := e.block(b); s.to-s.from > limit || s.to-s.from < limit/8 {
			t.Errorf("block %d has %d points", b, s.to-s.from)
		}
	}
	for _, node := range e.tree.Nodes {
		if toyFields[node.Question] < 0 {
			t.Errorf("the tree asks question %d", node.Question)
		}
	}
	if root := e.tree.Nodes[0].Question; toyFields[root] != 1 {
		t.Errorf("the tree of F0 first asks question %d, want one about tone", root)
	}
}
