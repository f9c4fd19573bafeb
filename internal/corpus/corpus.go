// Package corpus finds a corpus's speakers, and pairs their recordings with
// labels. It reads neither, except where a manifest or a master label file holds them.
package corpus

import (
	"context"
	"fmt"

	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// Corpus lists speakers by name, and their utterances by path.
type Corpus struct {
	Speakers []Speaker
	Skipped  []Skipped
	// Files counts the recordings that the scan found: the utterances, before Select
	// and Limit, and the entries of Skipped that stand for a recording.
	Files int
	// Bucket holds every file of a corpus on S3. It is nil for a local one.
	Bucket *store.Bucket `json:"-"`

	attributes map[string]map[string]string // by speaker
}

// Speaker has at least one utterance.
type Speaker struct {
	Name       string
	Attributes map[string]string // from speakers.tsv; keys are in lower case
	Utterances []Utterance
}

// Utterance is the paths, or the s3:// addresses, of a recording and its labels.
type Utterance struct {
	// Audio names a .cmp or an .mgc file where features stand in for the recording.
	Audio, Label           string
	AudioStamp, LabelStamp Stamp `json:",omitzero"`
	// LogF0 and, if there is one, Aperiodicity go with an .mgc file.
	LogF0, Aperiodicity           string `json:",omitempty"`
	LogF0Stamp, AperiodicityStamp Stamp  `json:",omitzero"`
	// Text holds labels or a transcript from a manifest or a master label file.
	// Label then names that file, and Line is where the text starts.
	Text       string
	Line       int               `json:",omitempty"`
	Attributes map[string]string // from the manifest; keys are in lower case

	bucket   *store.Bucket
	features *Utterance // the feature files that can replace its audio
}

// Skipped is a file that cannot be used, with the cause and the remedy.
type Skipped struct {
	File   string `json:"file"`
	Line   int    `json:"line"` // 0 for the whole file
	Reason string `json:"reason"`
	// Suspect marks a recording that corpus.skip_suspects has left out.
	Suspect bool `json:"suspect,omitempty"`
	// Recording marks the one entry that stands for a recording that is left out.
	Recording bool `json:"-"`
}

func (s Skipped) String() string { return textfile.Errorf(s.File, s.Line, "%s", s.Reason).Error() }

// ReadLabel returns the text of an utterance's labels or transcript.
func (u Utterance) ReadLabel(ctx context.Context) (string, error) {
	if u.Text != "" {
		return u.Text, nil
	}
	if u.bucket == nil {
		return textfile.Read(u.Label)
	}
	return readText(ctx, u.bucket, u.Label, u.LabelStamp)
}

// HasBothForms reports whether the utterance has features that can replace its audio.
func (u Utterance) HasBothForms() bool { return u.features != nil }

// labelLocation names an utterance's label file, or its line there.
func (u Utterance) labelLocation() string {
	if u.Line == 0 {
		return u.Label
	}
	return fmt.Sprintf("%s:%d", u.Label, u.Line)
}
