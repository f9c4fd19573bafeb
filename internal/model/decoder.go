package model

import (
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/wire"
)

func (v *Voice) writeDecoder(w *wire.Writer) {
	putOptional(w, v.Recogniser, (*phones.Model).Encode)
	putOptional(w, v.Counts, (*decode.Counts).Encode)
}

func (v *Voice) readDecoder(r *wire.Reader) {
	v.Recogniser = readOptional(r, "phone recogniser", phones.Decode)
	v.Counts = readOptional(r, "word bigram", decode.ReadCounts)
}

func (v *Voice) decoderFits() bool {
	if v.Recogniser == nil {
		return v.Counts == nil
	}
	return v.Recogniser.Estimated() && v.Recogniser.Suits(v.Analysis) && (v.Counts == nil || v.Language != nil)
}
