package hts

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// corpusIndex is what the model files need to know of the utterances.
type corpusIndex struct {
	contexts, phones map[string]bool
	script           strings.Builder
}

// exportCorpus writes each utterance's features and labels.
func exportCorpus(dir string, v *model.Voice, utterances iter.Seq2[Utterance, error]) (*corpusIndex, error) {
	for _, folder := range []string{"cmp", "labels/mono", "labels/full"} {
		if err := os.MkdirAll(filepath.Join(dir, folder), 0o777); err != nil {
			return nil, err
		}
	}
	c := &corpusIndex{contexts: map[string]bool{}, phones: map[string]bool{}}
	names := newFileNames()
	for u, err := range utterances {
		if err != nil {
			return nil, err
		}
		if err := c.add(dir, names.next(u.Speaker, u.Name), v, u); err != nil {
			return nil, fmt.Errorf("utterance %q of speaker %q: %w", u.Name, u.Speaker, err)
		}
	}
	if len(c.contexts) == 0 {
		return nil, errors.New("the corpus has no usable utterance; correct it, or export without it")
	}
	return c, nil
}

func (c *corpusIndex) add(dir, name string, v *model.Voice, u Utterance) error {
	if len(u.Labels.Labels) == 0 {
		return errors.New("it has no labels; add them, or leave it out")
	}
	var mono, full []byte
	for _, l := range u.Labels.Labels {
		if err := checkModelName(l.Context); err != nil {
			return fmt.Errorf("line %d: HTS cannot read the label %.40q, which %w; change it", l.Line, l.Context, err)
		}
		phone := label.Phone(l.Context)
		times := ""
		if u.Labels.Timed {
			times = fmt.Sprintf("%d %d ", l.Start, l.End)
		}
		mono = fmt.Appendln(mono, times+htkWord(phone))
		full = fmt.Appendln(full, times+htkWord(l.Context))
		c.phones[phone], c.contexts[l.Context] = true, true
	}
	features, err := encodeFeatures(v, u.Features)
	if err != nil {
		return err
	}
	fmt.Fprintf(&c.script, "cmp/%s.cmp\n", name)
	return errors.Join(
		os.WriteFile(filepath.Join(dir, "cmp", name+".cmp"), features, 0o666),
		os.WriteFile(filepath.Join(dir, "labels", "mono", name+".lab"), mono, 0o666),
		os.WriteFile(filepath.Join(dir, "labels", "full", name+".lab"), full, 0o666))
}

// encodeFeatures returns a .cmp file: HTK's header, then for each frame every
// stream with its deltas. It is little-endian, as in HTS's recipes.
func encodeFeatures(v *model.Voice, r shard.Recording) ([]byte, error) {
	const userKind = 9
	streams := v.Model.Streams
	rows, width := make([][]float32, len(streams)), 0
	for s, stream := range streams {
		if r.Frames <= 0 || len(r.Static) != len(streams) || len(r.Static[s]) != r.Frames*stream.Dim {
			return nil, errors.New("its features are empty, or were not analysed with the voice's settings")
		}
		rows[s] = feature.WithDeltas(r.Static[s], stream.Dim, stream.MultiSpace)
		width += hsmm.Windows * stream.Dim
	}
	period := math.Round(label.TicksPerSecond * float64(v.Analysis.FrameShift) / float64(v.Analysis.SampleRate))
	data := make([]byte, 0, 12+4*width*r.Frames)
	data = binary.LittleEndian.AppendUint32(data, uint32(r.Frames))
	data = binary.LittleEndian.AppendUint32(data, uint32(period))
	data = binary.LittleEndian.AppendUint16(data, uint16(4*width))
	data = binary.LittleEndian.AppendUint16(data, userKind)
	for t := range r.Frames {
		for s, stream := range streams {
			size := hsmm.Windows * stream.Dim
			data = appendFloats(data, rows[s][t*size:][:size])
		}
	}
	return data, nil
}
