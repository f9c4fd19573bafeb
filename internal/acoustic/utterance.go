// Package acoustic holds what all acoustic models share: tokens, utterances, and the Backend interface.
package acoustic

import (
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// Utterance is a recording and the phones said in it.
type Utterance struct {
	Speaker int
	Frames  int
	Static  feature.Parameters
	Tokens  []Token
	Timed   bool // whether Token.End is known
}

// Token is one phone in its context.
type Token struct {
	Phone   string
	Answers question.Answers
	End     int // the frame after its last
	// Tone counts a language's tones from 1, and is 0 for none. Opens marks the
	// first phone of a syllable, where that is known.
	Tone  uint8
	Opens bool
	// Stress is nil, or the latents of the token's syllable.
	Stress []float32
}
