package output

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/store"
)

// The folders inside that of a run.
const (
	StoreFolder   = "store"   // by default
	AdaptedFolder = "adapted" // for the voices of --adapt
)

// SpeakerFolders gives each speaker a folder of their own beside a run's files. It has
// their name if that is safe on any file system, and otherwise one like it.
func SpeakerFolders(targets []input.Target) []string {
	taken := map[string]bool{}
	for _, name := range []string{StoreFolder, model.File, VoiceFile, SummaryFile, ReportFile, TraceFile} {
		taken[name] = true
	}
	folders := make([]string, len(targets))
	// Safe names go first, so that no other speaker takes one.
	for i, t := range targets {
		if safeName(t.Speaker) == t.Speaker && !taken[strings.ToLower(t.Speaker)] {
			folders[i] = unique(t.Speaker, taken)
		}
	}
	for i, t := range targets {
		if folders[i] == "" {
			// The hash keeps a later run from giving this folder to another speaker.
			folders[i] = unique(fmt.Sprintf("%s-%.6s", safeName(t.Speaker), store.Sum([]byte(t.Speaker)).String()), taken)
		}
	}
	return folders
}

// staleVoices lists those that the last run left in dir, and that a run with
// this summary does not replace. They could be taken for its own.
func staleVoices(dir string, made *result.Summary) (stale []string) {
	var last struct{ Adapted []result.Adapted }
	if data, err := os.ReadFile(filepath.Join(dir, SummaryFile)); err != nil || json.Unmarshal(data, &last) != nil {
		return nil
	}
	if !made.HasVoice() {
		last.Adapted = append(last.Adapted, result.Adapted{}) // dir itself
	}
	for _, old := range last.Adapted {
		path := filepath.Join(dir, old.Folder, model.File)
		replaced := slices.ContainsFunc(made.Adapted, func(own result.Adapted) bool { return own.Folder == old.Folder })
		if _, err := os.Stat(path); err == nil && !replaced {
			stale = append(stale, path)
		}
	}
	return stale
}

// WarnOfStaleVoices is for a run that is about to write into dir.
func WarnOfStaleVoices(dir string, made *result.Summary, warn func(format string, args ...any)) {
	if stale := staleVoices(dir, made); stale != nil {
		text := "these voices are an earlier run's, and this one leaves them as they are: " + plural.List(stale) +
			"; delete them if they are not needed"
		made.Warnings = append(made.Warnings, text)
		warn("%s", text)
	}
}

func safeName(name string) string {
	name = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || strings.ContainsRune(`/\<>:"|?*`, r) {
			return '_'
		}
		return r
	}, name)
	name = strings.ToValidUTF8(name[:min(len(name), maxFolderName)], "")
	return cmp.Or(strings.Trim(name, ". "), "speaker")
}
