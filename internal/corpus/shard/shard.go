// Package shard holds the stored units of a corpus: a Shard of one speaker's
// features, and the Transcript that says which phones are in it.
//
// Features do not depend on labels, so a corrected label costs no analysis.
package shard

import "github.com/tutti-speech/tutti/internal/wire"

// Shard holds the features of some utterances of one speaker.
type Shard struct{ Recordings []Recording }

// Recording is the features of one utterance. Deltas are left out: deriving
// them is faster than reading and hashing three times the bytes.
type Recording struct {
	Frames int
	Static [][]float32 // for each stream, frame by frame
}

var shardFormat = wire.Format{Name: "shard", Magic: "TUTTIshd", Version: 1}

// Encode returns the shard's stored form.
func (s *Shard) Encode() []byte {
	size := 8
	for _, recording := range s.Recordings {
		for _, values := range recording.Static {
			size += 32 + 4*len(values)
		}
	}
	w := shardFormat.NewWriter(size)
	w.Int(len(s.Recordings))
	for _, recording := range s.Recordings {
		w.Int(recording.Frames)
		wire.PutSlices(w, recording.Static)
	}
	return w.Bytes()
}

// Decode reads what Encode wrote. The shard shares data's memory.
func Decode(data []byte) (*Shard, error) {
	r := shardFormat.NewReader(data)
	s := &Shard{make([]Recording, r.Count(16))}
	for i := range s.Recordings {
		recording := Recording{Frames: r.IntIn(1, len(data)), Static: wire.Slices[float32](r)}
		for _, values := range recording.Static {
			r.Check(len(values) > 0 && len(values)%recording.Frames == 0, "a stream does not fill its frames")
		}
		s.Recordings[i] = recording
	}
	return s, r.Close()
}
