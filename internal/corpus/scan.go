package corpus

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/store"
)

// Scan lists the corpus in a folder or a manifest. Finding no usable
// utterance is an error.
//
// Each subfolder of a folder is a speaker, whose files may lie at any depth.
// Files in the folder itself belong to a speaker named after it. A recording,
// as audio or else as features, goes with the annotation of the same name: beside
// it, in a parallel tree, or in a master label file. Folders that are named for a
// kind of file, such as wav and labels/full, make such trees and are no speakers.
//
// A manifest is a CSV or TSV table. Its column "audio" and optional column
// "label" hold paths relative to the manifest. Without a column "speaker" it
// has one speaker, named after its folder. Transcripts may stand in a column
// "text". Other columns are attributes.
//
// A table speakers.tsv or speakers.csv in that folder gives attributes by its
// column "speaker".
func Scan(location string, annotation Annotation) (*Corpus, error) {
	return ScanWith(context.Background(), store.Options{}, location, annotation)
}

// ScanWith is Scan with options for S3. There, the location is
// "s3://bucket/prefix" or a manifest's address, and only the tables are read.
func ScanWith(ctx context.Context, options store.Options, location string, annotation Annotation) (*Corpus, error) {
	s := scanner{files: disk{}, annotation: annotation, utterances: map[string][]Utterance{}}
	protocol, _, isURL := strings.Cut(location, "://")
	if !isURL {
		return s.scan(location)
	}
	if !strings.EqualFold(protocol, "s3") {
		return nil, fmt.Errorf("a corpus cannot be at a %s:// address; give a folder, a manifest or s3://bucket/prefix",
			protocol)
	}
	b, location, err := openBucket(ctx, options, location)
	if err != nil {
		return nil, err
	}
	s.files = b
	for _, address := range b.badKeys {
		if _, kind := classify(address); kind != unrelated && b.root.String() == location {
			s.skipFile(address, kind, `has a backslash, or an empty, "." or ".." part in its key; rename it`)
		}
	}
	c, err := s.scan(location)
	if err = cmp.Or(b.err, err); err != nil {
		return nil, err
	}
	c.Bucket = b.root
	for _, speaker := range c.Speakers {
		for i := range speaker.Utterances {
			speaker.Utterances[i].bucket = b.root
		}
	}
	return c, nil
}

func (s *scanner) scan(location string) (*Corpus, error) {
	mode, err := s.files.mode(location)
	if err != nil {
		return nil, fmt.Errorf("corpus %q: %w; give a folder of recordings or a manifest", location, cause(err))
	}
	root := location
	if mode.IsDir() {
		err = s.scanFolder(root)
	} else {
		root = parentOf(location)
		err = s.scanManifest(location)
	}
	if err != nil {
		return nil, err
	}
	attributes, err := speakerAttributes(s.files, root)
	if err != nil {
		return nil, err
	}

	c := &Corpus{Skipped: s.skipped, attributes: attributes}
	slices.SortStableFunc(c.Skipped, func(a, b Skipped) int { return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line) })
	for _, skipped := range c.Skipped {
		if skipped.Recording {
			c.Files++
		}
	}
	for _, utterances := range s.utterances {
		c.Files += len(utterances)
	}
	c.setSpeakers(s.utterances)
	switch {
	case len(c.Speakers) > 0:
		return c, nil
	case len(c.Skipped) > 0:
		return nil, &UnusableError{location, c}
	case s.annotation == None:
		return nil, fmt.Errorf("corpus %s has no recordings; it needs .wav, .flac, .mp3 or .raw files, or features", location)
	}
	return nil, fmt.Errorf("corpus %s has no recordings; "+
		"it needs .wav, .flac, .mp3 or .raw files, or features, each with a .lab or .txt file of the same name", location)
}

// UnusableError is a corpus of which every file was skipped.
type UnusableError struct {
	location string
	Corpus   *Corpus
}

func (e *UnusableError) Error() string {
	return fmt.Sprintf("corpus %s has no usable utterance; mend these files:%s", e.location, listSkipped(e.Corpus.Skipped))
}

type scanner struct {
	files      fileSystem
	annotation Annotation
	utterances map[string][]Utterance // by speaker
	skipped    []Skipped
}

func (s *scanner) add(speaker string, u Utterance) {
	s.stampStreams(&u)
	if u.Text == "" {
		u.LabelStamp = s.files.stamp(u.Label)
	}
	if u.features != nil {
		s.stampStreams(u.features)
	}
	s.utterances[speaker] = append(s.utterances[speaker], u)
}

func (s *scanner) stampStreams(u *Utterance) {
	u.AudioStamp = s.files.stamp(u.Audio)
	u.LogF0Stamp = s.files.stamp(u.LogF0)
	u.AperiodicityStamp = s.files.stamp(u.Aperiodicity)
}

func (s *scanner) skipLine(file string, line int, format string, args ...any) {
	s.skipped = append(s.skipped, Skipped{File: file, Line: line, Reason: fmt.Sprintf(format, args...)})
}

func (s *scanner) skipFile(file string, k kind, format string, args ...any) {
	s.skipped = append(s.skipped, Skipped{File: file, Reason: fmt.Sprintf(format, args...), Recording: k.isRecording()})
}

func (s *scanner) skip(file, format string, args ...any) {
	s.skipLine(file, 0, format, args...)
}

func (s *scanner) skipRecording(file, format string, args ...any) {
	s.skipFile(file, wavAudio, format, args...)
}

func listSkipped(skipped []Skipped) string {
	const maxShown = 20
	var text strings.Builder
	for _, s := range skipped[:min(maxShown, len(skipped))] {
		fmt.Fprintf(&text, "\n  %v", s)
	}
	if len(skipped) > maxShown {
		fmt.Fprintf(&text, "\n  and %d more", len(skipped)-maxShown)
	}
	return text.String()
}
