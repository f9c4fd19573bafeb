// Package backends is where back ends are registered.
package backends

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/gp"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/rpc"
)

// All lists the back ends. The first is the default.
var All = []acoustic.Backend{hsmm.Backend{}, gp.Backend{}}

// Find returns the back end with a name, or nil.
func Find(name string) acoustic.Backend {
	for _, backend := range All {
		if backend.Traits().Name == name {
			return backend
		}
	}
	return nil
}

// Jobs lists the jobs of all back ends.
func Jobs() (handlers []rpc.Handler[acoustic.Workspace]) {
	for _, backend := range All {
		handlers = append(handlers, backend.Jobs()...)
	}
	return handlers
}
