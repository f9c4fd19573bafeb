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
	lines     [Dimensions]line
	explained [Dimensions]float32
}

type line struct {
	offset   float32
	features []int32
	weights  []float32
}

func has(syllable []acoustic.Token, feature int) bool {
	answers, q := syllable[feature%2*(len(syllable)-1)].Answers, feature/2
	return q < 64*len(answers) && answers.Yes(q)
}

func (p *Predictor) predict(syllable []acoustic.Token) (stress [Dimensions]float32) {
	for q, l := range p.lines {
		sum := float64(l.offset)
		for i, feature := range l.features {
			if has(syllable, int(feature)) {
				sum += float64(l.weights[i])
			}
		}
		stress[q] = float32(clamp(sum, farthestStress))
	}
	return stress
}

const (
	folds     = 5
	mostSteps = 2000
	patience  = 200 // steps without a better cross-validated error
	shrinkage = 0.1
	// prior is added to each feature's sum of squares, so that one that few syllables have must show more.
	prior = 5
)

// set has a bit for each syllable.
type set []uint64

func (s set) add(n int) { s[n/64] |= 1 << (n % 64) }

func (s set) each(f func(n int)) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			f(64*i + bits.TrailingZeros64(word))
		}
	}
}

func (s set) and(other set) set {
	both := make(set, len(s))
	for i := range both {
		both[i] = s[i] & other[i]
	}
	return both
}

func (s set) shared(other set) float64 {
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
				syllables, foldOf = append(syllables, tokens[s.FirstToken:s.EndToken]), append(foldOf, fold)
			}
		}
		if len(syllables) > before {
			fold = (fold + 1) % folds
		}
	}
	syllables, foldOf = thinned(syllables, mostFitted), thinned(foldOf, mostFitted)
	columns := make([]set, 2*plain)
	for feature := range columns {
		columns[feature] = make(set, (len(syllables)+63)/64)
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
	for q := range p.lines {
		for n, s := range syllables {
			y[n] = clamp(float64(s[0].Stress[q]), farthestStress)
		}
		steps, explained := crossValidate(designs[:folds], y)
		whole := designs[folds].start(y)
		for range steps {
			whole.step()
		}
		p.lines[q], p.explained[q] = whole.line(), float32(explained)
	}
	return p
}

// crossValidate returns the best number of steps, and the share of the error of none that they remove.
func crossValidate(designs []*design, y []float64) (best int, explained float64) {
	paths := make([]*path, len(designs))
	for i, d := range designs {
		paths[i] = d.start(y)
	}
	var errs []float64
	for steps := 0; steps <= min(best+patience, mostSteps); steps++ {
		errs = append(errs, 0)
		for _, p := range paths {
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
	columns         []set
	fitted, heldOut set
	count           float64
	means, squares  []float64         // the squares are about the means
	products        map[int][]float64 // of the features that have been chosen, with all
}

func newDesign(columns []set, foldOf []int, fold int) *design {
	words := (len(foldOf) + 63) / 64
	d := &design{columns: columns, fitted: make(set, words), heldOut: make(set, words), products: map[int][]float64{}}
	for n, own := range foldOf {
		if own == fold {
			d.heldOut.add(n)
		} else {
			d.fitted.add(n)
		}
	}
	d.count = max(d.fitted.shared(d.fitted), 1)
	for _, column := range columns {
		yes := column.shared(d.fitted)
		d.means, d.squares = append(d.means, yes/d.count), append(d.squares, yes*(1-yes/d.count))
	}
	return d
}

func (d *design) productsWith(feature int) []float64 {
	if d.products[feature] == nil {
		own, products := d.columns[feature].and(d.fitted), make([]float64, len(d.columns))
		for other, column := range d.columns {
			products[other] = own.shared(column) - d.count*d.means[feature]*d.means[other]
		}
		d.products[feature] = products
	}
	return d.products[feature]
}

// path is a regression under way.
type path struct {
	*design
	offset    float64
	weights   map[int]float64
	pulls     []float64 // the product of each feature with the residuals
	residuals []float64 // before the offset; kept up only for the syllables held out
}

func (d *design) start(y []float64) *path {
	p := &path{design: d, weights: map[int]float64{}, pulls: make([]float64, len(d.columns)), residuals: slices.Clone(y)}
	d.fitted.each(func(n int) { p.offset += y[n] / d.count })
	for feature, column := range d.columns {
		column.and(d.fitted).each(func(n int) { p.pulls[feature] += y[n] - p.offset })
	}
	return p
}

// step moves the weight that does most good a part of the way to its best.
func (p *path) step() {
	best, most := -1, 1e-9
	for feature, pull := range p.pulls {
		if pull*pull > most*(p.squares[feature]+prior) {
			best, most = feature, pull*pull/(p.squares[feature]+prior)
		}
	}
	if best < 0 {
		return
	}
	change := shrinkage * p.pulls[best] / (p.squares[best] + prior)
	p.weights[best] += change
	p.offset -= change * p.means[best]
	floats.AddScaled(p.pulls, -change, p.productsWith(best))
	p.columns[best].and(p.heldOut).each(func(n int) { p.residuals[n] -= change })
}

func (p *path) heldOutError() (sum float64) {
	p.heldOut.each(func(n int) { sum += (p.residuals[n] - p.offset) * (p.residuals[n] - p.offset) })
	return sum
}

func (p *path) line() line {
	l := line{offset: float32(p.offset)}
	for _, feature := range slices.Sorted(maps.Keys(p.weights)) {
		l.features, l.weights = append(l.features, int32(feature)), append(l.weights, float32(p.weights[feature]))
	}
	return l
}
