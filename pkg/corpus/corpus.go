// Package corpus finds a corpus's speakers, and pairs their recordings with
// labels. It reads neither.
package corpus

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Corpus lists speakers by name, and their utterances by path.
type Corpus struct {
	Speakers []Speaker
	Skipped  []Skipped
}

// Speaker has at least one utterance.
type Speaker struct {
	Name       string
	Attributes map[string]string // from speakers.tsv; keys are in lower case
	Utterances []Utterance
}

// Utterance is the paths of a recording and its labels.
type Utterance struct {
	Audio, Label string
	// Text is a transcript that stands in the manifest. Label is then its place there.
	Text       string
	Attributes map[string]string // from the manifest; keys are in lower case
}

// Skipped is a file that cannot be used, with the cause and the remedy.
type Skipped struct {
	File   string `json:"file"`
	Reason string `json:"reason"`
}

// Scan lists the corpus in a folder or a manifest. Finding no usable
// utterance is an error.
//
// Each subfolder of a folder is a speaker, whose files may lie at any depth.
// Files in the folder itself belong to a speaker named after it. A .wav or
// .flac file goes with the annotation of the same name beside it.
//
// A manifest is a CSV or TSV table. Its column "audio" and optional column
// "label" hold paths relative to the manifest. Without a column "speaker" it
// has one speaker, named after its folder. Transcripts may stand in a column
// "text". Other columns are attributes.
//
// A table speakers.tsv or speakers.csv in that folder gives attributes by its
// column "speaker".
func Scan(location string, annotation Annotation) (*Corpus, error) {
	if scheme, _, isURL := strings.Cut(location, "://"); isURL {
		return nil, fmt.Errorf("a corpus cannot be read from %s:// yet; copy it to a folder and give that", scheme)
	}
	info, err := os.Stat(location)
	if err != nil {
		return nil, fmt.Errorf("corpus %q: %w; give a folder of recordings or a manifest", location, cause(err))
	}
	s := scanner{annotation: annotation, utterances: map[string][]Utterance{}}
	root := location
	if info.IsDir() {
		err = s.scanFolder(root)
	} else {
		root = filepath.Dir(location)
		err = s.scanManifest(location)
	}
	if err != nil {
		return nil, err
	}
	attributes, err := speakerAttributes(root)
	if err != nil {
		return nil, err
	}

	// A row that names no speaker exactly may still name one loosely.
	spare := map[string]map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		if s.utterances[name] == nil {
			spare[loosely(name)] = attributes[name]
		}
	}

	c := &Corpus{Skipped: s.skipped}
	slices.SortStableFunc(c.Skipped, func(a, b Skipped) int { return cmp.Compare(a.File, b.File) })
	for _, name := range slices.Sorted(maps.Keys(s.utterances)) {
		utterances := s.utterances[name]
		slices.SortFunc(utterances, func(a, b Utterance) int { return cmp.Compare(a.Audio, b.Audio) })
		described, ok := attributes[name]
		if !ok {
			described = spare[loosely(name)]
		}
		c.Speakers = append(c.Speakers, Speaker{name, described, utterances})
	}
	switch {
	case len(c.Speakers) > 0:
		return c, nil
	case len(c.Skipped) > 0:
		return nil, fmt.Errorf("corpus %s has no usable utterance; %d skipped, the first being %s: %s", location, len(c.Skipped), c.Skipped[0].File, c.Skipped[0].Reason)
	}
	return nil, fmt.Errorf("corpus %s has no recordings; it needs .wav or .flac files, each with a .lab or .txt file of the same name", location)
}

type scanner struct {
	annotation Annotation
	utterances map[string][]Utterance // by speaker
	skipped    []Skipped
}

func (s *scanner) add(speaker string, u Utterance) {
	s.utterances[speaker] = append(s.utterances[speaker], u)
}

func (s *scanner) skip(file, format string, args ...any) {
	s.skipped = append(s.skipped, Skipped{file, fmt.Sprintf(format, args...)})
}

// speakerOf names the speaker whose files are in folder.
func speakerOf(folder string) string {
	if absolute, err := filepath.Abs(folder); err == nil {
		folder = absolute
	}
	return norm.NFC.String(filepath.Base(folder))
}

// cause strips the operation and the path from a file system's error.
func cause(err error) error {
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		return fault.Err
	}
	return err
}
