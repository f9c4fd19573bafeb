package gp

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Target is what a process predicts.
type Target int

// The targets.
const (
	Spectrum  Target = iota // the mel-cepstrum, any aperiodicity, and the share of voiced frames
	Pitch                   // log F0
	Durations               // the logarithm of a phone's frames
	Targets
)

// blockTier is the tier whose units are never split between blocks, which keeps a tone's contour whole.
func (t Target) blockTier() int {
	if t == Pitch {
		return syllableTier
	}
	return phoneTier
}

// Examples holds the standardised outputs of a process at points of a script, block after block.
type Examples struct {
	layout
	outputs []float32 // point after point
}

// Collector collects examples from the utterances of a script, in their order.
type Collector struct {
	target Target
	stride int
	size   int // of an output
	phones int32

	points   points
	outputs  []float32
	speakers []span // of points
	speaker  int
}

// span is the half-open range [from, to).
type span struct{ from, to int }

// NewCollector returns a collector whose examples each stand for stride frames.
func NewCollector(target Target, stride int) (*Collector, error) {
	if target < 0 || target >= Targets || stride < 1 {
		return nil, errors.New("the settings of a process are out of range")
	}
	return &Collector{target: target, stride: stride, size: 1}, nil
}

// These cap the examples of one phone, as more add little information.
const maxInPhone, maxInPause = 32, 8

// Add takes the examples of the script's next utterance.
func (g *Collector) Add(u *acoustic.Utterance, ends []int) {
	if len(g.speakers) == 0 || g.speaker != u.Speaker {
		g.speakers = append(g.speakers, span{from: g.points.len()})
		g.speaker = u.Speaker
	}
	start := 0
	for i, end := range ends {
		length := min(end, u.Frames) - start
		parts := min((length+g.stride-1)/g.stride, maxInPhone)
		if label.IsPause(u.Tokens[i].Phone) {
			parts = min(parts, maxInPause)
		}
		if g.target == Durations {
			g.points.add(g.phones, 0.5)
			g.outputs = append(g.outputs, float32(math.Log(float64(max(length, 1)))))
			parts = 0
		}
		for part := range parts {
			from, to := part*length/parts, (part+1)*length/parts
			if output := g.measure(u, start+from, start+to); output != nil {
				g.points.add(g.phones, float32(from+to)/float32(2*length))
				g.outputs = append(g.outputs, output...)
				g.size = len(output)
			}
		}
		g.phones++
		start = end
	}
	g.speakers[len(g.speakers)-1].to = g.points.len()
}

// measure returns the output for some frames, or nil if they have none.
func (g *Collector) measure(u *acoustic.Utterance, from, to int) (output []float32) {
	voiced := slices.Clone(u.Static[feature.LF0][from:to])
	voiced = slices.DeleteFunc(voiced, func(v float32) bool { return v == feature.Unvoiced })
	if g.target == Pitch {
		if 2*len(voiced) <= to-from {
			return nil
		}
		return []float32{numeric.Median(voiced)}
	}
	for _, values := range slices.Concat(u.Static[:1], u.Static[2:]) {
		dim := len(values) / u.Frames
		for d := range dim {
			var sum float32
			for t := from; t < to; t++ {
				sum += values[t*dim+d]
			}
			output = append(output, sum/float32(to-from))
		}
	}
	return append(output, float32(len(voiced))/float32(to-from))
}

// Examples returns what was gathered. Blocks have at most blockPoints points, and their
// tree asks no question whose field is -1.
func (g *Collector) Examples(s *Script, fields []int, blockPoints int) (*Examples, error) {
	if int(g.phones) != s.Phones() || len(g.outputs) != g.size*g.points.len() || len(fields) > 64*s.words {
		return nil, errOtherScript
	}
	if blockPoints < 1 || blockPoints > maxPoints {
		return nil, errors.New("the size of a block is out of range")
	}
	e := &Examples{layout{target: g.target, points: g.points}, g.outputs}
	e.means, e.deviations = g.standardise()
	return e, e.divide(s, fields, blockPoints)
}

// standardise subtracts each speaker's mean, so that the process learns what they share.
func (g *Collector) standardise() (means, deviations []float32) {
	const minDeviation = 1e-4
	n := float64(max(g.points.len(), 1))
	for d := range g.size {
		var total, squares float64
		for _, speaker := range g.speakers {
			sum := 0.0
			for i := speaker.from; i < speaker.to; i++ {
				sum += float64(g.outputs[i*g.size+d])
			}
			for i := speaker.from; i < speaker.to; i++ {
				value := &g.outputs[i*g.size+d]
				*value -= float32(sum / float64(speaker.to-speaker.from))
				squares += float64(*value) * float64(*value)
			}
			total += sum
		}
		means = append(means, float32(total/n))
		deviations = append(deviations, float32(max(math.Sqrt(squares/n), minDeviation)))
		for i := range g.points.len() {
			g.outputs[i*g.size+d] /= deviations[d]
		}
	}
	return means, deviations
}

// sample returns some of the examples, in the script's order.
func (e *Examples) sample(k *kernel, s *Script, indices []int) (*sample, dense.Matrix) {
	slices.SortStableFunc(indices, func(a, b int) int { return cmp.Compare(e.points.phones[a], e.points.phones[b]) })
	y := dense.New(len(indices), e.size())
	for m, i := range indices {
		for d, value := range e.outputs[i*y.Cols:][:y.Cols] {
			y.Row(m)[d] = float64(value)
		}
	}
	return k.sample(s, e.points.pick(indices)), y
}

// units returns the runs of points that share a unit of the target's block tier.
func (e *Examples) units(s *Script) (units []span) {
	unitOf := s.unitOf[e.target.blockTier()]
	for i, phone := range e.points.phones {
		if i == 0 || unitOf[phone] != unitOf[e.points.phones[i-1]] {
			units = append(units, span{from: i})
		}
		units[len(units)-1].to = i + 1
	}
	return units
}

var examplesFormat = wire.Format{Name: "list of examples", Magic: "TUTTIexa", Version: 1}

// Encode returns the stored form.
func (e *Examples) Encode() []byte {
	w := examplesFormat.NewWriter(4*len(e.outputs) + 9*e.points.len())
	e.write(w)
	wire.PutSlice(w, e.outputs)
	return w.Bytes()
}

// DecodeExamples reads what Encode wrote. The examples share data's memory.
func DecodeExamples(data []byte) (*Examples, error) {
	r := examplesFormat.NewReader(data)
	e := &Examples{readLayout(r), wire.Slice[float32](r)}
	r.Check(len(e.outputs) == e.size()*e.points.len() && numeric.Bounded(maxMagnitude, e.outputs...),
		"its outputs are malformed")
	return e, r.Close()
}
