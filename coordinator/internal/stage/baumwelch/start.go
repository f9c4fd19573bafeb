// Package baumwelch holds the stages that align speech and re-estimate an HSMM.
package baumwelch

import (
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// Model is an HSMM in the store.
type Model struct {
	Hash store.Hash
	// Transforms is nil, or has each speaker's. Passes then see the speech through them.
	Transforms []protocol.TransformResult
	// Prior is zero, or a model with the same trees. Passes then estimate by MAP from it.
	Prior store.Hash
	blank bool // it is yet to be estimated
}

// Transformed returns some parts of a batch with their speakers' transforms.
func (m Model) Transformed(parts []acoustic.BatchPart) []acoustic.BatchPart {
	if m.Transforms == nil {
		return parts
	}
	parts = slices.Clone(parts)
	for i := range parts {
		parts[i].Transform = m.Transforms[parts[i].Speaker].Transform
	}
	return parts
}

// state is all that a stage's jobs can see of some speech and a model.
func state(s dataset.Speech, m Model) []any { return []any{s.ID, s.Alignments, m} }

// Start turns a corpus into shards, and starts from the given model or,
// if that is nil, from monophones that are yet to be estimated.
func Start(r *engine.Run, in *input.Input, from *hsmm.Model) (s dataset.Speech, m Model) {
	s.Input = in
	dataset.Read(r, in, func(t *engine.Task, d dataset.Dataset) error {
		err := d.CheckSkipped()
		if err == nil {
			err = d.CheckFit(t, from)
		}
		if err == nil && in.Base == nil {
			err = input.Bad(in.Recipe.Backend.Get().Check(in.Setup(d.Frames)))
		}
		if err != nil {
			return err
		}
		d.WarnOf(t, d.Problems())
		d.WarnOfGaps(t)
		s, m.blank = dataset.Unaligned(d), from == nil
		if m.blank {
			from = hsmm.NewMonophones(in.Analysis().Streams(), slices.Sorted(maps.Keys(d.Phones)))
		}
		m.Hash, err = t.Put(from.Encode)
		return err
	})
	return s, m
}
