package phones

import (
	"errors"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// A row describes a step of about 10 ms: the means of the normalised cepstra and
// of voicing over each of some spans of steps around it, and last a 1.
const (
	stepSeconds = 0.01
	cepstra     = 17
	channels    = cepstra + 1
	rowWidth    = 2 * segment.ProductColumns32
	chunk       = 64 // steps that are worked on at a time
)

var spans = [...][2]int{{-6, -4}, {-3, -2}, {-1, -1}, {0, 0}, {1, 1}, {2, 3}, {4, 6}}

// frontEnd is what rows depend on of an analysis.
type frontEnd struct {
	width int // of a frame's mel-cepstrum
	step  int // in frames
}

func newFrontEnd(analysis feature.Config) frontEnd {
	return frontEnd{analysis.Order + 1, max(int(math.Round(stepSeconds/analysis.FrameSeconds())), 1)}
}

func hasFrames(u *acoustic.Utterance) bool {
	return u.Frames > 0 && len(u.Static) >= 2 && len(u.Static[feature.LF0]) == u.Frames
}

func (f frontEnd) check(u *acoustic.Utterance) error {
	if !hasFrames(u) || len(u.Static[feature.MGC]) != u.Frames*f.width {
		return errors.New("its speech has another analysis than the phone recogniser's")
	}
	return nil
}

func (f frontEnd) steps(frames int) int { return (frames + f.step - 1) / f.step }

// Speaker is the means and deviations by which one speaker's cepstra are normalised.
type Speaker struct {
	mean, scale [cepstra]float32
	transform   []float32 // of points; nil unless it comes from FitSpeaker
}

// NewSpeaker measures some utterances of one speaker; half a minute is enough. It
// needs no transcripts, and counts only voiced frames, so that pauses play no part.
func NewSpeaker(utterances []acoustic.Utterance) (s Speaker) {
	const minVariance = 1e-4
	var moments [cepstra]numeric.Moments
	for _, voicedOnly := range []bool{true, false} { // whispers have only the second
		for i := range utterances {
			u := &utterances[i]
			if !hasFrames(u) {
				continue
			}
			width := len(u.Static[feature.MGC]) / u.Frames
			for t := 0; t < u.Frames; t += 2 { // neighbours differ little
				if voicedOnly && u.Static[feature.LF0][t] == feature.Unvoiced {
					continue
				}
				for d, x := range u.Static[feature.MGC][t*width:][:min(width, cepstra)] {
					moments[d].Accumulate(float64(x))
				}
			}
		}
		if moments[0][0] > 0 { // the count
			break
		}
	}
	for d, m := range moments {
		s.mean[d] = float32(m.Mean())
		s.scale[d] = float32(1 / m.Deviation(minVariance))
	}
	return s
}

// maxZScore bounds a normalised value, as digital silence lies far from all else.
const maxZScore = 10

// normalise returns the channels of each step.
func (f frontEnd) normalise(u *acoustic.Utterance, s *Speaker) [][channels]float32 {
	steps := make([][channels]float32, f.steps(u.Frames))
	used := min(f.width, cepstra)
	for i := range steps {
		step := &steps[i]
		from, to := i*f.step, min((i+1)*f.step, u.Frames)
		share := 1 / float32(to-from)
		for t := from; t < to; t++ {
			for d, x := range u.Static[feature.MGC][t*f.width:][:used] {
				step[d] += x
			}
			if u.Static[feature.LF0][t] != feature.Unvoiced {
				step[cepstra] += share
			}
		}
		for d := range used {
			switch z := (step[d]*share - s.mean[d]) * s.scale[d]; {
			case z > maxZScore:
				step[d] = maxZScore
			case z > -maxZScore:
				step[d] = z
			default:
				step[d] = -maxZScore
			}
		}
	}
	return steps
}

// eachChunk calls visit with the rows of an utterance, some steps at a time.
func (f frontEnd) eachChunk(u *acoustic.Utterance, s *Speaker, visit func(first int, rows []float32)) {
	steps := f.normalise(u, s)
	rows := make([]float32, chunk*rowWidth)
	for first := 0; first < len(steps); first += chunk {
		n := min(chunk, len(steps)-first)
		clear(rows)
		for i := range n {
			row := rows[i*rowWidth:][:rowWidth]
			for k, span := range spans {
				means := (*[channels]float32)(row[k*channels:])
				share := 1 / float32(span[1]-span[0]+1)
				for offset := span[0]; offset <= span[1]; offset++ {
					for d, x := range &steps[min(max(first+i+offset, 0), len(steps)-1)] {
						means[d] += share * x
					}
				}
			}
			row[rowWidth-1] = 1
		}
		visit(first, rows[:n*rowWidth])
	}
}

// A point is the discriminants of a row, and a 1.
const pointWidth = dims + 1

// points returns those of an utterance's steps.
func (m *Model) points(u *acoustic.Utterance, s *Speaker) []float32 {
	points, p := make([]float32, 0, m.front.steps(u.Frames)*pointWidth), newProjector(m.projection)
	m.front.eachChunk(u, s, func(_ int, rows []float32) { points = p.appendPoints(points, rows) })
	return transformed(points, s.transform)
}

// projector multiplies rows by a matrix that has a column for each discriminant.
type projector struct {
	matrix, wide []float32
	inner        int
}

func newProjector(matrix []float32) projector {
	const padded = segment.ProductColumns32
	// The kernel reads past each row, into columns that are dropped.
	return projector{slices.Concat(matrix, make([]float32, padded)), make([]float32, chunk*padded), len(matrix) / dims}
}

// appendPoints takes up to a chunk of rows.
func (p projector) appendPoints(points, rows []float32) []float32 {
	const padded = segment.ProductColumns32
	n := len(rows) / p.inner
	clear(p.wide)
	segment.AddProduct32(p.wide, rows, p.matrix, segment.Shape{
		Rows: n, Inner: p.inner, Columns: padded, C: padded, ARow: p.inner, AInner: 1, B: dims,
	})
	for i := range n {
		points = append(append(points, p.wide[i*padded:][:dims]...), 1)
	}
	return points
}
