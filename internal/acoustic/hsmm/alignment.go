package hsmm

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/wire"
)

// Alignment says where the states of an utterance end; an end is the frame after
// the state's last. The zero value marks an utterance that is not aligned.
type Alignment struct {
	Ends             []int32 // the posterior medians, which form one path
	Earliest, Latest []int32 // the ends that are plausible
}

// PhoneEnds returns the end of each phone.
func (a Alignment) PhoneEnds() []int {
	ends := make([]int, len(a.Ends)/States)
	for i := range ends {
		ends[i] = int(a.Ends[i*States+States-1])
	}
	return ends
}

// Failed reports whether the utterance could not be aligned.
func (a Alignment) Failed() bool { return len(a.Earliest) == 0 }

func newAlignment(states int) Alignment {
	bounds := make([]int32, 2*states)
	return Alignment{Earliest: bounds[:states:states], Latest: bounds[states:]}
}

func (a Alignment) set(j int, ends span) {
	a.Earliest[j], a.Latest[j] = int32(ends.first), int32(ends.last)
}

var alignmentFormat = wire.Format{Name: "alignment", Magic: "TUTTIali", Version: 1}

// EncodeAlignments returns the stored form of a list of alignments.
func EncodeAlignments(alignments []Alignment) []byte {
	size := 0
	for _, a := range alignments {
		size += 12*len(a.Earliest) + 40
	}
	w := alignmentFormat.NewWriter(size + 8)
	w.Int(len(alignments))
	for _, a := range alignments {
		wire.PutSlice(w, a.Ends)
		wire.PutSlice(w, a.Earliest)
		wire.PutSlice(w, a.Latest)
	}
	return w.Bytes()
}

// DecodeAlignments reads what EncodeAlignments wrote, sharing data's memory.
func DecodeAlignments(data []byte) ([]Alignment, error) {
	r := alignmentFormat.NewReader(data)
	alignments := make([]Alignment, r.Count(16))
	for i := range alignments {
		a := Alignment{wire.Slice[int32](r), wire.Slice[int32](r), wire.Slice[int32](r)}
		r.Check(len(a.Earliest) == len(a.Ends) && len(a.Latest) == len(a.Ends) && slices.IsSorted(a.Ends),
			"its ends differ in number or run backwards")
		alignments[i] = a
	}
	return alignments, r.Close()
}
