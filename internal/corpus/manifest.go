package corpus

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"slices"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"

	"github.com/tutti-speech/tutti/internal/textfile"
)

func (s *scanner) scanManifest(file string) error {
	if _, kind := classify(file); kind != unrelated && kind != transcript {
		return textfile.Errorf(file, 0, "is one of a corpus's files, not a corpus; give its folder, or a CSV or TSV manifest")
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
	files := newFinder(s.files, parentOf(file))
	masters := manifestMLFs{scanner: s, root: files.root, open: map[string]*mlfIndex{}, claims: map[string]string{}}
	for _, r := range rows {
		masters.cells = append(masters.cells, r.cells["audio"])
	}
	onlySpeaker := speakerOf(files.root)
	listed := make(map[string]int, len(rows))
	spellings := map[string]string{} // of speakers
	for _, r := range rows {
		audioCell := r.take("audio")
		labelCell := r.take("label")
		speaker := r.take("speaker")
		if audioCell == "" {
			s.skipLine(file, r.line, "names no recording; fill in its audio cell or remove the row")
			continue
		}
		if !hasSpeakers {
			speaker = onlySpeaker
		}
		if speaker != "" && s.utterances[speaker] == nil {
			if other, ok := spellings[normalizeName(speaker)]; ok && other != speaker {
				return textfile.Errorf(file, r.line,
					"speaker %q looks like the earlier %q; spell one speaker one way, or give two speakers distinct names",
					speaker, other)
			}
			spellings[normalizeName(speaker)] = speaker
		}
		audioPath, audioExists := files.find(audioCell)
		stem, kind := classify(filepath.Base(audioPath))
		u := Utterance{Audio: audioPath, Attributes: r.cells}
		labelExists := true
		if s.annotation == Transcripts {
			u.Text = cmp.Or(r.take("text"), r.take("transcript"), r.take("sentence"))
		}
		if kind == mgcStream {
			u.LogF0 = files.stream(r, audioPath, "lf0")
			u.Aperiodicity = files.stream(r, audioPath, "bap")
		}
		name := files.beside(audioPath, s.annotation.kinds()...)
		switch {
		case s.annotation == None:
		case u.Text != "":
			u.Label, u.Line = file, r.line
		case labelCell != "":
			u.Label, labelExists = files.find(labelCell)
		case name != "":
			u.Label = join(parentOf(audioPath), name)
			labelExists = isFile(s.files, u.Label)
		}
		problem := ""
		if _, kind := classify(u.Label); kind == masterLabels && labelExists {
			if problem, err = masters.find(&u, stem); err != nil {
				return err
			}
		}
		switch {
		case !audioExists:
			s.skipRecording(audioPath,
				"is named at %s:%d, but there is no such file; paths are relative to the manifest", file, r.line)
		case kind == unsupportedAudio:
			s.skipRecording(audioPath, convertAudio)
		case listed[audioPath] != 0:
			s.skip(audioPath, "is named again at %s:%d, after line %d; remove one row", file, r.line, listed[audioPath])
		case speaker == "":
			s.skipRecording(audioPath, "has no speaker at %s:%d; fill in the cell", file, r.line)
		case kind == mgcStream && u.LogF0 == "":
			s.skipRecording(audioPath, "%s, or name a file in a column lf0 at %s:%d", missingLogF0(stem), file, r.line)
		case problem != "":
			s.skipRecording(audioPath, "%s", problem)
		case u.Label == "" && s.annotation != None:
			reason := s.annotation.missing(stem, files.beside(audioPath, transcript) != "" || r.cells["text"] != "")
			s.skipRecording(audioPath, "%s, or name a file in the label column at %s:%d", reason, file, r.line)
		case !labelExists:
			s.skipRecording(audioPath,
				"has its labels in %s by %s:%d, but there is no such file; paths are relative to the manifest",
				u.Label, file, r.line)
		default:
			listed[audioPath] = r.line
			s.add(speaker, u)
		}
	}
	return nil
}

// manifestMLFs holds the master label files that a manifest's label column names.
type manifestMLFs struct {
	*scanner
	root   string
	cells  []string // all its recordings
	open   map[string]*mlfIndex
	claims map[string]string // recordings, by the location of their labels
}

// find replaces an utterance's label file by its entry there.
func (l *manifestMLFs) find(u *Utterance, stem string) (problem string, err error) {
	file := u.Label
	index := l.open[file]
	if index == nil {
		index = newMLFIndex(l.scanner, l.root)
		l.open[file] = index
		for _, cell := range l.cells {
			index.addRecording(speakerPathOf(path.Dir(withSlashes(cell))), "")
		}
		if err := index.read(file, nil); err != nil {
			return "", err
		}
	}
	u.Label = ""
	problem = index.find(speakerPathOf(norm.NFC.String(parentOf(u.Audio))), stem, u)
	switch location := u.labelLocation(); {
	case problem != "":
	case u.Label == "":
		problem = fmt.Sprintf("has no entry in %s; add one for %s.lab", file, stem)
	case l.claims[location] != "":
		problem = sharedLabels(*u, l.claims[location], stem)
	default:
		l.claims[location] = u.Audio
	}
	return problem, nil
}

// misnamedColumn finds a column that would silently become an attribute,
// though it was meant to give the speaker or the labels.
func misnamedColumn(columns []string) (column, meant string) {
	for _, names := range [][]string{
		{"speaker", "spk", "spkr", "spkid", "speaker_id", "speaker_name"},
		{"label", "lable", "label_file", "label_path"},
	} {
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
