package hsmm

import "github.com/tutti-speech/tutti/internal/speech/question"

// Utterance is a recording and the phones said in it.
type Utterance struct {
	Speaker int
	Frames  int
	// Static holds each stream's values frame by frame, without deltas. Stream
	// 0 starts each frame with the log energy.
	Static [][]float32
	Tokens []Token
	Timed  bool // whether Token.End is known
	// Transform, unless nil, maps the observations before they are scored and
	// counted. Likelihoods include its Jacobians.
	Transform *Transform
}

// Token is one phone in its context.
type Token struct {
	Phone   string
	Answers question.Answers
	End     int // the frame after its last
	// Tone counts a language's tones from 1, and is 0 for none. Opens marks the
	// first phone of a syllable, where that is known. The HSMM uses neither.
	Tone  uint8
	Opens bool
	// Stress is nil, or the latents of the token's syllable.
	Stress []float32
}

// PhoneEnds returns the end of each phone: by its label if that has times, and
// otherwise by an alignment.
func (u *Utterance) PhoneEnds(a Alignment) []int {
	if !u.Timed {
		return a.PhoneEnds()
	}
	ends := make([]int, len(u.Tokens))
	for i, token := range u.Tokens {
		ends[i] = token.End
	}
	return ends
}
