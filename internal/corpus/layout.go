package corpus

import (
	"regexp"
	"slices"
	"strings"
)

// Some folders are named for a kind of file, as in wav/anna and lab/anna, and
// not for whose files they hold. Without them, parallel trees become one.
const (
	kindWords = `wavs?|waves?|audios?|flacs?|mp3s?|recordings?|clips|cmp|mgc|lf0|bap|labs?|labels?|txts?|texts?|transcripts?|transcriptions?|textgrids?|mlfs?|aligned|alignments?`
	// These may be a speaker's name too.
	weakWords  = `raw|data|full|fullcontext|mono|monophone|gen`
	qualifiers = `state|phone|align|context|silence|trimmed|files|\d+(?:k|khz)?`
)

var (
	kindFolder   = regexp.MustCompile(`(?i)^(?:` + kindWords + `|` + weakWords + `)(?:[-_ .]?(?:` + kindWords + `|` + weakWords + `|` + qualifiers + `))*$`)
	maybeSpeaker = regexp.MustCompile(`(?i)^(?:` + weakWords + `)$|\d`)
	labelVariety = regexp.MustCompile(`(?i)^(?:full|mono|gen)$`)
)

// grade says which to take of a recording's labels in several folders: the lowest.
type grade int

const (
	fullContext grade = iota
	ungraded
	stateLevel
	monophone    // used only in a corpus that has no others
	forSynthesis // HTS's labels/gen, which has no recordings
)

func gradeOf(name string) grade {
	switch name = strings.ToLower(name); {
	case name == "gen":
		return forSynthesis
	case strings.Contains(name, "mono"):
		return monophone
	case strings.Contains(name, "state"):
		return stateLevel
	case strings.Contains(name, "full"):
		return fullContext
	}
	return ungraded
}

// folder is one that has been walked.
type folder struct {
	parent *folder // nil for the root
	name   string  // in normal form C
	files  []*file

	place []string // the names on the way here, without those of kinds
	grade grade
}

// file is one that belongs to some utterance, to judge by its name.
type file struct {
	*folder
	path, stem string
	kind       kind
}

// arrange gives each folder its place and grade. Parents come first.
func arrange(folders []*folder, annotation Annotation) {
	withSpeech := map[string]bool{} // the names of folders that have recordings below them
	for _, f := range folders {
		if slices.ContainsFunc(f.files, func(f *file) bool { return f.kind.isRecording() }) {
			for ; f != nil; f = f.parent {
				withSpeech[f.name] = true
			}
		}
	}
	for _, f := range folders {
		if f.parent == nil {
			f.grade = ungraded
			continue
		}
		f.place, f.grade = f.parent.place, f.parent.grade
		if !kindFolder.MatchString(f.name) || labelVariety.MatchString(f.name) && withSpeech[f.name] || maybeSpeaker.MatchString(f.name) && f.hasPair(annotation) {
			f.place = append(slices.Clip(f.place), f.name)
		} else if own := gradeOf(f.name); own != ungraded {
			f.grade = own
		}
	}
}

// hasPair reports whether a recording lies beside its annotation.
func (f *folder) hasPair(annotation Annotation) bool {
	if annotation == None { // any that is there still tells the layout
		annotation = Transcripts
	}
	recorded := map[string]bool{}
	for _, file := range f.files {
		recorded[file.stem] = recorded[file.stem] || file.kind.isRecording()
	}
	return slices.ContainsFunc(f.files, func(file *file) bool { return recorded[file.stem] && annotation.rank(file.kind) >= 0 })
}

// within reports whether the folder, or one above it, has that name.
func (f *folder) within(name string) bool {
	return f != nil && (strings.EqualFold(f.name, name) && f.parent != nil || f.parent.within(name))
}
