package language

import (
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tutti-speech/tutti/internal/text/tone"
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
		Names: slices.Clone(t.Names), Commands: slices.Clone(t.Commands),
		Constancy: groups(t.Constancy), Trend: groups(t.Trend),
		Previous: pattern("Lt", tone.Mark), Current: pattern("Ct", tone.Mark), Next: pattern("Rt", tone.Mark),
		Syllable: pattern("Fs", "1"),
	}
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
