package corpus

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"

	"golang.org/x/text/unicode/norm"
)

// finder turns a manifest's cells into paths that open.
type finder struct {
	files    fileSystem
	root     string
	listings map[string]listing // by folder
}

type listing struct {
	names  map[string]string // by their normal form C
	byKind map[stemKind]string
}

type stemKind struct {
	stem string
	kind kind
}

func newFinder(files fileSystem, root string) finder {
	return finder{files, root, map[string]listing{}}
}

// beside returns the name of the file with the same stem and the first of those kinds, if there is one.
func (f finder) beside(path string, kinds ...kind) string {
	stem, _ := classify(filepath.Base(path))
	for _, kind := range kinds {
		if name := f.list(parentOf(path)).byKind[stemKind{stem, kind}]; name != "" {
			return name
		}
	}
	return ""
}

// stream returns the file of a stream that goes with an .mgc file: the one in the row's
// column of that name, or else beside it, or in a folder of that name beside its own.
func (f finder) stream(r row, mgc, name string) string {
	if cell := r.take(name); cell != "" {
		if path, exists := f.find(cell); exists {
			return path
		}
		return ""
	}
	for _, folder := range []string{parentOf(mgc), join(parentOf(mgc), "../"+name)} {
		if found := f.beside(join(folder, filepath.Base(mgc)), kinds["."+name]); found != "" {
			return join(folder, found)
		}
	}
	return ""
}

// find returns the path that a cell names, and whether a file is there.
func (f finder) find(cell string) (path string, exists bool) {
	path = f.files.locate(f.root, withSlashes(cell))
	if isFile(f.files, path) {
		return path, true
	}
	path = f.matchSpelling(path)
	return path, isFile(f.files, path)
}

// matchSpelling gives each part of a path the Unicode normal form that it has on disk.
func (f finder) matchSpelling(path string) string {
	parent := parentOf(path)
	if _, err := f.files.mode(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return path
	}
	parent = f.matchSpelling(parent)
	name := filepath.Base(path)
	if actual, ok := f.list(parent).names[name]; ok {
		name = actual
	}
	return join(parent, name)
}

func (f finder) list(folder string) listing {
	l, ok := f.listings[folder]
	if !ok {
		entries, _ := f.files.list(folder) // each row reports its own missing file
		l = listing{map[string]string{}, map[stemKind]string{}}
		for _, entry := range slices.Backward(entries) { // the first name wins
			l.names[norm.NFC.String(entry.name)] = entry.name
			stem, kind := classify(entry.name)
			l.byKind[stemKind{stem, kind}] = entry.name
		}
		f.listings[folder] = l
	}
	return l
}
