package language

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tutti-speech/tutti/internal/speech/tone"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// profile is the file that describes a language; docs/languages.md explains its keys.
type profile struct {
	Name          string          `yaml:"name" json:"name"`
	Phones        phoneRules      `yaml:"phones" json:"phones"`
	Classes       map[string]list `yaml:"classes" json:"classes,omitempty"`
	Tones         toneRules       `yaml:"tones" json:"tones"`
	PartsOfSpeech list            `yaml:"parts-of-speech" json:"parts-of-speech,omitempty"`
	Script        scriptRules     `yaml:"script" json:"script"`
	Spellings     []spellingRules `yaml:"spellings" json:"spellings,omitempty"`
}

type phoneRules struct {
	Initial      list `yaml:"initial" json:"initial,omitempty"`
	Nucleus      list `yaml:"nucleus" json:"nucleus,omitempty"`
	Final        list `yaml:"final" json:"final,omitempty"`
	Silent       list `yaml:"silent" json:"silent,omitempty"`
	NeedsInitial bool `yaml:"needs-initial" json:"needs-initial,omitempty"`
}

type toneRules struct {
	Names     list   `yaml:"names" json:"names,omitempty"`
	Constancy []list `yaml:"constancy" json:"constancy,omitempty"`
	Trend     []list `yaml:"trend" json:"trend,omitempty"`
	Commands  list   `yaml:"commands" json:"commands,omitempty"`
}

type scriptRules struct {
	Unspaced      list              `yaml:"unspaced" json:"unspaced,omitempty"`
	JoinsNext     list              `yaml:"joins-next" json:"joins-next,omitempty"`
	JoinsPrevious list              `yaml:"joins-previous" json:"joins-previous,omitempty"`
	Letters       list              `yaml:"letters" json:"letters,omitempty"`
	Repeat        list              `yaml:"repeat" json:"repeat,omitempty"`
	Silent        list              `yaml:"silent" json:"silent,omitempty"`
	Replace       map[string]string `yaml:"replace" json:"replace,omitempty"`
}

type spellingRules struct {
	Romanised     bool                         `yaml:"romanised" json:"romanised,omitempty"`
	Replace       map[string]string            `yaml:"replace" json:"replace,omitempty"`
	UnlessWordHas map[string]map[string]string `yaml:"unless-word-has" json:"unless-word-has,omitempty"`
	Initials      map[string]list              `yaml:"initials" json:"initials,omitempty"`
	Nuclei        map[string]list              `yaml:"nuclei" json:"nuclei,omitempty"`
	Finals        map[string]list              `yaml:"finals" json:"finals,omitempty"`
	Tones         map[string]string            `yaml:"tones" json:"tones,omitempty"`
	Marks         map[string]string            `yaml:"marks" json:"marks,omitempty"`
	Unmarked      string                       `yaml:"unmarked" json:"unmarked,omitempty"`
}

// list is written as a YAML sequence, or as words between spaces.
type list []string

func (l *list) UnmarshalYAML(node *yaml.Node) error {
	items := []string{node.Value}
	if node.Kind != yaml.ScalarNode {
		if err := node.Decode(&items); err != nil {
			return err
		}
	}
	*l = append(list(nil), strings.Fields(strings.Join(items, " "))...)
	return nil
}

func (t toneRules) system() tone.System {
	if len(t.Names)+len(t.Constancy)+len(t.Trend)+len(t.Commands) == 0 {
		return tone.System{}
	}
	groups := func(lists []list) (groups [][]string) {
		for _, group := range lists {
			groups = append(groups, slices.Clone(group))
		}
		return groups
	}
	return tone.System{
		Names: slices.Clone(t.Names), Constancy: groups(t.Constancy), Trend: groups(t.Trend), Commands: slices.Clone(t.Commands),
		Previous: pattern("Lt", tone.Mark), Current: pattern("Ct", tone.Mark), Next: pattern("Rt", tone.Mark),
		Syllable: pattern("Fs", "1"),
	}
}

const mostProfileBytes = 1 << 20

func readProfile(source Source) (*Language, error) {
	if len(source.Text) > mostProfileBytes {
		return nil, textfile.Errorf(source.File, 0, "is over 1 MiB, too large for a language profile; check that it is the right file")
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

// path leads into a profile by keys and indices.
type path []any

func (p path) to(steps ...any) path { return append(slices.Clip(p), steps...) }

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
		if node = next; node == nil {
			break
		}
	}
	return line
}

type fault struct {
	at     path
	reason string
}

// checker keeps the first fault of a profile.
type checker struct{ first *fault }

func (c *checker) fail(at path, format string, args ...any) {
	if c.first == nil {
		c.first = &fault{at, fmt.Sprintf(format, args...)}
	}
}

// symbols checks the values of a label's field, and returns them by their names in lower case.
func (c *checker) symbols(at path, names list) map[string]string {
	known := make(map[string]string, len(names))
	for _, name := range names {
		lower := strings.ToLower(name)
		if !symbol(name, "") || lower == absent || known[lower] != "" {
			c.fail(at, "%q cannot stand in a label; use ASCII letters and digits, give each name once, and leave %s to mean none", name, absent)
		}
		known[lower] = name
	}
	return known
}

const longestSymbol = 32

// symbol reports whether a name is short and holds only ASCII letters, digits and some others.
func symbol(name, others string) bool {
	return name != "" && len(name) <= longestSymbol && !strings.ContainsFunc(name, func(r rune) bool {
		return !alphanumeric(r) && !strings.ContainsRune(others, r)
	})
}

func alphanumeric(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// newReplacer makes one pass over a text, and prefers longer keys. Its keys are
// put in the form that the text will have.
func newReplacer(rules map[string]string, keyForm, valueForm func(string) string, at path, c *checker) *strings.Replacer {
	keys := sortedKeys(rules)
	slices.SortStableFunc(keys, func(a, b string) int { return len(keyForm(b)) - len(keyForm(a)) })
	var pairs []string
	for _, key := range keys {
		value := valueForm(rules[key])
		if keyForm(key) == "" || len(value) > 2*longestSymbol || strings.ContainsAny(value, "\x00\n") {
			c.fail(at.to(key), "%q cannot be replaced by %.70q; replace some text by at most %d bytes on one line", key, value, 2*longestSymbol)
			continue
		}
		pairs = append(pairs, keyForm(key), value)
	}
	return strings.NewReplacer(pairs...)
}
