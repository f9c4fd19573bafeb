package recipe

import (
	"reflect"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/backends"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
)

// Backend is the name of a registered back end.
type Backend string

// Choices implements config.Choices.
func (Backend) Choices() (names []string) {
	for _, backend := range backends.All {
		names = append(names, backend.Traits().Name)
	}
	return names
}

// Get returns the back end.
func (b Backend) Get() acoustic.Backend { return backends.Find(string(b)) }

// section returns the field with a key, or the zero value.
func (r *Recipe) section(key string) reflect.Value {
	for field, value := range reflect.ValueOf(r).Elem().Fields() {
		if field.Tag.Get("mapstructure") == key {
			return value
		}
	}
	return reflect.Value{}
}

// BackendSettings returns the chosen back end's section as it takes effect, or nil if it has none.
func (r *Recipe) BackendSettings() any {
	own := *r
	if r.Stress != stress.Single {
		own.GPR.StressKernel = Default().GPR.StressKernel
	}
	if section := own.section(string(r.Backend)); section.IsValid() {
		return section.Interface()
	}
	return nil
}
