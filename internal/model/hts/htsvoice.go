// Package hts writes a voice in the formats of other tools: the .htsvoice that
// hts_engine speaks, the folder that RHVoice speaks, and the models, trees,
// features and labels with which HTS can carry on training.
package hts

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// windows are those of feature.WithDeltas: the number of taps, then the taps.
var windows = [hsmm.Windows]string{"1 1.0\n", "3 -0.5 0.0 0.5\n", "3 1.0 -2.0 1.0\n"}

// Exportable reports why none of these formats can hold a voice, if that is so.
func Exportable(v *model.Voice) error {
	if traits := v.Traits(); !traits.Exportable {
		return fmt.Errorf("the formats of HTS, hts_engine and RHVoice hold trees of Gaussians, and cannot hold "+
			"a model with backend=%s; speak it with tutti synth, or train with backend=hsmm", traits.Name)
	}
	return v.Validate()
}

// EncodeVoice returns the content of an .htsvoice file, version 1.0. It fails
// if a tree asks a question whose patterns hts_engine would misread.
//
// Aperiodicity is left out: hts_engine takes a third stream for a low-pass filter.
func EncodeVoice(v *model.Voice) ([]byte, error) {
	return encodeVoice(v, []string{"MCP", "LF0"}, v.GlobalVariance)
}

// encodeVoice writes the voice's first streams, under the given names.
func encodeVoice(v *model.Voice, names []string, global []acoustic.GlobalVariance) ([]byte, error) {
	if err := Exportable(v); err != nil {
		return nil, err
	}
	m := v.Speaking()
	var header, data bytes.Buffer
	field := func(key string, value any) { fmt.Fprintf(&header, "%s:%v\n", key, value) }
	perStream := func(key string, value func(stream int) any) {
		for s, name := range names {
			field(key+"["+name+"]", value(s))
		}
	}
	hasGlobal := func(stream int) bool { return global != nil && len(global[stream].Mean) > 0 }
	// addBlocks appends to the data and returns their inclusive byte ranges.
	addBlocks := func(blocks ...string) string {
		var ranges []string
		for _, block := range blocks {
			ranges = append(ranges, fmt.Sprintf("%d-%d", data.Len(), data.Len()+len(block)-1))
			data.WriteString(block)
		}
		return strings.Join(ranges, ",")
	}

	sets := outputSets(m)[:len(names)]
	sets = append(sets, durationSet(m))
	trees := make([]string, len(sets))
	for i, set := range sets {
		var err error
		if trees[i], err = set.trees(v.Questions, engineSyntax, ""); err != nil {
			return nil, err
		}
	}

	header.WriteString("[GLOBAL]\n")
	field("HTS_VOICE_VERSION", "1.0")
	field("SAMPLING_FREQUENCY", v.Analysis.SampleRate)
	field("FRAME_PERIOD", v.Analysis.FrameShift)
	field("NUM_STATES", hsmm.States)
	field("NUM_STREAMS", len(names))
	field("STREAM_TYPE", strings.Join(names, ","))
	field("FULLCONTEXT_FORMAT", "HTS_TTS_ENG")
	field("FULLCONTEXT_VERSION", "1.0")
	field("GV_OFF_CONTEXT", pausePatterns())
	field("COMMENT", "synthetic voice trained by tutti")

	header.WriteString("[STREAM]\n")
	perStream("VECTOR_LENGTH", func(s int) any { return m.Streams[s].Dim })
	perStream("IS_MSD", func(s int) any { return bit(m.Streams[s].MultiSpace) })
	perStream("NUM_WINDOWS", func(int) any { return len(windows) })
	perStream("USE_GV", func(s int) any { return bit(hasGlobal(s)) })
	perStream("OPTION", func(s int) any {
		if s == 0 {
			return fmt.Sprint("ALPHA=", v.Analysis.Alpha)
		}
		return ""
	})

	header.WriteString("[POSITION]\n")
	field("DURATION_PDF", addBlocks(densities(durationSet(m))))
	field("DURATION_TREE", addBlocks(trees[len(names)]))
	perStream("STREAM_WIN", func(int) any { return addBlocks(windows[:]...) })
	perStream("STREAM_PDF", func(s int) any { return addBlocks(densities(sets[s])) })
	perStream("STREAM_TREE", func(s int) any { return addBlocks(trees[s]) })
	for s, name := range names {
		if hasGlobal(s) {
			oneLeaf := binary.LittleEndian.AppendUint32(nil, 1)
			field("GV_PDF["+name+"]", addBlocks(string(appendFloats(appendFloats(oneLeaf, global[s].Mean), global[s].Variance))))
			field("GV_TREE["+name+"]", addBlocks(fmt.Sprintf("{*}[%d]\n   \"gv_%s_1\"\n", firstState, sets[s].name)))
		}
	}

	header.WriteString("[DATA]\n")
	return append(header.Bytes(), data.Bytes()...), nil
}

func pausePatterns() string { return `"` + strings.Join(label.PausePatterns(), `","`) + `"` }

// densities returns a PDF block: each tree's leaf count, then every leaf.
func densities(set bankSet) string {
	var block []byte
	for _, bank := range set.banks {
		block = binary.LittleEndian.AppendUint32(block, uint32(bank.Tree.Leaves()))
	}
	for _, bank := range set.banks {
		size := bank.Size()
		for leaf := range bank.Tree.Leaves() {
			block = appendFloats(block, bank.Mean[leaf*size:][:size])
			block = appendFloats(block, bank.Variance[leaf*size:][:size])
			if bank.Layout.MultiSpace { // the static window alone decides voicing
				block = appendFloats(block, bank.Voiced[leaf*hsmm.Windows:][:1])
			}
		}
	}
	return string(block)
}

func appendFloats(to []byte, values []float32) []byte {
	for _, x := range values {
		to = binary.LittleEndian.AppendUint32(to, math.Float32bits(x))
	}
	return to
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
