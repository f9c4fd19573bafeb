// Package config fills a struct of settings from a YAML recipe, TUTTI_*
// variables and --set flags, and refuses whatever it does not understand. A
// recipe's sweep section and --vary flags give settings several values each.
//
// The struct's fields are nested structs, or of kind int, float64, bool,
// string, []string or time.Duration. Their tags are:
//
//	mapstructure:"name"  the key, in lower case; fields without one are left alone
//	min:"0" max:"1"      inclusive bounds of a number or a duration
//	oneof:"a,b"          the values that a string or a list's items may take; or see Choices
//	default:"5"          for SetDefaults, as --set takes it; on a section, key=value pairs
//	doc:"…"              a line for the reference
//
// A struct that breaks these rules is a programming error, and panics.
package config

import (
	"errors"
	"fmt"
	"reflect"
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
	Vary        []string // key=v1,v2; adds an axis or replaces the file's. [a,b] is one value of a list
}

// Load changes the settings that sources name in the struct that into points
// at, which holds the defaults. After an error the struct is unchanged. An axis
// that no variable or override pins is an error; see LoadGrid.
func Load(into any, sources Sources) error {
	l, err := read(into, sources)
	if err != nil {
		return err
	}
	if err := l.refuseAxes(sources.File); err != nil {
		return err
	}
	return l.assign(into)
}

// Choices is a string type whose values are known only at run time.
type Choices interface{ Choices() []string }

// SetDefaults gives each setting the value of its default tag.
func SetDefaults(into any) {
	if err := Load(into, Sources{Overrides: defaultsOf("", reflect.TypeOf(into).Elem())}); err != nil {
		panic("config: a default is wrong: " + err.Error())
	}
}

func defaultsOf(prefix string, section reflect.Type) (pairs []string) {
	for field := range section.Fields() {
		key, value := prefix+field.Tag.Get("mapstructure"), field.Tag.Get("default")
		if field.Type.Kind() == reflect.Struct {
			pairs = append(pairs, defaultsOf(key+".", field.Type)...)
			for pair := range strings.FieldsSeq(value) {
				pairs = append(pairs, key+"."+pair)
			}
		} else if value != "" {
			pairs = append(pairs, key+"="+value)
		}
	}
	return pairs
}

// loader gathers the sources. Viper layers and assigns the values. It would also
// parse them, but it loses line numbers, overlooks mistyped variables and turns
// 2.9 into 2.
type loader struct {
	schema
	values *viper.Viper
	axes   []*axis
}

func newLoader(into any) *loader { return &loader{schema: schemaOf(into), values: viper.New()} }

func read(into any, sources Sources) (*loader, error) {
	l := newLoader(into)
	if err := l.readFile(sources.File, sources.Text); err != nil {
		return nil, err
	}
	// This comes early so that the sources that pin the file's axes can spare the flags'.
	if err := l.readFlags("--vary", "value,value", sources.Vary, l.readVary); err != nil {
		return nil, err
	}
	if err := l.readEnvironment(sources.Environment, sources.Ignore); err != nil {
		return nil, err
	}
	return l, l.readFlags("--set", "value", sources.Overrides, l.readOverride)
}

func (l *loader) assign(into any) error {
	return l.values.UnmarshalExact(into, func(c *mapstructure.DecoderConfig) {
		c.WeaklyTypedInput, c.DecodeHook = false, nil
		c.ZeroFields = true // or a list would be written over the default's array
	})
}

// pin gives s one value, in place of the file's value or axis.
func (l *loader) pin(s *setting, text string) error {
	value, err := s.parse(text)
	if err != nil || l.varied(s) {
		return err
	}
	l.values.Set(s.Name, value)
	if i := l.axisOf(s); i >= 0 {
		l.axes = slices.Delete(l.axes, i, i+1)
	}
	return nil
}

// injected matches the variables that Kubernetes sets for a Service named
// tutti or tutti-something.
var injected = regexp.MustCompile(
	`^\w+_(SERVICE_(HOST|PORT(_\w+)?)=|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=|PORT=(tcp|udp|sctp)://)`)

func (l *loader) readEnvironment(environment, ignore []string) error {
	var names []string
	for _, s := range l.schema {
		names = append(names, s.Variable)
	}
	for _, variable := range environment {
		name, text, _ := strings.Cut(variable, "=")
		if !strings.HasPrefix(name, variablePrefix) || text == "" || slices.Contains(ignore, name) ||
			injected.MatchString(variable) {
			continue
		}
		i := slices.Index(names, name)
		if i < 0 { // its value may be a secret, so it is not shown
			return fmt.Errorf("environment variable %s is not a setting; %s", name,
				suggestVariable(name, slices.Concat(names, ignore)))
		}
		if err := l.pin(l.schema[i], text); err != nil {
			return fmt.Errorf("environment variable %s: %w", name, err)
		}
	}
	return nil
}

func (l *loader) readFlags(flag, form string, pairs []string, use func(s *setting, text string) error) error {
	for _, pair := range pairs {
		key, text, ok := strings.Cut(pair, "=")
		if !ok {
			return fmt.Errorf("%s %s: write %s key=%s", flag, pair, flag, form)
		}
		key = strings.TrimSpace(key)
		s, err := l.find(strings.ToLower(key))
		if err == nil {
			err = use(s, text)
		}
		if err != nil {
			return fmt.Errorf("%s %s: %w", flag, key, err)
		}
	}
	return nil
}

func (l *loader) readOverride(s *setting, text string) error {
	if l.varied(s) {
		return errors.New("is also given by --vary; keep one")
	}
	return l.pin(s, text)
}
