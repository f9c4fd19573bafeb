package corpus

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"

	"github.com/tutti-speech/tutti/internal/textfile"
)

func (s *scanner) scanManifest(file string) error {
	if _, kind := classify(file); kind != unrelated && kind != transcript {
		return textfile.Errorf(file, 0, "is one utterance's file, not a corpus; give its folder, or a CSV or TSV manifest")
	}
	text, err := s.files.text(file)
	if err != nil {
		return err
	}
	header, rows, err := parseTable(file, text, "audio")
	if err != nil {
		return err
	}
	if column, meant := misnamedColumn(header.fields); column != "" {
		return textfile.Errorf(file, header.line, "has a column %q but none named %q; rename it", column, meant)
	}
	hasSpeakers := slices.Contains(header.fields, "speaker")
	files := finder{files: s.files, root: parentOf(file), listings: map[string]listing{}}
	onlySpeaker := speakerOf(files.root)
	listed := make(map[string]int, len(rows))
	spellings := map[string]string{} // of speakers
	for _, r := range rows {
		audioCell, labelCell, speaker := r.take("audio"), r.take("label"), r.take("speaker")
		if audioCell == "" {
			s.skip(file, "line %d names no recording; fill in its audio cell or remove the row", r.line)
			s.skipped[len(s.skipped)-1].Line = r.line
			continue
		}
		if !hasSpeakers {
			speaker = onlySpeaker
		}
		if speaker != "" && s.utterances[speaker] == nil {
			if other, ok := spellings[loosely(speaker)]; ok && other != speaker {
				return textfile.Errorf(file, r.line, "speaker %q looks like the earlier %q; spell one speaker one way, or give two speakers distinct names", speaker, other)
			}
			spellings[loosely(speaker)] = speaker
		}
		audioPath, audioExists := files.find(audioCell)
		stem, kind := classify(filepath.Base(audioPath))
		u, labelExists := Utterance{Audio: audioPath, Attributes: r.cells}, true
		if s.annotation == Transcripts {
			u.Text = cmp.Or(r.take("text"), r.take("transcript"), r.take("sentence"))
		}
		beside := files.list(parentOf(audioPath))
		switch name := s.annotation.choose(beside.labels[stem], beside.transcripts[stem]); {
		case u.Text != "":
			u.Label = fmt.Sprintf("%s:%d", file, r.line)
		case labelCell != "":
			u.Label, labelExists = files.find(labelCell)
		case name != "":
			u.Label = join(parentOf(audioPath), name)
			labelExists = isFile(s.files, u.Label)
		}
		switch {
		case !audioExists:
			s.skipRecording(audioPath, "is named at %s:%d, but there is no such file; paths are relative to the manifest", file, r.line)
		case kind == foreignAudio:
			s.skipRecording(audioPath, convertAudio)
		case listed[audioPath] != 0:
			s.skip(audioPath, "is named again at %s:%d, after line %d; remove one row", file, r.line, listed[audioPath])
		case speaker == "":
			s.skipRecording(audioPath, "has no speaker at %s:%d; fill in the cell", file, r.line)
		case u.Label == "":
			s.skipRecording(audioPath, "%s, or name a file in the label column at %s:%d", s.annotation.missing(stem, beside.transcripts[stem] != "" || r.cells["text"] != ""), file, r.line)
		case !labelExists:
			s.skipRecording(audioPath, "has its labels in %s by %s:%d, but there is no such file; paths are relative to the manifest", u.Label, file, r.line)
		default:
			listed[audioPath] = r.line
			s.add(speaker, u)
		}
	}
	return nil
}

// misnamedColumn finds a column that would silently become an attribute,
// though it was meant to give the speaker or the labels.
func misnamedColumn(columns []string) (column, meant string) {
	for _, names := range [][]string{{"speaker", "spk", "spkr", "spkid", "speaker_id", "speaker_name"}, {"label", "lable", "label_file", "label_path"}} {
		if slices.Contains(columns, names[0]) {
			continue
		}
		for _, column := range columns {
			near := func(name string) bool { return len(column) < 20 && levenshtein.ComputeDistance(column, name) <= 1 }
			if slices.ContainsFunc(names, near) {
				return column, names[0]
			}
		}
	}
	return "", ""
}

// finder turns a manifest's cells into paths that open.
type finder struct {
	files    tree
	root     string
	listings map[string]listing // by folder
}

type listing struct {
	names               map[string]string // by their normal form C
	labels, transcripts map[string]string // by their stem
}

func (f finder) find(cell string) (path string, exists bool) {
	path = f.files.locate(f.root, strings.ReplaceAll(cell, `\`, "/"))
	if isFile(f.files, path) {
		return path, true
	}
	path = f.respell(path)
	return path, isFile(f.files, path)
}

// respell gives each part of a path the normal form that it has on disk.
func (f finder) respell(path string) string {
	parent := parentOf(path)
	if _, err := f.files.mode(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return path
	}
	parent, name := f.respell(parent), filepath.Base(path)
	if actual, ok := f.list(parent).names[name]; ok {
		name = actual
	}
	return join(parent, name)
}

func (f finder) list(folder string) listing {
	l, ok := f.listings[folder]
	if !ok {
		entries, _ := f.files.list(folder) // what it lacks is reported for each row
		l = listing{map[string]string{}, map[string]string{}, map[string]string{}}
		for _, entry := range slices.Backward(entries) { // the first name wins, as in a folder
			l.names[norm.NFC.String(entry.name)] = entry.name
			switch stem, kind := classify(entry.name); kind {
			case labels:
				l.labels[stem] = entry.name
			case transcript:
				l.transcripts[stem] = entry.name
			}
		}
		f.listings[folder] = l
	}
	return l
}
