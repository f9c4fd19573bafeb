package shard

import (
	"errors"
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Transcript lists the phones of a shard's usable utterances, each with its
// answers to the questions.
type Transcript struct{ Entries []Entry }

// Entry is the labels of one recording.
type Entry struct {
	Recording int // in the shard
	Timed     bool
	Tokens    []acoustic.Token
	// Text is empty unless the tokens were made from a transcript, with these
	// Choices for its words.
	Text    string
	Choices []language.Choice
}

// Utterances joins a transcript to its shard.
func (t *Transcript) Utterances(s *Shard, speaker int) ([]acoustic.Utterance, error) {
	utterances := make([]acoustic.Utterance, len(t.Entries))
	for i, entry := range t.Entries {
		if entry.Recording >= len(s.Recordings) {
			return nil, errors.New("the transcript belongs to another shard")
		}
		recording := s.Recordings[entry.Recording]
		utterances[i] = acoustic.Utterance{
			Speaker: speaker, Frames: recording.Frames, Static: recording.Static,
			Tokens: entry.Tokens, Timed: entry.Timed,
		}
	}
	return utterances, nil
}

var transcriptFormat = wire.Format{Name: "transcript", Magic: "TUTTItrn", Version: 1}

// Encode returns the transcript's stored form.
func (t *Transcript) Encode() []byte {
	size := 8
	for _, entry := range t.Entries {
		size += 48 + len(entry.Text) + 8*len(entry.Choices) + len(entry.Tokens)*(64+8*len(entry.Tokens[0].Answers))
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
			w.Int(packFlag(int(token.Tone), token.Opens))
			wire.PutSlice(w, token.Answers)
			wire.PutSlice(w, token.Stress)
		}
		w.String(entry.Text)
		w.Int(len(entry.Choices))
		for _, choice := range entry.Choices {
			w.Int(packFlag(choice.Pronunciation, choice.Pause))
		}
	}
	return w.Bytes()
}

// DecodeTranscript reads what Encode wrote. The result shares data's memory.
func DecodeTranscript(data []byte) (*Transcript, error) {
	r := transcriptFormat.NewReader(data)
	t := &Transcript{make([]Entry, r.Count(24))}
	for i := range t.Entries {
		entry := Entry{Recording: r.IntIn(0, math.MaxInt32), Timed: r.Bool(), Tokens: make([]acoustic.Token, r.Count(40))}
		r.Check(len(entry.Tokens) > 0, "an utterance has no phones")
		for j := range entry.Tokens {
			token := &entry.Tokens[j]
			token.Phone = r.Text()
			token.End = r.IntIn(0, math.MaxInt32)
			tone := r.IntIn(0, 2*math.MaxUint8+1)
			token.Tone, token.Opens = uint8(tone>>1), tone&1 != 0
			token.Answers = wire.Slice[uint64](r)
			token.Stress = wire.Slice[float32](r)
		}
		entry.Text = r.Text()
		for range r.Count(8) {
			choice := r.IntIn(0, math.MaxInt32)
			entry.Choices = append(entry.Choices, language.Choice{Pronunciation: choice >> 1, Pause: choice&1 != 0})
		}
		t.Entries[i] = entry
	}
	return t, r.Close()
}

func packFlag(n int, flag bool) int {
	if flag {
		return n<<1 | 1
	}
	return n << 1
}
