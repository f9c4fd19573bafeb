package formats

import (
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic/gp"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// A codec decodes an object with the product's decoder, and encodes it again.
type codec func(t *testing.T, data []byte) []byte

func pair[T any](read func([]byte) (T, error), write func(T) []byte) codec {
	return func(t *testing.T, data []byte) []byte {
		t.Helper()
		value, err := read(data)
		check(t, err)
		return write(value)
	}
}

var codecs = map[string]codec{
	"TUTTIbun": pair(protocol.DecodeBundle, protocol.EncodeBundle),
	"TUTTIfit": recodeContourFits,

	"TUTTImod": pair(model.Decode, (*model.Voice).Encode),
	"TUTTILNG": pair(language.Decode, (*language.Language).Encode),
	"TUTTIQST": pair(question.Decode, (*question.Set).Encode),
	"TUTTIANA": pair(feature.DecodeAnalyses, feature.EncodeAnalyses),
	"TUTTIshd": pair(shard.Decode, (*shard.Shard).Encode),
	"TUTTItrn": pair(shard.DecodeTranscript, (*shard.Transcript).Encode),
	"TUTTIton": pair(tonal.DecodeValues, tonal.EncodeValues),

	"TUTTIhsm": pair(hsmm.DecodeModel, (*hsmm.Model).Encode),
	"TUTTIsta": pair(hsmm.DecodeStatistics, (*hsmm.Statistics).Encode),
	"TUTTIxfm": pair(hsmm.DecodeTransform, (*hsmm.Transform).Encode),
	"TUTTIali": pair(hsmm.DecodeAlignments, hsmm.EncodeAlignments),

	"TUTTIPRB": pair(tree.DecodeProblem, (*tree.Problem).Encode),
	"TUTTIGNS": pair(tree.DecodeGains, (*tree.Gains).Encode),
	"TUTTICTX": pair(tree.DecodeContexts, (*tree.Contexts).Encode),
	"TUTTITLY": pair(tree.DecodeTally, (*tree.Tally).Encode),
	"TUTTITBL": recodeTable,

	"TUTTItcl": pair(classifier.Decode, (*classifier.Model).Encode),
	"TUTTItcs": pair(classifier.DecodeStatistics, (*classifier.Statistics).Encode),
	"TUTTIsyl": pair(classifier.DecodeUtterances, classifier.EncodeUtterances),

	"TUTTIphr": pair(phones.Decode, (*phones.Model).Encode),
	"TUTTIphs": pair(phones.DecodeStatistics, (*phones.Statistics).Encode),
	"TUTTIdcn": pair(decode.ReadCounts, (*decode.Counts).Encode),
	"TUTTIrec": pair(decode.ReadResults, decode.EncodeResults),

	"TUTTIpri": pair(gp.DecodePrior, (*gp.Prior).Encode),
	"TUTTIscr": pair(gp.DecodeScript, (*gp.Script).Encode),
	"TUTTIgpr": pair(gp.DecodeProcess, (*gp.Process).Encode),
	"TUTTIexa": pair(gp.DecodeExamples, (*gp.Examples).Encode),
	"TUTTIpic": pair(gp.DecodeSums, func(s gp.Sums) []byte { return s.Encode() }),
	"TUTTIwei": pair(gp.DecodeWeights, gp.Weights.Encode),

	"TUTTIlvy": pair(gplvm.DecodePoints, gplvm.Points.Encode),
	"TUTTIlvp": pair(gplvm.DecodeShard, (*gplvm.Shard).Encode),
	"TUTTIlvs": pair(gplvm.DecodeSums, (*gplvm.Sums).Encode),
	"TUTTIlva": pair(gplvm.DecodeAdjoints, (*gplvm.Adjoints).Encode),
	"TUTTIlvg": pair(gplvm.DecodeGradient, (*gplvm.Gradient).Encode),
	"TUTTIlvm": pair(gplvm.DecodeSpace, (*gplvm.Space).Encode),
	"TUTTIlvr": pair(gplvm.DecodeResult, (*gplvm.Result).Encode),

	"TUTTIstr": pair(stress.Decode, (*stress.Model).Encode),
	"TUTTIstp": pair(stress.DecodePredictor, (*stress.Predictor).Encode),
	"TUTTIdct": pair(stress.DecodeSyllables, stress.EncodeSyllables),

	markerMagic:  recodeMarker,
	recordMagic:  recodeRecord,
	pointerMagic: recodePointer,
	usesMagic:    recodeUses,
}

func recodeContourFits(t *testing.T, data []byte) []byte {
	fits, err := protocol.DecodeContourFits(data)
	check(t, err)
	again, err := fits.Encode()
	check(t, err)
	return again
}

// recodeTable lends one row of contexts, which fits any moments, to a table that has none.
func recodeTable(t *testing.T, data []byte) []byte {
	lent := &tree.Contexts{Speakers: []int32{0}}
	table, err := tree.DecodeTable(data, lent)
	check(t, err)
	if table.Contexts == lent {
		table.Contexts = nil
	}
	return table.Encode()
}
