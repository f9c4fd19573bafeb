package shard

import (
	"errors"
	"math"

	"github.com/tutti-speech/tutti/internal/textfile"
	"github.com/tutti-speech/tutti/internal/wire"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/label"
	"github.com/tutti-speech/tutti/pkg/question"
)

// Transcript lists the phones of a shard's usable utterances, each with its
// answers to the questions.
type Transcript struct{ Entries []Entry }

// Entry is the labels of one recording.
type Entry struct {
	Recording int // in the shard
	Timed     bool
	Tokens    []hsmm.Token
}

const (
	// overshootSeconds is how far labels may run past the end of their audio.
	overshootSeconds = 0.1
	// Beyond a few seconds of silence, no speech is slower than this a phone. Such
	// labels must go before the even split, whose durations would make room for them.
	silenceSeconds, slowestSeconds = 5, 2
)

// NewEntry answers the questions about a recording's labels, and checks that
// they fit its frames. A fault is a *textfile.Error without a file's name.
func NewEntry(recording, frames int, frameSeconds float64, labels label.Sequence, questions *question.Set) (Entry, error) {
	last, seconds := labels.Labels[len(labels.Labels)-1], float64(frames)*frameSeconds
	if end := float64(last.End) * label.Unit; end > seconds+overshootSeconds {
		return Entry{}, textfile.Errorf("", last.Line, "the labels end at %.2f s and the audio at %.2f s; check that they belong together, and that times are in units of 100 ns", end, seconds)
	}
	if need := hsmm.States * len(labels.Labels); frames < need {
		return Entry{}, textfile.Errorf("", 0, "%d phones need at least %.2f s, and the audio lasts %.2f s; check that they belong together", len(labels.Labels), float64(need)*frameSeconds, seconds)
	}
	if seconds > float64(silenceSeconds+slowestSeconds*len(labels.Labels)) {
		return Entry{}, textfile.Errorf("", 0, "%d phones cannot fill %.2f s of audio; check that they belong together, or cut long silences", len(labels.Labels), seconds)
	}
	entry, words := Entry{recording, labels.Timed, make([]hsmm.Token, len(labels.Labels))}, questions.Words()
	answers := make([]uint64, words*len(labels.Labels))
	for i, l := range labels.Labels {
		end := int(math.Round(float64(l.End) * label.Unit / frameSeconds))
		entry.Tokens[i] = hsmm.Token{Phone: label.Phone(l.Context), Answers: answers[i*words:][:words], End: min(end, frames)}
		questions.Answer(l.Context, entry.Tokens[i].Answers)
	}
	return entry, nil
}

// Utterances joins a transcript to its shard.
func (t *Transcript) Utterances(s *Shard, speaker int) ([]hsmm.Utterance, error) {
	utterances := make([]hsmm.Utterance, len(t.Entries))
	for i, entry := range t.Entries {
		if entry.Recording >= len(s.Recordings) {
			return nil, errors.New("the transcript belongs to another shard")
		}
		recording := s.Recordings[entry.Recording]
		utterances[i] = hsmm.Utterance{Speaker: speaker, Frames: recording.Frames, Static: recording.Static, Tokens: entry.Tokens, Timed: entry.Timed}
	}
	return utterances, nil
}

var transcriptFormat = wire.Format{Name: "transcript", Magic: "TUTTItrn", Version: 1}

// Encode returns the transcript's stored form.
func (t *Transcript) Encode() []byte {
	size := 8
	for _, entry := range t.Entries {
		size += 24 + len(entry.Tokens)*(32+8*len(entry.Tokens[0].Answers))
	}
	w := transcriptFormat.NewWriter(size)
	w.Int(len(t.Entries))
	for _, entry := range t.Entries {
		w.Int(entry.Recording)
		w.Bool(entry.Timed)
		w.Int(len(entry.Tokens))
		for _, token := range entry.Tokens {
			w.String(token.Phone)
			w.Int(token.End)
			wire.PutSlice(w, token.Answers)
		}
	}
	return w.Bytes()
}

// DecodeTranscript reads what Encode wrote. The result shares data's memory.
func DecodeTranscript(data []byte) (*Transcript, error) {
	r := transcriptFormat.NewReader(data)
	t := &Transcript{make([]Entry, r.Count(24))}
	for i := range t.Entries {
		entry := Entry{r.IntIn(0, math.MaxInt32), r.Bool(), make([]hsmm.Token, r.Count(24))}
		r.Check(len(entry.Tokens) > 0, "an utterance has no phones")
		for j := range entry.Tokens {
			entry.Tokens[j] = hsmm.Token{Phone: r.Text(), End: r.IntIn(0, math.MaxInt32), Answers: wire.Slice[uint64](r)}
		}
		t.Entries[i] = entry
	}
	return t, r.Close()
}
