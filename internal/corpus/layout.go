package corpus

import (
	"regexp"
	"slices"
	"strings"
)

// Some folders are named for a kind of file, as in wav/anna and lab/anna, and
// not for a speaker. Dropping those names from paths merges parallel trees.
const (
	kindWords = `wavs?|waves?|audios?|flacs?|mp3s?|recordings?|clips|cmp|mgc|lf0|bap|labs?|labels?|` +
		`txts?|texts?|transcripts?|transcriptions?|textgrids?|mlfs?|aligned|alignments?|` + ambiguousWords
	// These may be a speaker's name too.
	ambiguousWords = `raw|data|full|fullcontext|mono|monophone|gen`
	qualifiers     = `state|phone|align|context|silence|trimmed|files|\d+(?:k|khz)?`
)

var (
	kindFolder   = regexp.MustCompile(`(?i)^(?:` + kindWords + `)(?:[-_ .]?(?:` + kindWords + `|` + qualifiers + `))*$`)
	maybeSpeaker = regexp.MustCompile(`(?i)^(?:` + ambiguousWords + `)$|\d`)
	labelVariety = regexp.MustCompile(`(?i)^(?:full|mono|gen)$`)
)

// grade ranks a recording's labels in several folders. The lowest is used.
type grade int

const (
	fullContext grade = iota
	ungraded
	stateLevel
	monophone    // used only in a corpus that has no others
	forSynthesis // HTS's labels/gen, which has no recordings
)

func gradeOf(name string) grade {
	name = strings.ToLower(name)
	switch {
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

type folder struct {
	parent *folder // nil for the root
	name   string  // in normal form C
	files  []*file

	speakerPath []string // the path from the root, without folders named for a kind of file
	grade       grade
}

// file is a file whose extension makes it part of an utterance.
type file struct {
	*folder
	path, stem string
	kind       kind
}

// classifyFolders gives each folder its speakerPath and grade. Parents must come first.
func classifyFolders(folders []*folder, annotation Annotation) {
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
		f.speakerPath, f.grade = f.parent.speakerPath, f.parent.grade
		if !kindFolder.MatchString(f.name) ||
			labelVariety.MatchString(f.name) && withSpeech[f.name] ||
			maybeSpeaker.MatchString(f.name) && f.hasPair(annotation) {
			f.speakerPath = append(slices.Clip(f.speakerPath), f.name)
		} else if own := gradeOf(f.name); own != ungraded {
			f.grade = own
		}
	}
}

// hasPair reports whether a recording lies beside its annotation.
func (f *folder) hasPair(annotation Annotation) bool {
	if annotation == None { // unwanted annotations still show the layout
		annotation = Transcripts
	}
	recorded := map[string]bool{}
	for _, file := range f.files {
		recorded[file.stem] = recorded[file.stem] || file.kind.isRecording()
	}
	return slices.ContainsFunc(f.files, func(file *file) bool {
		return recorded[file.stem] && annotation.rank(file.kind) >= 0
	})
}

// within reports whether the folder, or one above it, has that name.
func (f *folder) within(name string) bool {
	return f != nil && (strings.EqualFold(f.name, name) && f.parent != nil || f.parent.within(name))
}
