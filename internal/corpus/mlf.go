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
	scope   []string // that file's speakerPath; the entry applies only below it
	folders []string // the speakerPath at the end of its pattern
	stem    string
	matcher *regexp.Regexp // if the stem has wildcards
	used    bool
}

// mlfIndex finds recordings' labels in HTK's master label files.
type mlfIndex struct {
	*scanner
	finder             finder
	all, withWildcards []*definition
	byStem             map[string][]*definition
	stems, folderNames map[string]bool // of the corpus's recordings
	redirectTargets    map[string]bool // absolute paths
}

func newMLFIndex(s *scanner, root string) *mlfIndex {
	return &mlfIndex{
		scanner: s, finder: newFinder(s.files, root), byStem: map[string][]*definition{},
		stems: map[string]bool{}, folderNames: map[string]bool{}, redirectTargets: map[string]bool{},
	}
}

// addRecording registers a recording, whether or not its labels will be looked for.
func (m *mlfIndex) addRecording(speakerPath []string, stem string) {
	m.stems[stem] = true
	for _, name := range speakerPath {
		m.folderNames[name] = true
	}
}

// read adds a file's entries, or reports its fault. Only S3's failure is an error.
func (m *mlfIndex) read(file string, scope []string) error {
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
		d := &definition{MLFEntry: entry, file: file, scope: scope, stem: strings.TrimSuffix(name, path.Ext(name))}
		d.folders = speakerPathOf(folder[strings.LastIndexAny(folder, "*?")+1:])
		if !strings.ContainsAny(d.stem, "*?") {
			m.byStem[d.stem] = append(m.byStem[d.stem], d)
		} else if matcher, err := compileMask(d.stem); err == nil {
			d.matcher = matcher
			m.withWildcards = append(m.withWildcards, d)
		}
		m.all = append(m.all, d)
	}
	return nil
}

// speakerPathOf returns the folders in a path that are not named for a kind of file.
func speakerPathOf(folder string) []string {
	return slices.DeleteFunc(strings.Split(filepath.ToSlash(folder), "/"), func(name string) bool {
		return strings.Trim(name, ".") == "" || kindFolder.MatchString(name)
	})
}

// specificity counts the folders in which an entry matches a path, or returns -1 on a mismatch.
// Folders that the corpus lacks are ignored, as those of the machine that wrote the file.
func (m *mlfIndex) specificity(d *definition, speakerPath []string) int {
	if len(d.scope) > len(speakerPath) || !slices.Equal(d.scope, speakerPath[:len(d.scope)]) {
		return -1
	}
	for i, name := range slices.Backward(d.folders) {
		shared := len(d.folders) - 1 - i
		if shared < len(speakerPath) && speakerPath[len(speakerPath)-1-shared] == name {
			continue
		}
		if m.folderNames[name] && shared < len(speakerPath) {
			return -1
		}
		return max(shared, len(d.scope))
	}
	return max(len(d.folders), len(d.scope))
}

// find gives an utterance its labels if some entry has them, or says why it cannot.
func (m *mlfIndex) find(speakerPath []string, stem string, u *Utterance) (problem string) {
	var found []Utterance
	closest := 0
	for _, d := range slices.Concat(m.byStem[stem], m.withWildcards) {
		fit := m.specificity(d, speakerPath)
		if fit < 0 || d.matcher != nil && !d.matcher.MatchString(stem) {
			continue
		}
		candidate := Utterance{Label: d.file, Text: d.Text, Line: d.Line + 1}
		d.used = true
		if d.Folder != "" {
			candidate = Utterance{Label: m.follow(d, speakerPath, stem)}
			if candidate.Label == "" {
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
		return ambiguous(found[0].labelLocation(), found[1].labelLocation())
	case found[0].Line > 0 && strings.TrimSpace(found[0].Text) == "":
		return "has an empty entry at " + found[0].labelLocation() + "; fill in its labels"
	default:
		u.Label, u.Text, u.Line = found[0].Label, found[0].Text, found[0].Line
	}
	return ""
}

// follow returns the label file that a redirection leads to, if there is one. Its
// folder may be relative to the master label file, or to the corpus.
func (m *mlfIndex) follow(d *definition, speakerPath []string, stem string) string {
	for _, base := range []string{parentOf(d.file), m.finder.root} {
		folder := m.files.locate(base, withSlashes(d.Folder))
		for depth := 0; depth == 0 || d.Deep && depth <= len(speakerPath); depth++ {
			below := join(folder, path.Join(speakerPath[len(speakerPath)-depth:]...))
			if name := m.finder.list(below).byKind[stemKind{stem, labels}]; name != "" {
				target := join(below, name)
				m.redirectTargets[absolute(target)] = true
				return target
			}
		}
	}
	return ""
}

func (m *mlfIndex) redirectsTo(file string) bool {
	return len(m.redirectTargets) > 0 && m.redirectTargets[absolute(file)]
}

// reportUnused names the entries without a recording, and the redirections that lead nowhere.
func (m *mlfIndex) reportUnused() {
	for _, d := range m.all {
		leads := func(base string) bool {
			return len(m.finder.list(m.files.locate(base, withSlashes(d.Folder))).names) > 0 || d.Deep
		}
		switch {
		case d.Folder == "" && !d.used && !m.stems[d.stem]:
			m.skipLine(d.file, d.Line, "the entry %q has no recording; add the recording, or remove the entry", d.Pattern)
		case d.Folder != "" && d.used && !leads(parentOf(d.file)) && !leads(m.finder.root):
			m.skipLine(d.file, d.Line, "it leads to %s, where there are no labels; correct the folder", d.Folder)
		}
	}
}

func sharedLabels(u Utterance, other, stem string) string {
	return fmt.Sprintf(`shares the labels at %s with %s; put their folders in the patterns, as in "*/SPEAKER/%s.lab"`,
		u.labelLocation(), other, stem)
}
