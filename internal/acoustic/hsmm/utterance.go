package hsmm

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// Utterance is an utterance as the model sees it.
type Utterance struct {
	acoustic.Utterance
	// Transform, unless nil, maps the observations before they are scored and
	// counted. Likelihoods include its Jacobians.
	Transform *Transform
	masked    []feature.Interval // see CutSilences
}

// PhoneEnds returns the end of each phone: by its label if that has times, and
// otherwise by an alignment.
func PhoneEnds(u *acoustic.Utterance, a Alignment) []int {
	if !u.Timed {
		return a.PhoneEnds()
	}
	ends := make([]int, len(u.Tokens))
	for i, token := range u.Tokens {
		ends[i] = token.End
	}
	return ends
}
