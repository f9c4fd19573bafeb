package gp

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

// The ways in which stress can enter a kernel.
const (
	NoStress = ""
	AllTone  = "all-tone"
	SameTone = "same-tone"
)

var stressModes = []string{NoStress, AllTone, SameTone}

// components is the number of terms in a tier. With two, one can model each
// field's main effect, and the other their interactions.
const components = 2

// kernel is the covariance of two points, as equations 13 to 16 of Moungsri,
// Koriyama and Kobayashi (2016) have it:
//
//	κ(m,n) = Σ_tiers Σ_{a near m} Σ_{b near n} w(p_ma) w(p_nb) exp(-(p_ma-p_nb)²/l²) C(a,b)
//	C(a,b) = Σ_components θ exp(-Σ_fields λ_f d_f(a,b))  +  θ_s exp(-Σ_q λ_q (s_aq-s_bq)²)
//
// p_ma is the position of point m in unit a, w(p) = sin(π(p+½)/2) from -½ to 1½,
// d_f counts the answers that differ in a field, and s is a syllable's stress.
//
// Observations also have white noise, and unit noise: a term of C for a = b, by which
// two recordings of a unit differ. Without it, neighbouring frames would count as
// independent, and the process would overfit each recording.
type kernel struct {
	untimed bool // all phones count as equally long
	stress  string
	tiers   []uint8
	fields  int
	masks   []fieldMask
	values  []float64 // all positive; see parameters

	overlaps [tiers]*overlap
}

// parameters names the parts of a kernel's values, or of a gradient.
type parameters struct {
	noise  []float64 // in speech, and in pauses
	stress component
	tiers  [tiers]tierParameters
}

type tierParameters struct {
	width, unitNoise *float64
	components       [components]component
}

type component struct {
	weight     *float64
	relevances []float64
}

func (k *kernel) size() int { return 2 + 1 + stressSize + len(k.tiers)*(2+components*(1+k.fields)) }

func (k *kernel) unpack(flat []float64) (p parameters) {
	next := func(n int) (part []float64) {
		part, flat = flat[:n], flat[n:]
		return part
	}
	p.noise = next(2)
	p.stress = component{&next(1)[0], next(stressSize)}
	for _, t := range k.tiers {
		p.tiers[t].width = &next(1)[0]
		p.tiers[t].unitNoise = &next(1)[0]
		for e := range components {
			p.tiers[t].components[e] = component{&next(1)[0], next(k.fields)}
		}
	}
	return p
}

// overlap holds, for the steps of two positions, the factor of C for each pairing of
// their units: before with before, before with after, after with before, after with after.
type overlap [steps + 1][steps + 1][4]float64

// newOverlap tabulates w(p) w(p') f(p-p').
func newOverlap(f func(gap float64) float64) *overlap {
	var byGap [4*steps + 1]float64
	for i := range byGap {
		byGap[i] = f(float64(i-2*steps) / steps)
	}
	var fade [steps + 1]float64
	for i := range fade {
		fade[i] = math.Sin(math.Pi / 2 * float64(i) / steps)
	}
	o := new(overlap)
	for i := range o {
		for j := range o[i] {
			gap := 2*steps + i - j
			o[i][j] = [4]float64{
				fade[steps-i] * fade[steps-j] * byGap[gap], fade[steps-i] * fade[j] * byGap[gap+steps],
				fade[i] * fade[steps-j] * byGap[gap-steps], fade[i] * fade[j] * byGap[gap],
			}
		}
	}
	return o
}

// prepare must follow each change of the values.
func (k *kernel) prepare() {
	p := k.unpack(k.values)
	for _, t := range k.tiers {
		width := *p.tiers[t].width
		k.overlaps[t] = newOverlap(func(gap float64) float64 { return math.Exp(-gap * gap / (width * width)) })
	}
}

// stressTier is where stress enters: the syllables, or the phones if each is a syllable.
func (k *kernel) stressTier() uint8 {
	if slices.Contains(k.tiers, syllableTier) {
		return syllableTier
	}
	return phoneTier
}

// terms returns the terms of C between the units of two samples: one for each
// component, and then any for stress.
func (k *kernel) terms(t uint8, rows, cols *sample) []dense.Matrix {
	p := k.unpack(k.values)
	units, width := rows.tiers[t].units, len(cols.tiers[t].units)
	var terms [components]dense.Matrix
	for e := range terms {
		terms[e] = dense.New(len(units), width)
	}
	for a, phone := range units {
		for i, mask := range k.masks {
			distances := cols.distancesFrom(t, i, mask, rows.script.answersOf(phone))
			for e, c := range p.tiers[t].components {
				dense.Axpy(terms[e].Row(a), -c.relevances[mask.field], distances)
			}
		}
	}
	for e, c := range p.tiers[t].components {
		logWeight := math.Log(*c.weight)
		for i := range terms[e].Data {
			terms[e].Data[i] += logWeight
		}
		dense.Exp(terms[e].Data)
	}
	if k.stress == NoStress || t != k.stressTier() {
		return terms[:]
	}
	term := dense.New(len(units), width)
	logWeight := math.Log(*p.stress.weight)
	for i := range term.Data {
		term.Data[i] = logZero
	}
	k.eachStressed(rows, cols, func(a, b int, squares [stressSize]float64) {
		r := p.stress.relevances
		term.Row(a)[b] = logWeight - r[0]*squares[0] - r[1]*squares[1] - r[2]*squares[2]
	})
	dense.Exp(term.Data)
	return append(terms[:], term)
}

// logZero is an exponent that gives 0.
const logZero = -1e4

// eachStressed calls f on the pairs of syllables whose stresses can be compared, with their squared differences.
func (k *kernel) eachStressed(rows, cols *sample, f func(a, b int, squares [stressSize]float64)) {
	t, sameTone := k.stressTier(), k.stress == SameTone
	for a, one := range rows.tiers[t].units {
		x := rows.script.stressOf(one)
		for b, other := range cols.tiers[t].units {
			y := cols.script.stressOf(other)
			if x != nil && y != nil && (!sameTone || rows.script.tones[one] == cols.script.tones[other]) {
				u := float64(x[0] - y[0])
				v := float64(x[1] - y[1])
				w := float64(x[2] - y[2])
				f(a, b, [stressSize]float64{u * u, v * v, w * w})
			}
		}
	}
}

// sumTerms returns C, with a first row and column of zeros for unit 0.
func sumTerms(terms []dense.Matrix, unitNoise float64) dense.Matrix {
	c := dense.New(terms[0].Rows+1, terms[0].Cols+1)
	for a := range terms[0].Rows {
		for _, term := range terms {
			dense.Axpy(c.Row(a + 1)[1:], 1, term.Row(a))
		}
		if unitNoise != 0 {
			c.Row(a + 1)[a+1] += unitNoise
		}
	}
	return c
}

// addTier adds one tier's part to a covariance, or to its lower triangle.
func addTier(into, c dense.Matrix, o *overlap, rows, cols []position, lower bool) {
	for m, from := range rows {
		row, factors := into.Row(m), &o[from.step]
		before, after := c.Row(int(from.before)), c.Row(int(from.after))
		if lower {
			row = row[:m+1]
		}
		for n, to := range cols[:len(row)] {
			f := &factors[to.step]
			row[n] += f[0]*before[to.before] + f[1]*before[to.after] + (f[2]*after[to.before] + f[3]*after[to.after])
		}
	}
}

// covariance returns the covariance of the process at two samples.
func (k *kernel) covariance(rows, cols *sample) dense.Matrix {
	covariance := dense.New(rows.len(), cols.len())
	for _, t := range k.tiers {
		c := sumTerms(k.terms(t, rows, cols), 0)
		addTier(covariance, c, k.overlaps[t], rows.tiers[t].positions, cols.tiers[t].positions, false)
	}
	return covariance
}

// noisyCovariance returns the lower triangle of the covariance of observations at a
// sample, and each tier's terms.
func (k *kernel) noisyCovariance(s *sample) (covariance dense.Matrix, terms [tiers][]dense.Matrix) {
	covariance = dense.New(s.len(), s.len())
	p := k.unpack(k.values)
	for _, t := range k.tiers {
		terms[t] = k.terms(t, s, s)
		c := sumTerms(terms[t], *p.tiers[t].unitNoise)
		addTier(covariance, c, k.overlaps[t], s.tiers[t].positions, s.tiers[t].positions, true)
	}
	for m := range s.len() {
		covariance.Row(m)[m] += p.noise[s.noiseOf(m)]
	}
	return covariance, terms
}

func (s *sample) noiseOf(point int) int {
	if s.script.pause(s.phones[point]) {
		return 1
	}
	return 0
}

func (k *kernel) write(w *wire.Writer) {
	w.Bool(k.untimed)
	w.String(k.stress)
	wire.PutSlice(w, k.tiers)
	w.Int(k.fields)
	w.Int(len(k.masks))
	for _, p := range k.masks {
		w.Int(p.field)
		w.Int(p.word)
		w.Int(int(p.mask))
	}
	wire.PutSlice(w, k.values)
}

func readKernel(r *wire.Reader) *kernel {
	k := &kernel{untimed: r.Bool(), stress: r.Text(), tiers: wire.Slice[uint8](r), fields: r.IntIn(0, maxFields)}
	for range r.Count(24) {
		k.masks = append(k.masks, fieldMask{r.IntIn(0, k.fields-1), r.IntIn(0, maxWords-1), uint64(r.Int())})
	}
	k.values = wire.Slice[float64](r)
	ordered := len(k.tiers) > 0 && k.tiers[0] == phoneTier && numeric.Within(k.tiers, 0, tiers-1)
	for i := 1; i < len(k.tiers); i++ {
		ordered = ordered && k.tiers[i-1] < k.tiers[i]
	}
	valid := ordered && slices.Contains(stressModes, k.stress) &&
		len(k.values) == k.size() && numeric.Within(k.values, 1/maxMagnitude, maxMagnitude)
	if r.Check(valid, "its kernel is malformed") {
		k.prepare()
	}
	return k
}

func (k *kernel) fits(s *Script) bool {
	return !slices.ContainsFunc(k.masks, func(p fieldMask) bool { return p.word >= s.words })
}
