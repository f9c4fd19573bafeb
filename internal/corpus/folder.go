package corpus

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// visit is a folder yet to be read.
type visit struct {
	path     string // as the user would write it
	resolved string // absolute, with no symbolic link
	parent   *folder
	output   string // the folder of tutti's own output that it lies in, if any
}

type walker struct {
	*scanner
	folders []*folder
	outputs map[string]bool   // those that have been reported
	seen    map[string]string // paths by their resolved form
	links   []visit           // read last, so that a folder's real name wins over a link's
}

func (s *scanner) scanFolder(root string) error {
	start := root
	// In an HTS demo, everything outside data/ is generated.
	if mode, err := s.files.mode(join(root, "data/labels/full")); err == nil && mode.IsDir() {
		start = join(root, "data")
	}
	resolved, err := s.files.resolve(start)
	if err != nil {
		return fmt.Errorf("corpus %s: %w", root, err)
	}
	w := walker{scanner: s, seen: map[string]string{}, outputs: map[string]bool{}}
	w.walk(visit{path: start, resolved: resolved})
	for i := 0; i < len(w.links); i++ { // the list grows on the way
		w.walk(w.links[i])
	}
	return s.pair(root, w.folders)
}

func (w *walker) walk(here visit) {
	if first, ok := w.seen[here.resolved]; ok {
		w.skip(here.path, "is the same folder as %s, which is used once; remove the link", first)
		return
	}
	w.seen[here.resolved] = here.path
	entries, err := w.files.list(here.path)
	if err != nil {
		w.skip(here.path, "cannot be read (%v); check its permissions", cause(err))
		return
	}
	if here.parent != nil && has(entries, "tutti-store") {
		return
	}
	f := &folder{parent: here.parent, name: norm.NFC.String(filepath.Base(here.path))}
	if here.parent != nil && here.output == "" && isOutput(entries) {
		here.output = here.path
	}
	if here.output == "" {
		w.folders = append(w.folders, f)
	}
	for _, entry := range entries {
		path, mode := join(here.path, entry.name), entry.mode
		stem, kind := classify(entry.name)
		if hidden(entry.name) {
			continue
		}
		if mode&fs.ModeSymlink != 0 {
			if mode, err = w.files.mode(path); err != nil {
				w.skipFile(path, kind, "is a broken link (%v); repair or remove it", cause(err))
				continue
			}
		}
		switch {
		case mode.IsDir():
			if !merlinScratch.MatchString(entry.name) {
				w.descend(here, f, entry)
			}
		case !mode.IsRegular() || kind == unrelated:
		case here.output == "":
			f.files = append(f.files, &file{f, path, stem, kind})
		case kind.isRecording() && !w.outputs[here.output]:
			w.outputs[here.output] = true
			w.skip(here.output, "is tutti's own output, so the recordings in it are not used; move it out of the corpus")
		}
	}
}

func (w *walker) descend(parent visit, f *folder, entry entry) {
	child := visit{join(parent.path, entry.name), join(parent.resolved, entry.name), f, parent.output}
	if entry.mode.IsDir() {
		w.walk(child)
		return
	}
	var err error
	if child.resolved, err = w.files.resolve(child.path); err != nil {
		w.skip(child.path, "is a broken link (%v); repair or remove it", cause(err))
	} else if !containsPath(child.resolved, parent.resolved) { // a link upwards is a loop
		w.links = append(w.links, child)
	}
}

// merlinScratch matches the folders of working files that Merlin leaves in a corpus.
var merlinScratch = regexp.MustCompile(`^(?:nn_\w+|binary_label)_\d+$`)

// isOutput reports whether tutti wrote a folder: a voice or a sweep.
func isOutput(entries []entry) bool {
	return has(entries, "model.tutti") || has(entries, "results.csv") && has(entries, "report.html")
}

func has(entries []entry, name string) bool {
	return slices.ContainsFunc(entries, func(e entry) bool { return e.name == name })
}

// containsPath reports whether inner is outer or lies below it.
func containsPath(outer, inner string) bool {
	const separator = string(filepath.Separator)
	return strings.HasPrefix(inner+separator, strings.TrimSuffix(outer, separator)+separator)
}
