package phones

import (
	"context"
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Recogniser is a model in the form that searches read. It is safe for concurrent use.
type Recogniser struct {
	model     *Model
	gaussians gaussians
	loop      *network
	judge     judge
}

// NewRecogniser prepares a model that has had all its passes.
func NewRecogniser(m *Model) (*Recogniser, error) {
	if !m.Estimated() {
		return nil, errors.New("the phone recogniser is not trained")
	}
	g, err := newGaussians(m)
	if err != nil {
		return nil, err
	}
	return &Recogniser{m, g, m.phoneLoop(), newJudge(m)}, nil
}

// Model returns the model that r was prepared from.
func (r *Recogniser) Model() *Model { return r.model }

// FitSpeaker is NewSpeaker with a feature transform. It recognises the utterances once, without regard to their
// tokens, and fits the transform to the phones that it heard.
func (r *Recogniser) FitSpeaker(ctx context.Context, utterances []acoustic.Utterance) (Speaker, error) {
	m, speaker, sum := r.model, NewSpeaker(utterances), newTransformStatistics()
	for i := range utterances {
		u := &utterances[i]
		if err := errors.Join(m.front.check(u), ctx.Err()); err != nil {
			return speaker, err
		}
		points := m.points(u, &speaker)
		var heard, ends []int
		for _, p := range r.hear(points, u.Frames) {
			heard, ends = append(heard, m.index(p.Name)), append(ends, p.End)
		}
		a := m.front.evenAlignment(heard, ends)
		m.realign(a, points)
		sum.accumulate(m, a, points)
	}
	speaker.transform = sum.estimate()
	return speaker, nil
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
	points := r.model.points(u, &speaker)
	return Recognition{r.hear(points, u.Frames), r.judge.misfit(points, Said(u.Tokens), u.Frames)}, nil
}

func (r *Recogniser) hear(points []float32, frames int) []Phone {
	s := newSearch(r.loop)
	r.gaussians.eachStep(points, s.step)
	return r.model.phonesOf(s.best().traceback, frames)
}

// phonesOf reads a traceback. With no path, all is silence.
func (m *Model) phonesOf(last *traceback, frames int) (all []Phone) {
	if last == nil {
		return []Phone{{Silence, 0, frames}}
	}
	end := frames
	for t := last; t != nil; t = t.before {
		if t.phone == 0 && t.before != nil && t.before.phone == 0 {
			continue
		}
		p := Phone{Start: t.start * m.front.step, End: end}
		if t.phone < len(m.phones) {
			p.Name = m.phones[t.phone]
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
