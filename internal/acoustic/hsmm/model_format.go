package hsmm

import (
	"errors"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/wire"
)

var modelFormat = wire.Format{Name: "acoustic model", Magic: "TUTTIhsm", Version: 1}

// Bounds on what a reader accepts, far above any real model.
const (
	maxDim      = 1 << 10
	maxDuration = 1 << 24
	minVariance = 1e-12
)

// Encode returns the model's stored form.
func (m *Model) Encode() []byte {
	size := 0
	for i := range m.Banks {
		size += 9*len(m.Banks[i].Mean) + 64*m.Leaves(i) + 1024
	}
	w := modelFormat.NewWriter(size)
	w.Int(len(m.Streams))
	for _, stream := range m.Streams {
		w.String(stream.Name)
		w.Int(stream.Dim)
		w.Bool(stream.MultiSpace)
		w.Bool(stream.Passive)
	}
	w.Strings(m.Phones)
	w.Bool(m.Banks[0].Tree != nil)
	w.Int(m.Questions)
	for _, bank := range m.Banks {
		if bank.Tree != nil {
			bank.Tree.Write(w)
		}
		wire.PutSlice(w, bank.Floor)
		for _, values := range [][]float32{bank.Mean, bank.Variance, bank.Voiced, bank.Occupancy} {
			wire.PutSlice(w, values)
		}
	}
	return w.Bytes()
}

// DecodeModel reads what Encode wrote. The model shares data's memory.
func DecodeModel(data []byte) (*Model, error) {
	r := modelFormat.NewReader(data)
	streams := make([]feature.Stream, r.Count(24))
	for i := range streams {
		streams[i] = feature.Stream{Name: r.Text(), Dim: r.IntIn(1, maxDim), MultiSpace: r.Bool(), Passive: r.Bool()}
		r.Check(!streams[i].MultiSpace || streams[i].Dim == 1, "a multi-space stream has several dimensions")
	}
	phones := r.Texts()
	if !r.Check(len(streams) > 0 && len(phones) > 0 && slices.IsSorted(phones), "no streams, or no sorted phones") {
		return nil, r.Close()
	}
	m := NewMonophones(streams, phones)
	clustered := r.Bool()
	m.Questions = r.IntIn(0, math.MaxInt32)
	for i := range m.Banks {
		bank := &m.Banks[i]
		if clustered {
			bank.Tree = tree.ReadTree(r, m.Questions)
		}
		bank.Floor = wire.Slice[float64](r)
		for _, values := range []*[]float32{&bank.Mean, &bank.Variance, &bank.Voiced, &bank.Occupancy} {
			*values = wire.Slice[float32](r)
		}
	}
	r.Check(m.valid(), "a density is incomplete or out of range")
	return m, r.Close()
}

// Check returns an error unless every bank is complete and every number in range.
func (m *Model) Check() error {
	if !m.valid() {
		return errors.New("the model has numbers that are not finite, or out of range")
	}
	return nil
}

func (m *Model) valid() bool {
	for i := range m.Banks {
		bank := &m.Banks[i]
		leaves, weights := 0, 0
		if m.Estimated() {
			leaves = m.Leaves(i)
		}
		if bank.Layout.MultiSpace {
			weights = Windows * leaves
		}
		largest := float32(math.MaxFloat32)
		if i == m.DurationBank() {
			largest = maxDuration
		}
		values := leaves * bank.Size()
		hasFloors := len(bank.Floor) == bank.Size() || bank.Floor == nil && leaves == 0
		complete := hasFloors && len(bank.Mean) == values && len(bank.Variance) == values &&
			len(bank.Voiced) == weights && len(bank.Occupancy) == leaves
		inRange := numeric.Within(bank.Floor, minVariance, math.MaxFloat32) &&
			numeric.Bounded(largest, bank.Mean...) && numeric.Within(bank.Variance, minVariance, largest) &&
			numeric.Within(bank.Voiced, 0, 1) && numeric.Within(bank.Occupancy, 0, math.MaxFloat32)
		if !complete || !inRange {
			return false
		}
	}
	return true
}
