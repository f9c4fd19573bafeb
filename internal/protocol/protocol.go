// Package protocol lists the kinds of job that coordinators send to workers, with
// their arguments and results. A back end declares its own.
package protocol

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/backends"
	"github.com/tutti-speech/tutti/internal/rpc"
)

var kinds rpc.Kinds

func define[A, R any](name string, version int) rpc.Kind[A, R] {
	kind := rpc.Kind[A, R]{Name: name, Version: version}
	kinds = append(kinds, kind)
	return kind
}

// Current returns the protocol of this build.
func Current() rpc.Protocol {
	all := slices.Clip(kinds)
	for _, handler := range backends.Jobs() {
		all = append(all, handler.Kind)
	}
	return all.Protocol()
}
