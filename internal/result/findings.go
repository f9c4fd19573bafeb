package result

import (
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// Findings is what a corpus holds, and all that is wrong with it.
type Findings struct {
	Speakers int `json:"speakers"`
	// Recordings is the sum of the next three.
	Recordings  int       `json:"recordings"`
	Utterances  int       `json:"utterances"` // those that can be used
	LeftOut     int       `json:"left_out"`
	NotSelected int       `json:"not_selected"`
	Minutes     float64   `json:"minutes"`
	Jobs        JobCounts `json:"jobs"`
	CPUSeconds  float64   `json:"cpu_seconds"`

	Problems     []Problem     `json:"problems"`
	UnknownWords []UnknownWord `json:"unknown_words"`
	// Unmatched includes the questions that only ask for something rare.
	Unmatched []Unmatched `json:"unmatched_questions"`

	PerSpeaker []SpeakerCoverage `json:"per_speaker"`
	Phones     []Covered         `json:"phones"`
	Tones      []Covered         `json:"tones,omitempty"`
	Warnings   []string          `json:"warnings"`
}

// SpeakerCoverage is what one speaker has said.
type SpeakerCoverage struct {
	Name          string         `json:"name"`
	Utterances    int            `json:"utterances"`
	Minutes       float64        `json:"minutes"`
	MissingPhones []string       `json:"missing_phones"` // that other speakers have
	Tones         map[string]int `json:"tone_counts,omitempty"`
}

// Covered counts a phone or a tone, and the speakers who have it.
type Covered struct {
	Name     string `json:"name"`
	Count    int    `json:"count"`
	Speakers int    `json:"speakers"`
}

// Problem is something wrong with one of the user's files. Its Reason ends in the remedy.
type Problem struct {
	File   string `json:"file"`
	Line   int    `json:"line"` // 0 for the whole file
	Reason string `json:"reason"`
	// LeftOut is false of a file that is used all the same.
	LeftOut bool `json:"unusable"`
}

func (p Problem) String() string { return textfile.Errorf(p.File, p.Line, "%s", p.Reason).Error() }

// Alignment is what aligning a corpus has to say of its files.
type Alignment struct {
	Skipped  []corpus.Skipped `json:"skipped"`
	Doubtful []Doubt          `json:"doubtful"`
}

// Doubt is a recording whose alignment cannot be trusted.
type Doubt struct {
	File   string `json:"file"`
	Reason string `json:"reason"`
}

// Unmatched is a question of the user's that is true of no label.
type Unmatched struct {
	Name string `json:"name"`
	Line int    `json:"line"`
}

// UnknownWord is a word of the transcripts that could not be pronounced.
type UnknownWord struct {
	Word  string `json:"word"`
	Count int    `json:"count"`
}
