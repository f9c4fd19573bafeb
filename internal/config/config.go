// Package config fills a struct of settings from a YAML recipe, TUTTI_*
// variables and --set flags, and refuses whatever it does not understand.
//
// The struct's fields are nested structs, or of kind int, float64, bool,
// string, []string or time.Duration. Their tags are:
//
//	mapstructure:"name"  the key, in lower case; fields without one are left alone
//	min:"0" max:"1"      inclusive bounds of a number or a duration
//	oneof:"a,b"          the values that a string or a list's items may take
//	doc:"…"              a line for the reference
//
// A struct that breaks these rules is a programming error, and panics.
package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/viper"
)

const variablePrefix = "TUTTI_"

// Sources are where settings come from. Later fields beat earlier ones.
type Sources struct {
	File        string   // names Text in errors
	Text        []byte   // YAML; may be empty
	Environment []string // NAME=value, as from os.Environ; an empty value counts as unset
	Ignore      []string // whole names of TUTTI_ variables that are not settings
	Overrides   []string // key=value; the last one for a key wins
}

// Load changes the settings that sources name in the struct that into points
// at, which holds the defaults. After an error the struct is unchanged.
func Load(into any, sources Sources) error {
	// Viper layers and assigns the values. It would also parse them, but it
	// loses line numbers, overlooks mistyped variables and turns 2.9 into 2.
	l := loader{schemaOf(into), viper.New()}
	if err := l.readFile(sources.File, sources.Text); err != nil {
		return err
	}
	if err := l.readEnvironment(sources.Environment, sources.Ignore); err != nil {
		return err
	}
	if err := l.readOverrides(sources.Overrides); err != nil {
		return err
	}
	return l.values.UnmarshalExact(into, func(c *mapstructure.DecoderConfig) {
		c.WeaklyTypedInput, c.DecodeHook = false, nil
		c.ZeroFields = true // or a list would be written over the default's array
	})
}

type loader struct {
	schema
	values *viper.Viper
}

func (l loader) set(s *setting, text string) error {
	value, err := s.parse(text)
	if err == nil {
		l.values.Set(s.Name, value)
	}
	return err
}

// injected matches the variables that Kubernetes sets for a Service named
// tutti or tutti-something.
var injected = regexp.MustCompile(`^\w+_(SERVICE_(HOST|PORT(_\w+)?)=|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=|PORT=(tcp|udp|sctp)://)`)

func (l loader) readEnvironment(environment, ignore []string) error {
	var names []string
	for _, s := range l.schema {
		names = append(names, s.Variable)
	}
	for _, variable := range environment {
		name, text, _ := strings.Cut(variable, "=")
		if !strings.HasPrefix(name, variablePrefix) || text == "" || slices.Contains(ignore, name) || injected.MatchString(variable) {
			continue
		}
		i := slices.Index(names, name)
		if i < 0 { // its value may be a secret, so it is not shown
			return fmt.Errorf("environment variable %s is not a setting; %s", name, suggestVariable(name, slices.Concat(names, ignore)))
		}
		if err := l.set(l.schema[i], text); err != nil {
			return fmt.Errorf("environment variable %s: %w", name, err)
		}
	}
	return nil
}

func (l loader) readOverrides(overrides []string) error {
	for _, override := range overrides {
		key, text, ok := strings.Cut(override, "=")
		if !ok {
			return fmt.Errorf("--set %s: write --set key=value", override)
		}
		key = strings.TrimSpace(key)
		s, err := l.find(strings.ToLower(key))
		if err == nil {
			err = l.set(s, text)
		}
		if err != nil {
			return fmt.Errorf("--set %s: %w", key, err)
		}
	}
	return nil
}
