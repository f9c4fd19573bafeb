package config

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tutti-speech/tutti/internal/textfile"
)

const maxRecipeSize = 1 << 20

// recipe is a YAML file being read.
type recipe struct {
	*loader
	file  string
	lines map[string]int // where each key was given
}

// plainQuotes undoes what web pages and word processors do to a pasted recipe.
var plainQuotes = strings.NewReplacer("\u00a0", " ", "“", `"`, "”", `"`, "‘", "'", "’", "'")

func (l *loader) readFile(file string, data []byte) error {
	if len(data) > maxRecipeSize {
		return textfile.Errorf(file, 0, "is over 1 MiB, too large for a recipe; check that it is the right file")
	}
	text, err := textfile.Decode(file, data)
	if err != nil {
		return err
	}
	r := recipe{l, file, map[string]int{}}
	decoder := yaml.NewDecoder(strings.NewReader(plainQuotes.Replace(text)))
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return syntaxError(file, err)
		case len(r.lines) > 0 && !isNull(document.Content[0]):
			return textfile.Errorf(file, document.Line, "starts a second YAML document; remove the ---")
		}
		if err := r.readSection("", document.Content[0]); err != nil {
			return err
		}
	}
}

var yamlFault = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)

func syntaxError(file string, err error) error {
	parts := yamlFault.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1])
	return textfile.Errorf(file, line, "is not valid YAML (%s); "+
		"write \"key: value\", indent with spaces, not tabs, and quote text that starts with a sign such as *", parts[2])
}

// cutSweep returns a name without the sweep section, and whether it was in it.
func cutSweep(name string) (key string, swept bool) {
	if top, rest, _ := strings.Cut(name, "."); top == sweepSection {
		return rest, true
	}
	return name, false
}

func (r recipe) readSection(prefix string, section *yaml.Node) error {
	if isNull(section) {
		return nil
	}
	if section.Kind != yaml.MappingNode {
		inside, _ := cutSweep(strings.TrimSuffix(prefix, "."))
		return textfile.Errorf(r.file, section.Line,
			"expected lines of \"key: value\", with a space after the colon; the keys here are %s",
			strings.Join(r.below(inside), ", "))
	}
	for i := 0; i < len(section.Content); i += 2 {
		line, value := section.Content[i].Line, resolve(section.Content[i+1])
		name := prefix + strings.ToLower(resolve(section.Content[i]).Value)
		if first, ok := r.lines[name]; ok {
			return textfile.Errorf(r.file, line, "%s is already given on line %d; keep one", name, first)
		}
		r.lines[name] = line
		var err error
		if key, _ := cutSweep(name); name == sweepSection || key != "" && r.below(key) != nil {
			err = r.readSection(name+".", value)
		} else {
			err = r.readSetting(name, line, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r recipe) readSetting(name string, line int, node *yaml.Node) error {
	key, swept := cutSweep(name)
	s, err := r.find(key)
	plainLine, axisLine := r.lines[key], r.lines[sweepSection+"."+key]
	switch {
	case err != nil && lastPart(key) == sweepSection:
		return textfile.Errorf(r.file, line,
			"%s is a section at the top of the recipe; remove the indentation before it", sweepSection)
	case err != nil && !swept && nearest(key, []string{sweepSection}, strings.ToLower) != "" &&
		node.Kind == yaml.MappingNode:
		return textfile.Errorf(r.file, line, "unknown key %q; did you mean %s?", key, sweepSection)
	case err != nil:
		return textfile.Errorf(r.file, line, "%v", err)
	case plainLine > 0 && axisLine > 0:
		return textfile.Errorf(r.file, line, "%s is set on line %d and swept on line %d; keep one", key, plainLine, axisLine)
	case swept:
		return r.readAxis(s, line, node)
	case node.Kind == yaml.SequenceNode && s.kind != list:
		return textfile.Errorf(r.file, line,
			"%s must be %s; to compare several, list them in the section %s", key, s.kind, sweepSection)
	}
	value, err := s.parseNode(node)
	if err != nil {
		return textfile.Errorf(r.file, line, "%v", err)
	}
	r.values.Set(key, value)
	return nil
}

func (r recipe) readAxis(s *setting, line int, node *yaml.Node) error {
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		items = node.Content
	}
	if len(items) == 0 || isNull(node) {
		return textfile.Errorf(r.file, line, "%s has no values to sweep; list them, as in [a, b], or remove the line", s.Name)
	}
	a := newAxis(s, line)
	for _, item := range items {
		value, err := s.parseNode(resolve(item))
		if err == nil {
			err = a.add(value)
		}
		if err != nil {
			return textfile.Errorf(r.file, item.Line, "%v", err)
		}
	}
	r.axes = append(r.axes, a)
	return nil
}

// parseNode is parse for a value in YAML.
func (s *setting) parseNode(node *yaml.Node) (any, error) {
	switch {
	case isNull(node):
		return nil, fmt.Errorf("%s has no value; give %s, or remove the line", s.Name, s.kind)
	case node.Kind == yaml.ScalarNode:
		return s.parse(node.Value)
	case node.Kind != yaml.SequenceNode || s.kind != list:
		return nil, fmt.Errorf("%s must be %s", s.Name, s.kind)
	}
	items := make([]string, len(node.Content))
	for i, item := range node.Content {
		item = resolve(item)
		if item.Kind != yaml.ScalarNode || isNull(item) {
			return nil, fmt.Errorf("item %d of %s must be %s; quote it if it holds a colon", i+1, s.Name, word)
		}
		items[i] = item.Value
	}
	return items, s.checkChoices(items...)
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
