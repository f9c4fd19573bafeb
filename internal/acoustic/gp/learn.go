package gp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Prior is a process before it is conditioned on its outputs: a kernel, and the
// inducing points that link the blocks.
type Prior struct {
	kernel   *kernel
	inducing points
}

// LearnOptions says how to find a Prior.
type LearnOptions struct {
	Fields   []int  `json:"fields"`           // from FindFields; required
	Stress   string `json:"stress,omitempty"` // by default NoStress
	Steps    int    `json:"steps"`            // of Adam; by default none
	Inducing int    `json:"inducing"`         // the most inducing points; required
}

// maxPoints bounds blocks and inducing points, whose cost is cubic.
const maxPoints = 4096

var errOtherScript = errors.New("the examples, the kernel and the script do not belong together")

// Learn lowers the leave-one-out error within minibatches of the examples, by
// Adam on the logarithms of the kernel's values.
func Learn(ctx context.Context, s *Script, e *Examples, o LearnOptions) (*Prior, error) {
	const (
		rate, beta1, beta2 = 0.2, 0.8, 0.98
		maxSteps           = 100000
		minValue, maxValue = 1e-6, 1e3
		minNoise           = 1e-3 // which keeps each block's covariance well conditioned
	)
	if !e.points.fit(s) {
		return nil, errOtherScript
	}
	if o.Steps > maxSteps || o.Inducing < 1 || o.Inducing > maxPoints ||
		len(o.Fields) == 0 || slices.Max(o.Fields) >= maxFields || !slices.Contains(stressModes, o.Stress) {
		return nil, errors.New("the settings of a kernel are out of range")
	}
	k := initialKernel(s, e, o)
	random := rand.New(rand.NewPCG(1, 1))
	units := e.units(s)
	mean, square := make([]float64, k.size()), make([]float64, k.size())
	for step := 1; step <= o.Steps && len(units) > 0; step++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		_, gradient, ok := k.leaveOneOutScore(e.sample(k, s, drawMinibatch(units, random)))
		if !ok {
			return nil, errNotPositive
		}
		stepSize := rate * min(1, 2*float64(o.Steps+1-step)/float64(o.Steps)) *
			math.Sqrt(1-math.Pow(beta2, float64(step))) / (1 - math.Pow(beta1, float64(step)))
		for i, g := range gradient {
			mean[i] = beta1*mean[i] + (1-beta1)*g
			square[i] = beta2*square[i] + (1-beta2)*g*g
			k.values[i] = clamp(k.values[i]*math.Exp(stepSize*mean[i]/(math.Sqrt(square[i])+1e-3)), minValue, maxValue)
		}
		noise := k.unpack(k.values).noise
		noise[0] = max(noise[0], minNoise)
		noise[1] = max(noise[1], minNoise)
		k.prepare()
	}
	return &Prior{k, chooseInducing(k, s, e.points, o.Inducing, random)}, nil
}

// initialKernel shares a variance of about 1 among its terms. Half of the relevance
// goes to all fields alike, and half by what they gained in the context tree.
func initialKernel(s *Script, e *Examples, o LearnOptions) *kernel {
	k := &kernel{untimed: e.target == Durations, stress: o.Stress, tiers: s.distinctTiers()}
	var spreads []float64
	k.masks, spreads = fieldMasks(o.Fields, s)
	k.fields = len(spreads)
	gains, total := make([]float64, k.fields), 1e-9
	for _, node := range e.tree.Nodes {
		for _, p := range k.masks {
			if p.word == int(node.Question/64) && p.mask>>(node.Question%64)&1 != 0 {
				gain := max(node.Gain, 0)
				gains[p.field] += gain
				total += gain
			}
		}
	}
	k.values = slices.Repeat([]float64{0.1}, k.size())
	p := k.unpack(k.values)
	for _, t := range k.tiers {
		*p.tiers[t].width, *p.tiers[t].unitNoise = 0.5, 0.05
		for i, reach := range [components]float64{0.5, 3} {
			for f, spread := range spreads {
				p.tiers[t].components[i].relevances[f] = reach * (1/float64(k.fields) + gains[f]/total) / (2 * max(spread, 0.5))
			}
		}
	}
	k.prepare()
	return k
}

// drawMinibatch returns the points of a few units within a random distance in the
// context tree. Near units show what matters within a block, far ones between blocks.
func drawMinibatch(units []span, random *rand.Rand) (chosen []int) {
	const samplePoints, sampleUnits = 384, 192 // The cost is quadratic in both.
	enough := min(len(units), sampleUnits, samplePoints*len(units)/units[len(units)-1].to+1)
	width := min(len(units), int(float64(enough)*math.Pow(float64(len(units))/float64(enough), random.Float64())+0.5))
	first, taken := random.IntN(len(units)), map[int]bool{}
	for len(chosen) < samplePoints && len(taken) < min(width, sampleUnits) {
		if u := (first + random.IntN(width)) % len(units); !taken[u] {
			taken[u] = true
			for i := units[u].from; i < units[u].to && len(chosen) < samplePoints; i++ {
				chosen = append(chosen, i)
			}
		}
	}
	return chosen
}

// chooseInducing runs a pivoted Cholesky factorisation over random candidates: each
// step takes the one with the most variance left unexplained.
func chooseInducing(k *kernel, s *Script, all points, limit int, random *rand.Rand) points {
	const minVariance = 1e-4
	order := random.Perm(all.len())
	candidates := all.pick(order[:min(len(order), 3*limit, maxPoints)])
	placed := k.sample(s, candidates)
	covariance := k.covariance(placed, placed)
	left := make([]float64, candidates.len())
	for i := range left {
		left[i] = covariance.Row(i)[i]
	}
	var pivots []int
	for len(pivots) < min(limit, len(left)) {
		pivot := slices.Index(left, slices.Max(left))
		if len(pivots) > 0 && left[pivot] < minVariance {
			break
		}
		row, scale := covariance.Row(pivot), 1/math.Sqrt(left[pivot])
		for _, earlier := range pivots {
			dense.Axpy(row, -covariance.Row(earlier)[pivot], covariance.Row(earlier))
		}
		for i := range row {
			row[i] *= scale
			left[i] -= row[i] * row[i]
		}
		pivots = append(pivots, pivot)
	}
	return candidates.pick(pivots)
}

var priorFormat = wire.Format{Name: "prior", Magic: "TUTTIpri", Version: 1}

// Encode returns the stored form.
func (p *Prior) Encode() []byte {
	w := priorFormat.NewWriter(0)
	p.write(w)
	return w.Bytes()
}

// DecodePrior reads what Encode wrote. The prior shares data's memory.
func DecodePrior(data []byte) (*Prior, error) {
	r := priorFormat.NewReader(data)
	p := readPrior(r)
	return p, r.Close()
}

func (p *Prior) write(w *wire.Writer) {
	p.kernel.write(w)
	p.inducing.write(w)
}

func readPrior(r *wire.Reader) *Prior {
	p := &Prior{readKernel(r), readPoints(r)}
	r.Check(p.inducing.len() <= maxPoints, "it has too many inducing points")
	return p
}

func (p *Prior) fits(s *Script) bool { return p.kernel.fits(s) && p.inducing.fit(s) }
