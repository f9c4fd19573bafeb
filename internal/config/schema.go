package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Key describes one setting, for the reference.
type Key struct {
	Name     string // such as "clustering.method"
	Variable string // such as "TUTTI_CLUSTERING_METHOD"
	Default  string // as --set takes it
	Doc      string
	Min, Max string // empty if there is no bound
	OneOf    []string
}

// Keys lists the settings of the struct that into points at, in its order.
func Keys(into any) []Key {
	var keys []Key
	for _, s := range schemaOf(into) {
		keys = append(keys, s.Key)
	}
	return keys
}

type setting struct {
	Key
	kind      kind
	low, high float64
}

type schema []*setting

func schemaOf(into any) schema { return schema(nil).add("", reflect.ValueOf(into).Elem()) }

func (all schema) add(prefix string, section reflect.Value) schema {
	for field, value := range section.Fields() {
		switch name := field.Tag.Get("mapstructure"); {
		case name == "" || name == "-":
		case name == ",squash":
			all = all.add(prefix, value)
		case value.Kind() == reflect.Struct:
			all = all.add(prefix+name+".", value)
		default:
			s := newSetting(prefix+name, field.Tag, value)
			if s.Name != strings.ToLower(s.Name) ||
				slices.ContainsFunc(all, func(other *setting) bool { return other.Variable == s.Variable }) {
				panic("config: " + s.Name + " is not in lower case, or shares its variable with another key")
			}
			if top, _, _ := strings.Cut(s.Name, "."); top == sweepSection {
				panic("config: " + s.Name + " is in the section that holds the axes")
			}
			all = append(all, s)
		}
	}
	return all
}

// find returns the setting with a name, or an error that suggests one.
func (all schema) find(name string) (*setting, error) {
	for _, s := range all {
		if s.Name == name {
			return s, nil
		}
	}
	if inside := all.below(name); name != "" && inside != nil {
		return nil, fmt.Errorf("%s is a section, not a setting; its keys are %s", name, strings.Join(inside, ", "))
	}
	return nil, fmt.Errorf("unknown key %.80q; %s", name, all.suggestKey(name))
}

// below lists the keys and sections directly inside a section, or at the top for "".
func (all schema) below(section string) (names []string) {
	if section != "" {
		section += "."
	}
	for _, s := range all {
		if rest, ok := strings.CutPrefix(s.Name, section); ok {
			if name, _, _ := strings.Cut(rest, "."); !slices.Contains(names, section+name) {
				names = append(names, section+name)
			}
		}
	}
	return names
}
