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
	loader
	file  string
	lines map[string]int // where each key was given
}

// untypeset undoes what web pages and word processors do to a pasted recipe.
var untypeset = strings.NewReplacer("\u00a0", " ", "“", `"`, "”", `"`, "‘", "'", "’", "'")

func (l loader) readFile(file string, data []byte) error {
	if len(data) > maxRecipeSize {
		return textfile.Errorf(file, 0, "is over 1 MiB, too large for a recipe; check that it is the right file")
	}
	text, err := textfile.Decode(file, data)
	if err != nil {
		return err
	}
	r := recipe{l, file, map[string]int{}}
	decoder := yaml.NewDecoder(strings.NewReader(untypeset.Replace(text)))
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
	return textfile.Errorf(file, line, "is not valid YAML (%s); write \"key: value\", indent with spaces, not tabs, and quote text that starts with a sign such as *", parts[2])
}

func (r recipe) readSection(prefix string, section *yaml.Node) error {
	if isNull(section) {
		return nil
	}
	if section.Kind != yaml.MappingNode {
		return textfile.Errorf(r.file, section.Line, "expected lines of \"key: value\", with a space after the colon; the keys here are %s",
			strings.Join(r.below(strings.TrimSuffix(prefix, ".")), ", "))
	}
	for i := 0; i < len(section.Content); i += 2 {
		key, value := section.Content[i], resolve(section.Content[i+1])
		name := prefix + strings.ToLower(resolve(key).Value)
		if first, ok := r.lines[name]; ok {
			return textfile.Errorf(r.file, key.Line, "%s is already given on line %d; keep one", name, first)
		}
		r.lines[name] = key.Line
		if name != "" && r.below(name) != nil {
			if err := r.readSection(name+".", value); err != nil {
				return err
			}
		} else if err := r.readSetting(name, value); err != nil {
			return textfile.Errorf(r.file, key.Line, "%v", err)
		}
	}
	return nil
}

func (r recipe) readSetting(name string, value *yaml.Node) error {
	s, err := r.find(name)
	switch {
	case err != nil:
		return err
	case isNull(value):
		return fmt.Errorf("%s has no value; give %s, or remove the line", name, s.kind)
	case value.Kind == yaml.ScalarNode:
		return r.set(s, value.Value)
	case value.Kind != yaml.SequenceNode || s.kind != list:
		return fmt.Errorf("%s must be %s", name, s.kind)
	}
	items := make([]string, len(value.Content))
	for i, item := range value.Content {
		if item = resolve(item); item.Kind != yaml.ScalarNode || isNull(item) {
			return fmt.Errorf("item %d of %s must be %s; quote it if it holds a colon", i+1, name, word)
		}
		items[i] = item.Value
	}
	r.values.Set(name, items)
	return s.checkChoices(items...)
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
