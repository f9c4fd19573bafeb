package hsmm

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// Backend speaks with the HSMM that every voice has, so it has nothing more to train.
type Backend struct{}

// Traits implements acoustic.Backend.
func (Backend) Traits() acoustic.Traits {
	return acoustic.Traits{Name: "hsmm", Method: "an HSMM", QuestionsOnly: true, Adaptable: true, Exportable: true}
}

// Check implements acoustic.Backend.
func (Backend) Check(acoustic.Setup) error { return nil }

// Train implements acoustic.Backend.
func (Backend) Train(acoustic.Trainer, acoustic.Corpus) []digest.Hash { return nil }

// Jobs implements acoustic.Backend.
func (Backend) Jobs() []rpc.Handler[acoustic.Workspace] { return nil }

// Open implements acoustic.Backend.
func (Backend) Open(aligner acoustic.Aligner, _ []feature.Stream, _ [][]byte) (acoustic.Model, error) {
	return aligner, nil
}
