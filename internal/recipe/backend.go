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
	effective := r.Effective()
	if section := effective.section(string(r.Backend)); section.IsValid() {
		return section.Interface()
	}
	return nil
}

// Effective returns the recipe with defaults for the settings that its back end and stress make no use of.
func (r *Recipe) Effective() Recipe {
	own, defaults := *r, Default()
	for _, name := range r.Backend.Choices() {
		if section := own.section(name); section.IsValid() && name != string(r.Backend) {
			section.Set(defaults.section(name))
		}
	}
	if r.Stress != stress.Single {
		own.GPR.StressKernel = defaults.GPR.StressKernel
	}
	if !r.HasStress() {
		own.Latent, own.Test = defaults.Latent, defaults.Test
	}
	return own
}
