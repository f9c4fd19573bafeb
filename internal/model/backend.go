package model

import (
	"cmp"
	"fmt"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/backends"
	"github.com/tutti-speech/tutti/internal/signal/vocoder"
)

// SetBackend has the voice speak by a back end, whose trained parts are given. Set Model first.
func (v *Voice) SetBackend(name string, parts [][]byte) (err error) {
	backend := backends.Find(name)
	if backend == nil {
		return fmt.Errorf("the model has the back end %.40q, which this tutti lacks; upgrade tutti", name)
	}
	v.backend, v.parts = name, parts
	v.acoustic, err = backend.Open(v.Model, v.Model.Streams, parts)
	return err
}

// Parts returns what SetBackend was given.
func (v *Voice) Parts() [][]byte { return v.parts }

// Traits says what the voice's back end can do.
func (v *Voice) Traits() acoustic.Traits {
	return cmp.Or(backends.Find(v.backend), backends.All[0]).Traits()
}

// Acoustic returns the model that speaks.
func (v *Voice) Acoustic() acoustic.Model {
	if v.acoustic == nil {
		return v.Model
	}
	return v.acoustic
}

// Vocoder returns what turns the voice's parameters into samples.
func (v *Voice) Vocoder() vocoder.Vocoder { return cmp.Or(vocoder.Find(v.vocoder), vocoder.All[0]) }
