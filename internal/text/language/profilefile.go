package language

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tutti-speech/tutti/internal/textfile"
)

const maxProfileBytes = 1 << 20

func readProfile(source Source) (*Language, error) {
	if len(source.Text) > maxProfileBytes {
		return nil, textfile.Errorf(source.File, 0,
			"is over 1 MiB, too large for a language profile; check that it is the right file")
	}
	decoder := yaml.NewDecoder(strings.NewReader(source.Text))
	decoder.KnownFields(true)
	var p profile
	if err := decoder.Decode(&p); errors.Is(err, io.EOF) {
		return nil, textfile.Errorf(source.File, 0, "is empty; a language profile needs a name and phones")
	} else if err != nil {
		return nil, yamlError(source.File, err)
	}
	var node yaml.Node
	if err := decoder.Decode(&node); err == nil {
		return nil, textfile.Errorf(source.File, node.Line, "a second YAML document starts here; keep one language in a file")
	} else if !errors.Is(err, io.EOF) {
		return nil, yamlError(source.File, err)
	}
	l, fault := compile(p)
	if fault != nil {
		_ = yaml.Unmarshal([]byte(source.Text), &node) // it has been parsed once
		return nil, textfile.Errorf(source.File, fault.at.line(&node), "%s", fault.reason)
	}
	return l, nil
}

var (
	yamlLine   = regexp.MustCompile(`line (\d+): (.*)`)
	unknownKey = regexp.MustCompile(`^field (.*) not found in type`)
	wrongKind  = regexp.MustCompile(`^cannot unmarshal .* into (\S+)`)
)

// yamlError rewords the first fault that the YAML library found.
func yamlError(file string, err error) error {
	line, reason := 1, strings.TrimPrefix(err.Error(), "yaml: ") // it gives no number for the first line
	if m := yamlLine.FindStringSubmatch(reason); m != nil {
		line, _ = strconv.Atoi(m[1])
		reason = m[2]
	}
	if m := unknownKey.FindStringSubmatch(reason); m != nil {
		return textfile.Errorf(file, line, "the key %q is unknown here; check its spelling and indentation", m[1])
	}
	if m := wrongKind.FindStringSubmatch(reason); m != nil {
		wanted := "keys with values"
		switch {
		case m[1] == "bool":
			wanted = "true or false"
		case m[1] == "string":
			wanted = "plain text"
		case strings.HasPrefix(m[1], "[]"):
			wanted = "a list"
		}
		return textfile.Errorf(file, line, "this value is of the wrong kind; give %s", wanted)
	}
	return textfile.Errorf(file, line, "%s; mend the YAML, and quote text that starts with a symbol such as @", reason)
}

// line returns the line of the last step that the document has.
func (p path) line(document *yaml.Node) int {
	node, line := document.Content[0], 1
	for _, step := range p {
		var next *yaml.Node
		for i, child := range node.Content {
			if node.Kind == yaml.SequenceNode && step == i {
				next, line = child, child.Line
			} else if node.Kind == yaml.MappingNode && i%2 == 0 && step == child.Value {
				next, line = node.Content[i+1], child.Line
			}
		}
		if next == nil {
			break
		}
		node = next
	}
	return line
}
