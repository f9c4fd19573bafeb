package tree

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/split"
)

// likelihoods computes L(yes) + L(no), less the terms that no split changes.
// Both sides get the same arithmetic, so a question and its negation tie.
type likelihoods struct {
	*grid
	columns split.Columns
	logs    [8 * split.Batch]float64
	scores  [split.Batch]float64
}

// scoreSplits scores up to split.Batch picked rows of sums as sides of total. The result
// is valid until the next call.
func (l *likelihoods) scoreSplits(sums []float64, picks []int32, total []float64) []float64 {
	if l.blocks == nil {
		l.narrow(sums, picks, total)
	} else {
		l.wide(sums, picks, total)
	}
	return l.scores[:len(picks)]
}

func (l *likelihoods) narrow(sums []float64, picks []int32, total []float64) {
	c := &l.columns
	for i, pick := range picks[:min(len(picks), split.Batch)] {
		row := (*[split.Unit]float64)(sums[pick*split.Unit:])
		// This transpose is unrolled for speed. Column 1 is never read.
		c[0][i], c[2][i], c[3][i] = row[0], row[2], row[3]
		c[4][i], c[5][i], c[6][i] = row[4], row[5], row[6]
		c[7][i], c[8][i], c[9][i] = row[7], row[8], row[9]
		c[10][i], c[11][i], c[12][i] = row[10], row[11], row[12]
		c[13][i], c[14][i], c[15][i] = row[13], row[14], row[15]
	}
	split.Narrow(&l.scores, c, len(picks), (*[split.Unit]float64)(total), l.floor, l.Gaussians, l.Dim, l.MultiSpace)
}

func (l *likelihoods) wide(sums []float64, picks []int32, total []float64) {
	clear(l.scores[:len(picks)])
	start := 0
	for _, b := range l.blocks {
		split.LogVariances(l.logs[:], sums[start:], l.width, picks, total[start:], b.floor)
		for i, pick := range picks {
			row, logs := sums[int(pick)*l.width:], (*[8]float64)(l.logs[8*i:])
			yes := row[start+split.CountAt]
			no := total[start+split.CountAt] - yes
			// The conversions forbid fusing one side's product with the addition.
			l.scores[i] -= 0.5 * (float64(yes*(logs[0]+logs[1]+logs[2]+logs[3])) + float64(no*(logs[4]+logs[5]+logs[6]+logs[7])))
			if l.MultiSpace && b.first == 0 {
				l.scores[i] += voicingScore(yes, row[occupancyAt]) + voicingScore(no, total[occupancyAt]-row[occupancyAt])
			}
		}
		start += 2 * len(b.floor)
	}
}

func voicingScore(voiced, occupancy float64) (score float64) {
	for _, n := range [2]float64{voiced, occupancy - voiced} {
		if n > 0 {
			score += float64(n * math.Log(n/occupancy))
		}
	}
	return score
}
