package corpus

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// definition is an entry of a master label file.
type definition struct {
	label.MLFEntry
	file    string
	scope   []string // the place of that file, below which it holds
	folders []string // those at the end of its pattern, without kinds
	stem    string
	matcher *regexp.Regexp // if the stem has wildcards
	used    bool
}

// masterFiles finds recordings' labels in HTK's master label files.
type masterFiles struct {
	*scanner
	finder           finder
	root             string
	all, wild        []*definition
	byStem           map[string][]*definition
	stems, homes     map[string]bool // of the corpus's recordings, and the names of their folders
	redirectionsLead map[string]bool // to these absolute paths
}

func newMasterFiles(s *scanner, root string) masterFiles {
	return masterFiles{
		scanner: s, finder: newFinder(s.files, root), root: root,
		byStem: map[string][]*definition{}, stems: map[string]bool{}, homes: map[string]bool{}, redirectionsLead: map[string]bool{},
	}
}

// notice takes note of a recording, whether or not its labels will be looked for.
func (m *masterFiles) notice(place []string, stem string) {
	m.stems[stem] = true
	for _, name := range place {
		m.homes[name] = true
	}
}

// read adds a file's entries, or reports its fault. Only S3's failure is an error.
func (m *masterFiles) read(file string, scope []string) error {
	text, err := m.files.text(file)
	if errors.Is(err, ErrUnavailable) {
		return err
	} else if err == nil && strings.TrimSpace(text) == "" {
		err = errors.New("is empty; copy it again, or remove it")
	}
	var entries []label.MLFEntry
	if err == nil {
		entries, err = label.ParseMLF(file, text)
	}
	if err != nil {
		fault := &textfile.Error{Reason: cause(err).Error()}
		errors.As(err, &fault)
		m.skipLine(file, fault.Line, "%s", fault.Reason)
	}
	for _, entry := range entries {
		folder, name := path.Split(withSlashes(entry.Pattern))
		d := &definition{MLFEntry: entry, file: file, scope: scope, folders: placeOf(folder[strings.LastIndexAny(folder, "*?")+1:])}
		if d.stem = strings.TrimSuffix(name, path.Ext(name)); strings.ContainsAny(d.stem, "*?") {
			if d.matcher, err = compileMask(d.stem); err == nil {
				m.wild = append(m.wild, d)
			}
		} else {
			m.byStem[d.stem] = append(m.byStem[d.stem], d)
		}
		m.all = append(m.all, d)
	}
	return nil
}

// placeOf returns the folders in a path that are not named for a kind of file.
func placeOf(folder string) []string {
	return slices.DeleteFunc(strings.Split(filepath.ToSlash(folder), "/"), func(name string) bool {
		return strings.Trim(name, ".") == "" || kindFolder.MatchString(name)
	})
}

// fit returns how closely an entry names a place, or -1 if it is for another. Folders
// that the corpus does not have are taken for those of the machine that wrote the file.
func (m *masterFiles) fit(d *definition, place []string) int {
	if len(d.scope) > len(place) || !slices.Equal(d.scope, place[:len(d.scope)]) {
		return -1
	}
	for i, name := range slices.Backward(d.folders) {
		shared := len(d.folders) - 1 - i
		if shared < len(place) && place[len(place)-1-shared] == name {
			continue
		}
		if m.homes[name] && shared < len(place) {
			return -1
		}
		return max(shared, len(d.scope))
	}
	return max(len(d.folders), len(d.scope))
}

// find gives an utterance its labels if some entry has them, or says why it cannot.
func (m *masterFiles) find(place []string, stem string, u *Utterance) (problem string) {
	var found []Utterance
	closest := 0
	for _, d := range slices.Concat(m.byStem[stem], m.wild) {
		fit := m.fit(d, place)
		if fit < 0 || d.matcher != nil && !d.matcher.MatchString(stem) {
			continue
		}
		candidate := Utterance{Label: d.file, Text: d.Text, Line: d.Line + 1}
		if d.used = true; d.Folder != "" {
			if candidate = (Utterance{Label: m.follow(d, place, stem)}); candidate.Label == "" {
				continue
			}
		}
		if fit > closest {
			found, closest = nil, fit
		}
		same := func(other Utterance) bool {
			return other.Text == candidate.Text && (other.Text != "" || other.Label == candidate.Label)
		}
		if fit == closest && len(found) < 2 && !slices.ContainsFunc(found, same) {
			found = append(found, candidate)
		}
	}
	switch {
	case len(found) == 0:
	case len(found) > 1:
		return ambiguous(found[0].labelPlace(), found[1].labelPlace())
	case found[0].Line > 0 && strings.TrimSpace(found[0].Text) == "":
		return "has an empty entry at " + found[0].labelPlace() + "; fill in its labels"
	default:
		u.Label, u.Text, u.Line = found[0].Label, found[0].Text, found[0].Line
	}
	return ""
}

// follow returns the label file that a redirection leads to, if there is one. Its
// folder may be relative to the master label file, or to the corpus.
func (m *masterFiles) follow(d *definition, place []string, stem string) string {
	for _, base := range []string{parentOf(d.file), m.root} {
		folder := m.files.locate(base, withSlashes(d.Folder))
		for depth := 0; depth == 0 || d.Deep && depth <= len(place); depth++ {
			below := join(folder, path.Join(place[len(place)-depth:]...))
			if name := m.finder.list(below).byKind[stemKind{stem, labels}]; name != "" {
				m.redirectionsLead[absolute(join(below, name))] = true
				return join(below, name)
			}
		}
	}
	return ""
}

func (m *masterFiles) leadsTo(file string) bool {
	return len(m.redirectionsLead) > 0 && m.redirectionsLead[absolute(file)]
}

// reportUnused names the entries without a recording, and the redirections that lead nowhere.
func (m *masterFiles) reportUnused() {
	for _, d := range m.all {
		leads := func(base string) bool {
			return len(m.finder.list(m.files.locate(base, withSlashes(d.Folder))).names) > 0 || d.Deep
		}
		switch {
		case d.Folder == "" && !d.used && !m.stems[d.stem]:
			m.skipLine(d.file, d.Line, "the entry %q has no recording; add the recording, or remove the entry", d.Pattern)
		case d.Folder != "" && d.used && !leads(parentOf(d.file)) && !leads(m.root):
			m.skipLine(d.file, d.Line, "it leads to %s, where there are no labels; correct the folder", d.Folder)
		}
	}
}

func sharing(u Utterance, other, stem string) string {
	return fmt.Sprintf(`shares the labels at %s with %s; put their folders in the patterns, as in "*/SPEAKER/%s.lab"`, u.labelPlace(), other, stem)
}
