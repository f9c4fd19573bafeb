package output

import (
	"cmp"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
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
			folders[i] = unique(safeName(t.Speaker), taken)
		}
	}
	return folders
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
