package hts

import (
	"fmt"
	"strings"
)

// fileNames names utterances' files "speaker_name". All go in one folder, since
// HTS finds a label by its base name and cuts the speaker out of it with a mask.
type fileNames struct {
	speakers map[string]string
	uses     map[string]int // in lower case, as some file systems see names
}

func newFileNames() fileNames { return fileNames{map[string]string{}, map[string]int{}} }

func (f fileNames) next(speaker, name string) string {
	if _, known := f.speakers[speaker]; !known {
		f.speakers[speaker] = f.unique(fileWord(speaker, "-"))
	}
	return f.unique(f.speakers[speaker] + "_" + fileWord(name, "-_"))
}

// unique numbers repeats after a +, which fileWord never leaves in a name.
func (f fileNames) unique(name string) string {
	key := strings.ToLower(name)
	f.uses[key]++
	if f.uses[key] > 1 {
		return fmt.Sprintf("%s+%d", name, f.uses[key])
	}
	return name
}

// fileWord keeps ASCII letters, digits and the given marks. Two words and their
// numbers fit the 255 bytes of a file's name.
func fileWord(text, marks string) string {
	word := escape(text, func(b byte) bool {
		return isLetter(b) || '0' <= b && b <= '9' || strings.IndexByte(marks, b) >= 0
	})
	return word[:min(len(word), 100)]
}
