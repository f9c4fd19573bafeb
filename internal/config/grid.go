package config

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/textfile"
)

// sweepSection holds a recipe's axes.
const sweepSection = "sweep"

// Axis is a setting, and the values that a sweep gives it in turn.
type Axis struct {
	Key    string
	Values []any // of int, float64, bool, string, []string or time.Duration
}

// LoadGrid is Load for sources that may have axes, which it returns in the order
// given, the file's first. A variable or an override drops the file's axis for its
// key. The settings of the axes are left for Set to assign.
func LoadGrid(into any, sources Sources) ([]Axis, error) {
	l, err := read(into, sources)
	if err == nil {
		err = l.assign(into)
	}
	if err != nil {
		return nil, err
	}
	var axes []Axis
	for _, a := range l.axes {
		axes = append(axes, a.Axis)
	}
	return axes, nil
}

// Set assigns one of an Axis's values in the struct that into points at.
func Set(into any, key string, value any) error {
	l := newLoader(into)
	s, err := l.find(key)
	if err != nil {
		return err
	}
	parsed, err := s.parse(Format(value))
	if err != nil {
		return err
	}
	if reflect.TypeOf(parsed) != reflect.TypeOf(value) {
		return fmt.Errorf("%s takes values of type %T, not %T", key, parsed, value)
	}
	l.values.Set(key, parsed)
	return l.assign(into)
}

// axis is an Axis being read.
type axis struct {
	Axis
	line int // in the file, or 0 if a flag gave it
	seen map[string]bool
}

func newAxis(s *setting, line int) *axis { return &axis{Axis{Key: s.Name}, line, map[string]bool{}} }

func (a *axis) add(value any) error {
	text := Format(value)
	if a.seen[text] {
		return fmt.Errorf("%s has the value %.80q twice; keep one", a.Key, text)
	}
	a.Values, a.seen[text] = append(a.Values, value), true
	return nil
}

func (l *loader) axisOf(s *setting) int {
	return slices.IndexFunc(l.axes, func(a *axis) bool { return a.Key == s.Name })
}

// varied reports whether a flag gave s an axis.
func (l *loader) varied(s *setting) bool {
	i := l.axisOf(s)
	return i >= 0 && l.axes[i].line == 0
}

// readVary reads one "key=v1,v2".
func (l *loader) readVary(s *setting, text string) error {
	if l.varied(s) {
		return errors.New("is given twice; list all its values in one --vary, with commas")
	}
	if s.kind != list {
		text, _ = unbracket(strings.TrimSpace(text))
	}
	items, err := splitItems(text)
	if err != nil {
		return err
	}
	a := newAxis(s, 0)
	for i, item := range items {
		if item == "" {
			return fmt.Errorf("value %d is missing; write --vary %s=value,value, with \"\" for an empty one", i+1, s.Name)
		}
		value, err := s.parse(unquote(item))
		if err == nil {
			err = a.add(value)
		}
		if err != nil {
			return err
		}
	}
	if i := l.axisOf(s); i >= 0 {
		l.axes[i] = a
	} else {
		l.axes = append(l.axes, a)
	}
	return nil
}

// refuseAxes reports the axes that are left where one set of settings is wanted.
func (l *loader) refuseAxes(file string) error {
	if len(l.axes) == 0 {
		return nil
	}
	var keys []string
	for _, a := range l.axes {
		keys = append(keys, a.Key)
	}
	first := l.axes[0]
	fault := fmt.Sprintf("asks for a sweep over %s; run `tutti sweep`, or pin each with --set, such as --set %s=%s",
		strings.Join(keys, ", "), first.Key, Format(first.Values[0]))
	if first.line == 0 {
		return errors.New("--vary " + fault)
	}
	return textfile.Errorf(file, first.line, "%s", fault)
}
