package listening

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Share is a percentage with its 95% confidence interval.
type Share struct {
	Percent float64 `json:"percent"`
	Low     float64 `json:"low"`
	High    float64 `json:"high"`
	Answers int     `json:"answers"`
}

// tally sums answers by listener, and then by sentence.
type tally [][]struct{ sum, count float64 }

func newTally(listeners, sentences int) tally {
	t := make(tally, listeners)
	for l := range t {
		t[l] = make([]struct{ sum, count float64 }, sentences)
	}
	return t
}

func (t tally) add(listener, sentence int, value float64) {
	t[listener][sentence].sum += value
	t[listener][sentence].count++
}

func (t tally) mean() (mean, count float64) {
	for _, row := range t {
		for _, cell := range row {
			mean += cell.sum
			count += cell.count
		}
	}
	return mean / max(count, 1), count
}

// clusteredVariance returns the variance of t's mean, less the baseline's unless that is nil,
// clustered by listener and by sentence: V = V_listeners + V_sentences - V_cells,
// and no less than either of the two. It also returns the quantile of Student's t for the
// smaller number of clusters (0 if there is only one of each), and the cells with answers.
func (t tally) clusteredVariance(baseline tally) (variance, quantile, cells float64) {
	mean, count := t.mean()
	baseMean, baseCount := baseline.mean()
	byListener := make([]cluster, len(t))
	bySentence := make([]cluster, len(t[0]))
	for l, row := range t {
		for s, cell := range row {
			residual := (cell.sum - mean*cell.count) / count
			answers := cell.count
			if baseline != nil {
				other := baseline[l][s]
				residual -= (other.sum - baseMean*other.count) / baseCount
				answers += other.count
			}
			if answers > 0 {
				byListener[l] = cluster{byListener[l].sum + residual, true}
				bySentence[s] = cluster{bySentence[s].sum + residual, true}
				variance -= residual * residual
				cells++
			}
		}
	}
	ofListeners, listeners := betweenClusters(byListener)
	ofSentences, sentences := betweenClusters(bySentence)
	clusters := min(listeners, sentences)
	if clusters == 1 { // the interval then holds for that one alone
		clusters = max(listeners, sentences)
	}
	if clusters > 1 {
		quantile = distuv.StudentsT{Sigma: 1, Nu: clusters - 1}.Quantile(0.975)
	}
	return max(variance+ofListeners+ofSentences, ofListeners, ofSentences), quantile, cells
}

type cluster struct {
	sum  float64 // of residuals
	used bool
}

func betweenClusters(clusters []cluster) (variance, n float64) {
	for _, c := range clusters {
		if c.used {
			variance += c.sum * c.sum
			n++
		}
	}
	return variance * n / max(n-1, 1), n
}

// share returns the mean, or nil without answers. Its interval is Wilson's, with the
// effective sample size.
func (t tally) share() *Share {
	p, count := t.mean()
	if count == 0 {
		return nil
	}
	variance, z, n := t.clusteredVariance(nil)
	if z == 0 {
		return &Share{100 * p, 0, 100, int(count)}
	}
	if 0 < p && p < 1 { // where all agree, each cell counts as one answer
		n = min(p*(1-p)/variance, count)
	}
	centre, half := p+z*z/(2*n), z*math.Sqrt(p*(1-p)/n+z*z/(4*n*n))
	scale := 100 / (1 + z*z/n)
	return &Share{100 * p, max(scale*(centre-half), 0), min(scale*(centre+half), 100), int(count)}
}

// above returns how far the mean lies above a baseline's, paired by listener and sentence.
func (t tally) above(baseline tally) *Share {
	mean, count := t.mean()
	baseMean, baseCount := baseline.mean()
	variance, z, _ := t.clusteredVariance(baseline)
	// Answers that happen to agree do not make it certain: allow for one that had not.
	difference := 100 * (mean - baseMean)
	half := 100 * z * math.Sqrt(max(variance, 1/(count*baseCount)))
	if z == 0 {
		half = 200
	}
	return &Share{difference, max(difference-half, -100), min(difference+half, 100), int(count + baseCount)}
}
