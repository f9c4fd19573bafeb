package phones

import (
	"errors"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
	"github.com/tutti-speech/tutti/internal/text/label"
)

const (
	// Neighbouring steps share most of their rows, so densities count for less than the bigram.
	acousticScale = 0.2
	phoneBonus    = 1.5 // nats for each phone, which balances insertions and deletions
)

// Recogniser is a model in the form that searches read. It is safe for concurrent use.
type Recogniser struct {
	model *Model
	// A column of terms gives a state's scaled log density, as a linear function of
	// a point and its squares. Phones' own states come first, and then pairs'.
	columns int
	terms   []float32
	free    network
	linkOf  map[pair]link
	unigram []float64 // ln P(phone)
	backOff []float64 // ln of the probability that a phone leaves for pairs without a link
}

const termRows = pointWidth + dims

// NewRecogniser prepares a model that has had all its passes.
func NewRecogniser(m *Model) (*Recogniser, error) {
	if !m.Estimated() {
		return nil, errors.New("the phone recogniser is not trained")
	}
	own := len(m.means) / dims
	r := &Recogniser{model: m, linkOf: map[pair]link{}}
	r.columns = segment.RoundUp(own+2*len(m.pairs), segment.ProductColumns32)
	r.terms = make([]float32, termRows*r.columns)
	for state := range own {
		r.setColumn(state, m.means[state*dims:], state)
	}
	r.smoothBigram()
	into := make([][]link, len(m.phones))
	for i, p := range m.pairs {
		first, second := p.phones()
		r.setColumn(own+2*i, m.pairMeans[2*i*dims:], first*states+tail)
		r.setColumn(own+2*i+1, m.pairMeans[(2*i+1)*dims:], second*states+head)
		probability := (float64(m.pairTokens[i])-discount)/(float64(m.tokens[first])+1) +
			math.Exp(r.backOff[first]+r.unigram[second])
		l := link{int32(first), int32(own + 2*i), int32(own + 2*i + 1), float32(math.Log(probability) + phoneBonus)}
		r.linkOf[p] = l
		into[second] = append(into[second], l)
	}
	r.free.loops = true
	for phone, links := range into {
		r.free.addNode(phone, links...)
		if phone == 0 || m.tokens[phone] > 0 {
			r.free.entries = append(r.free.entries, gate{phone, r.unigram[phone] + phoneBonus})
			r.free.exits = append(r.free.exits, gate{phone, r.backOff[phone]})
		}
	}
	return r, nil
}

// Model returns the model that r was prepared from.
func (r *Recogniser) Model() *Model { return r.model }

// setColumn writes the terms of a Gaussian with some means and the variances of a state.
func (r *Recogniser) setColumn(column int, means []float32, state int) {
	constant, product := 0.0, 1.0
	for d, v := range r.model.variance[state*dims:][:dims] {
		mean, variance := float64(means[d]), float64(v)
		r.terms[d*r.columns+column] = float32(acousticScale * mean / variance)
		r.terms[(pointWidth+d)*r.columns+column] = float32(-0.5 * acousticScale / variance)
		constant += mean * mean / variance
		product *= variance
	}
	r.terms[dims*r.columns+column] = float32(-0.5 * acousticScale * (constant + math.Log(product)))
}

// discount is taken from each pair's count, and shared among all phones.
const discount = 0.7

func (r *Recogniser) smoothBigram() {
	m := r.model
	left, all := make([]float64, len(m.phones)+1), 1.0
	for phone, tokens := range m.tokens {
		left[phone] = float64(tokens)
		all = all + float64(tokens) + 1
	}
	for i, p := range m.pairs {
		first, _ := p.phones()
		left[first] -= float64(m.pairTokens[i]) - discount
	}
	for phone, tokens := range append(slices.Clone(m.tokens), 0) { // and the unknown phone
		r.unigram = append(r.unigram, math.Log((float64(tokens)+1)/all))
		r.backOff = append(r.backOff, math.Log((max(left[phone], 0)+1)/(float64(tokens)+1)))
	}
}

// Phone is a recognised phone, or Silence, with its first frame and the one after its last.
type Phone struct {
	Name       string
	Start, End int
}

// Recognition is what a recogniser made of an utterance.
type Recognition struct {
	Phones []Phone // they cover all frames, and no two in a row are Silence
	// Misfit says how badly the transcript fits, from 0 to Unalignable.
	Misfit float64
}

// Recognise recognises an utterance without regard to its tokens, and then judges those.
func (r *Recogniser) Recognise(u *acoustic.Utterance, speaker Speaker) (Recognition, error) {
	if err := r.model.front.check(u); err != nil {
		return Recognition{}, err
	}
	free := newSearch(&r.free)
	forced := newSearch(r.transcript(Said(u.Tokens)))
	r.eachStep(u, &speaker, func(scores []float32) {
		free.step(scores)
		forced.step(scores)
	})
	heard, said := free.best(), forced.best()
	h := Recognition{Phones: r.phones(heard.traceback, u.Frames), Misfit: Unalignable}
	if said.score > impossible {
		h.Misfit = misfit(heard.score-said.score, h.Phones, r.phones(said.traceback, u.Frames), r.model.front.step)
	}
	return h, nil
}

// eachStep calls visit with the scores of all states at each step.
func (r *Recogniser) eachStep(u *acoustic.Utterance, speaker *Speaker, visit func(scores []float32)) {
	const block = 16 // steps whose scores fit in the L2 cache
	powers := make([]float32, block*termRows)
	scores := make([]float32, block*r.columns)
	r.model.eachPoints(u, speaker, func(_ int, all []float32) {
		for points := range slices.Chunk(all, block*pointWidth) {
			n := len(points) / pointWidth
			for i := range n {
				row := powers[i*termRows:][:termRows]
				copy(row, points[i*pointWidth:][:pointWidth])
				for d, x := range row[:dims] {
					row[pointWidth+d] = x * x
				}
			}
			clear(scores)
			segment.AddProduct32(scores, powers, r.terms, segment.Shape{
				Rows: n, Inner: termRows, Columns: r.columns, C: r.columns, ARow: termRows, AInner: 1, B: r.columns,
			})
			for i := range n {
				visit(scores[i*r.columns:][:r.columns])
			}
		}
	})
}

// phones reads a traceback. Speech too short for any path is a silence.
func (r *Recogniser) phones(last *traceback, frames int) (all []Phone) {
	if last == nil {
		return []Phone{{Silence, 0, frames}}
	}
	end := frames
	for t := last; t != nil; t = t.before {
		if t.phone == 0 && t.before != nil && t.before.phone == 0 {
			continue
		}
		p := Phone{Start: t.start * r.model.front.step, End: end}
		if t.phone < len(r.model.phones) {
			p.Name = r.model.phones[t.phone]
		}
		all = append(all, p)
		end = p.Start
	}
	slices.Reverse(all)
	return all
}

// Said returns the phones of some tokens, without pauses.
func Said(tokens []acoustic.Token) (names []string) {
	for _, token := range tokens {
		if !label.IsPause(token.Phone) {
			names = append(names, token.Phone)
		}
	}
	return names
}

// Names returns the names of some phones, without silences.
func Names(phones []Phone) (names []string) {
	for _, p := range phones {
		if p.Name != Silence {
			names = append(names, p.Name)
		}
	}
	return names
}
