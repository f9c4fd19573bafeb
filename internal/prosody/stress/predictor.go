package stress

import (
	"maps"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody"
)

// Predictor gives one tone's latents as sparse linear functions of features.
// Feature 2q is the answer of a syllable's first token to question q, and 2q+1 that of its last.
type Predictor struct {
	models    [Dimensions]linearModel
	explained [Dimensions]float32
}

type linearModel struct {
	offset   float32
	features []int32
	weights  []float32
}

func has(syllable []acoustic.Token, feature int) bool {
	answers := syllable[feature%2*(len(syllable)-1)].Answers
	q := feature / 2
	return q < 64*len(answers) && answers.Yes(q)
}

func (p *Predictor) predict(syllable []acoustic.Token) (stress [Dimensions]float32) {
	for q, l := range p.models {
		sum := float64(l.offset)
		for i, feature := range l.features {
			if has(syllable, int(feature)) {
				sum += float64(l.weights[i])
			}
		}
		stress[q] = float32(clamp(sum, maxStress))
	}
	return stress
}

const (
	folds          = 5
	maxSteps       = 2000
	earlyStopSteps = 200 // steps without a better cross-validated error
	shrinkage      = 0.1
	// ridge is added to each feature's sum of squares, so that rare features need stronger evidence.
	ridge = 5
)

// bitset has a bit for each syllable.
type bitset []uint64

func (s bitset) add(n int) { s[n/64] |= 1 << (n % 64) }

func (s bitset) each(f func(n int)) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			f(64*i + bits.TrailingZeros64(word))
		}
	}
}

func (s bitset) and(other bitset) bitset {
	both := make(bitset, len(s))
	for i := range both {
		both[i] = s[i] & other[i]
	}
	return both
}

func (s bitset) countShared(other bitset) float64 {
	count := 0
	for i, word := range s {
		count += bits.OnesCount64(word & other[i])
	}
	return float64(count)
}

// LearnPredictor fits a tone's predictor to the syllables that have Stress, from the answers to
// the first plain questions. It uses forward stagewise regression, which is near to the
// lasso. Cross-validation over whole utterances chooses each latent's number of steps.
func LearnPredictor(utterances [][]acoustic.Token, tone, plain int) *Predictor {
	var syllables [][]acoustic.Token
	var foldOf []int
	fold := 0
	for _, tokens := range utterances {
		before := len(syllables)
		for _, s := range prosody.Syllables(tokens, nil) {
			if s.Tone == tone && len(tokens[s.FirstToken].Stress) == Dimensions {
				syllables = append(syllables, tokens[s.FirstToken:s.EndToken])
				foldOf = append(foldOf, fold)
			}
		}
		if len(syllables) > before {
			fold = (fold + 1) % folds
		}
	}
	syllables = subsample(syllables, maxFitted)
	foldOf = subsample(foldOf, maxFitted)
	columns := make([]bitset, 2*plain)
	for feature := range columns {
		columns[feature] = make(bitset, (len(syllables)+63)/64)
		for n, s := range syllables {
			if has(s, feature) {
				columns[feature].add(n)
			}
		}
	}
	designs := make([]*design, folds+1) // the last holds nothing out
	for fold := range designs {
		designs[fold] = newDesign(columns, foldOf, fold)
	}

	p, y := &Predictor{}, make([]float64, len(syllables))
	for q := range p.models {
		for n, s := range syllables {
			y[n] = clamp(float64(s[0].Stress[q]), maxStress)
		}
		steps, explained := crossValidate(designs[:folds], y)
		whole := designs[folds].start(y)
		for range steps {
			whole.step()
		}
		p.models[q] = whole.linearModel()
		p.explained[q] = float32(explained)
	}
	return p
}

// crossValidate returns the best number of steps, and the share of the initial error that they remove.
func crossValidate(designs []*design, y []float64) (best int, explained float64) {
	regressions := make([]*regression, len(designs))
	for i, d := range designs {
		regressions[i] = d.start(y)
	}
	var errs []float64
	for steps := 0; steps <= min(best+earlyStopSteps, maxSteps); steps++ {
		errs = append(errs, 0)
		for _, p := range regressions {
			errs[steps] += p.heldOutError()
			p.step()
		}
		if errs[steps] < errs[best] {
			best = steps
		}
	}
	if best == 0 {
		return 0, 0
	}
	return best, 1 - errs[best]/errs[0]
}

// design holds the sums over the features of the syllables outside one fold.
type design struct {
	columns         []bitset
	fitted, heldOut bitset
	count           float64
	means, squares  []float64         // the squares are about the means
	products        map[int][]float64 // of the features that have been chosen, with all
}

func newDesign(columns []bitset, foldOf []int, fold int) *design {
	words := (len(foldOf) + 63) / 64
	d := &design{columns: columns, products: map[int][]float64{}}
	d.fitted, d.heldOut = make(bitset, words), make(bitset, words)
	for n, own := range foldOf {
		if own == fold {
			d.heldOut.add(n)
		} else {
			d.fitted.add(n)
		}
	}
	d.count = max(d.fitted.countShared(d.fitted), 1)
	for _, column := range columns {
		yes := column.countShared(d.fitted)
		d.means = append(d.means, yes/d.count)
		d.squares = append(d.squares, yes*(1-yes/d.count))
	}
	return d
}

func (d *design) productsWith(feature int) []float64 {
	if d.products[feature] == nil {
		own := d.columns[feature].and(d.fitted)
		products := make([]float64, len(d.columns))
		for other, column := range d.columns {
			products[other] = own.countShared(column) - d.count*d.means[feature]*d.means[other]
		}
		d.products[feature] = products
	}
	return d.products[feature]
}

// regression is a stagewise fit in progress.
type regression struct {
	*design
	offset       float64
	weights      map[int]float64
	correlations []float64 // the product of each feature with the residuals
	residuals    []float64 // before the offset; kept up only for the syllables held out
}

func (d *design) start(y []float64) *regression {
	p := &regression{design: d, weights: map[int]float64{}, residuals: slices.Clone(y)}
	p.correlations = make([]float64, len(d.columns))
	d.fitted.each(func(n int) { p.offset += y[n] / d.count })
	for feature, column := range d.columns {
		column.and(d.fitted).each(func(n int) { p.correlations[feature] += y[n] - p.offset })
	}
	return p
}

// step moves the most useful weight part of the way to its optimum.
func (p *regression) step() {
	best, bestGain := -1, 1e-9
	for feature, correlation := range p.correlations {
		if correlation*correlation > bestGain*(p.squares[feature]+ridge) {
			best = feature
			bestGain = correlation * correlation / (p.squares[feature] + ridge)
		}
	}
	if best < 0 {
		return
	}
	change := shrinkage * p.correlations[best] / (p.squares[best] + ridge)
	p.weights[best] += change
	p.offset -= change * p.means[best]
	floats.AddScaled(p.correlations, -change, p.productsWith(best))
	p.columns[best].and(p.heldOut).each(func(n int) { p.residuals[n] -= change })
}

func (p *regression) heldOutError() (sum float64) {
	p.heldOut.each(func(n int) { sum += (p.residuals[n] - p.offset) * (p.residuals[n] - p.offset) })
	return sum
}

func (p *regression) linearModel() linearModel {
	l := linearModel{offset: float32(p.offset)}
	for _, feature := range slices.Sorted(maps.Keys(p.weights)) {
		l.features = append(l.features, int32(feature))
		l.weights = append(l.weights, float32(p.weights[feature]))
	}
	return l
}
