package corpus

import (
	"cmp"
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
)

// place is a folder to read.
type place struct {
	path     string // as the user would write it
	resolved string // absolute, with no symbolic link
	speaker  string
}

type walker struct {
	*scanner
	root  string
	seen  map[string]string // paths by their resolved form
	links []place           // read last, so that a folder keeps its own name
}

func (s *scanner) scanFolder(root string) error {
	resolved, err := s.files.resolve(root)
	if err != nil {
		return fmt.Errorf("corpus %s: %w", root, err)
	}
	w := walker{scanner: s, root: root, seen: map[string]string{}}
	w.walk(place{root, resolved, speakerOf(root)})
	for i := 0; i < len(w.links); i++ { // the list grows on the way
		w.walk(w.links[i])
	}
	return nil
}

func (w *walker) walk(here place) {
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
	var files []string
	for _, entry := range entries {
		name, mode := entry.name, entry.mode
		if hidden(name) {
			continue
		}
		if mode&fs.ModeSymlink != 0 {
			if mode, err = w.files.mode(join(here.path, name)); err != nil {
				w.skip(join(here.path, name), "is a broken link (%v); repair or remove it", cause(err))
				continue
			}
		}
		if mode.IsRegular() {
			files = append(files, name)
		} else if mode.IsDir() {
			w.descend(here, entry)
		}
	}
	w.pair(here, files)
}

func (w *walker) descend(parent place, entry entry) {
	child := place{join(parent.path, entry.name), join(parent.resolved, entry.name), parent.speaker}
	if parent.path == w.root {
		child.speaker = speakerOf(child.path)
	}
	if entry.mode.IsDir() {
		w.walk(child)
		return
	}
	var err error
	if child.resolved, err = w.files.resolve(child.path); err != nil {
		w.skip(child.path, "is a broken link (%v); repair or remove it", cause(err))
	} else if !holds(child.resolved, parent.resolved) { // a link upwards is a loop
		w.links = append(w.links, child)
	}
}

// pair matches the files of one folder by stem.
func (w *walker) pair(here place, files []string) {
	type pair struct{ stem, audio, foreign, labels, transcript string }
	var pairs []pair
	index := make(map[string]int, len(files)/2)
	for _, name := range files {
		stem, kind := classify(name)
		if kind == unrelated {
			continue
		}
		i, ok := index[stem]
		if !ok {
			i, index[stem] = len(pairs), len(pairs)
			pairs = append(pairs, pair{stem: stem})
		}
		path, slot := join(here.path, name), &pairs[i].audio
		switch kind {
		case labels:
			slot = &pairs[i].labels
		case transcript:
			slot = &pairs[i].transcript
		case foreignAudio:
			pairs[i].foreign = cmp.Or(pairs[i].foreign, path)
			continue
		}
		if *slot != "" {
			w.skip(path, "has the same name as %s, which is used instead; remove or rename one", filepath.Base(*slot))
			w.skipped[len(w.skipped)-1].Recording = kind == audio
			continue
		}
		*slot = path
	}
	for _, p := range pairs {
		switch annotation := w.annotation.choose(p.labels, p.transcript); {
		case p.audio != "" && annotation != "":
			w.add(here.speaker, Utterance{Audio: p.audio, Label: annotation})
		case p.audio != "":
			w.skipRecording(p.audio, "%s", w.annotation.missing(p.stem, p.transcript != ""))
		case p.foreign != "":
			w.skipRecording(p.foreign, convertAudio)
		case annotation != "" && (annotation != p.transcript || !aboutCorpus.MatchString(p.stem)):
			w.skip(annotation, "has no recording; put %[1]s.wav or %[1]s.flac beside it, or list both in a manifest", p.stem)
		}
	}
}

// aboutCorpus matches the stems of text files that are nobody's transcript.
var aboutCorpus = regexp.MustCompile(`(?i)^(readme|licen[cs]e|copying|notice|notes|changelog|lexicon|dictionary)\b`)

// holds reports whether inner is outer or lies below it.
func holds(outer, inner string) bool {
	const separator = string(filepath.Separator)
	return strings.HasPrefix(inner+separator, strings.TrimSuffix(outer, separator)+separator)
}
