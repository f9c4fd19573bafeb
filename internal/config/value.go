package config

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// kind is a type of setting, named as a message would ask for it.
type kind string

const (
	integer  kind = "a whole number"
	number   kind = "a finite number, such as 0.5"
	duration kind = "a time with a unit, such as 30s or 5m"
	boolean  kind = "true or false"
	word     kind = "one value"
	list     kind = "a list, such as [a, b]"
)

func kindOf(t reflect.Type) kind {
	switch k := t.Kind(); {
	case t == reflect.TypeFor[time.Duration]():
		return duration
	case k == reflect.Int || k == reflect.Int64:
		return integer
	case k == reflect.Float64:
		return number
	case k == reflect.Bool:
		return boolean
	case k == reflect.String:
		return word
	case t == reflect.TypeFor[[]string]():
		return list
	}
	panic("config: a setting cannot be of type " + t.String())
}

func newSetting(name string, tag reflect.StructTag, value reflect.Value) *setting {
	s := &setting{kind: kindOf(value.Type()), Key: Key{
		Name:     name,
		Variable: variablePrefix + strings.ToUpper(strings.ReplaceAll(name, ".", "_")),
		Default:  Format(value.Interface()),
		Doc:      tag.Get("doc"),
		Min:      tag.Get("min"),
		Max:      tag.Get("max"),
		OneOf:    splitList(tag.Get("oneof")),
	}}
	if choices, ok := value.Interface().(Choices); ok {
		s.OneOf = choices.Choices()
	}
	if s.kind == list && value.Len() == 0 {
		s.Default = ""
	}
	bound := func(text string, none float64) float64 {
		if text == "" {
			return none
		}
		_, size, ok := s.kind.quantity(text)
		if !ok {
			panic("config: " + name + " cannot have the bound " + text)
		}
		return size
	}
	s.low, s.high = bound(s.Min, math.Inf(-1)), bound(s.Max, math.Inf(1))
	return s
}

// parse reads a value as any source spells it, so that all agree on its meaning.
func (s *setting) parse(text string) (any, error) {
	text = strings.TrimSpace(text)
	switch s.kind {
	case word:
		return text, s.checkChoices(text)
	case list:
		items, err := parseList(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.Name, err)
		}
		return items, s.checkChoices(items...)
	case boolean:
		if isTrue := strings.EqualFold(text, "true"); isTrue || strings.EqualFold(text, "false") {
			return isTrue, nil
		}
	}
	switch value, size, ok := s.kind.quantity(text); {
	case !ok:
		return nil, fmt.Errorf("%s must be %s, not %.80q", s.Name, s.kind, text)
	case size < s.low:
		return nil, fmt.Errorf("%s must be at least %s, not %s", s.Name, s.Min, text)
	case size > s.high:
		return nil, fmt.Errorf("%s must be at most %s, not %s", s.Name, s.Max, text)
	default:
		return value, nil
	}
}

// quantity parses the kinds that can have bounds.
func (k kind) quantity(text string) (value any, size float64, ok bool) {
	switch k {
	case integer:
		n, err := strconv.Atoi(text)
		return n, float64(n), err == nil
	case number:
		x, err := strconv.ParseFloat(text, 64)
		return x, x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
	case duration:
		d, err := time.ParseDuration(text)
		return d, float64(d), err == nil
	}
	return nil, 0, false
}

func (s *setting) checkChoices(values ...string) error {
	for _, value := range values {
		if len(s.OneOf) == 0 || slices.Contains(s.OneOf, value) {
			continue
		}
		err := fmt.Errorf("%s must be one of %s, not %.80q", s.Name, strings.Join(s.OneOf, ", "), value)
		if meant := nearest(value, s.OneOf, strings.ToLower); meant != "" {
			return fmt.Errorf("%w; did you mean %q?", err, meant)
		}
		return err
	}
	return nil
}

// Format spells a setting's value as --set takes it.
func Format(value any) string {
	if items, ok := value.([]string); ok {
		return formatList(items)
	}
	return fmt.Sprint(value)
}
