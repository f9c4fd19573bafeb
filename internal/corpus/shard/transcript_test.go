package shard

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/textfile"
)

func token(phone string, answers uint64, end int) acoustic.Token {
	return acoustic.Token{Phone: phone, Answers: question.Answers{answers}, End: end}
}

var sampleTranscript = &Transcript{[]Entry{
	{
		Recording: 1,
		Timed:     true,
		Tokens:    []acoustic.Token{{Phone: "ก", Answers: question.Answers{5}, End: 1, Tone: 3, Opens: true}},
	},
	{
		Tokens:  []acoustic.Token{token("pau", 0, 0), token("a", 1<<63, 0)},
		Text:    "a a",
		Choices: []language.Choice{{Pause: true}, {Pronunciation: 2}},
	},
}}

func TestEntry(t *testing.T) {
	questions, err := question.Parse("", "QS \"C-a\" {*-a+*}\nQS \"L-a\" {a-*}\n")
	if err != nil {
		t.Fatal(err)
	}
	const timed, untimed = "0 480000 x-a+b\n\n480000 2000000 a-b+x\n", "x-a+b\na-b+x\n"
	for _, c := range []struct {
		text         string
		frames       int
		ends         [2]int
		line         int
		partOfReason string
	}{
		{text: timed, frames: 50, ends: [2]int{10, 50}},
		{text: timed, frames: 21, ends: [2]int{10, 21}}, // labels may overshoot a little
		{text: timed, frames: 19, line: 3, partOfReason: "end at 0.20 s"},
		{text: untimed, frames: 10},
		{text: untimed, frames: 9, partOfReason: "2 phones need"},
	} {
		labels, err := label.Parse("", c.text)
		if err != nil {
			t.Fatal(err)
		}
		got, err := (&Labeller{Questions: questions, FrameSeconds: 0.005}).Entry(7, c.frames, labels)
		want := Entry{
			Recording: 7,
			Timed:     c.text == timed,
			Tokens:    []acoustic.Token{token("a", 1, c.ends[0]), token("b", 2, c.ends[1])},
		}
		var fault *textfile.Error
		if c.partOfReason == "" && (err != nil || !reflect.DeepEqual(got, want)) {
			t.Errorf("%q in %d frames gives %v, %v; want %v", c.text, c.frames, got, err, want)
		} else if c.partOfReason != "" &&
			(!errors.As(err, &fault) || fault.Line != c.line || !strings.Contains(fault.Reason, c.partOfReason)) {
			t.Errorf("%q in %d frames gives the error %v", c.text, c.frames, err)
		}
	}
}

func TestUtterances(t *testing.T) {
	got, err := sampleTranscript.Utterances(sampleShard, 4)
	want := []acoustic.Utterance{
		{
			Speaker: 4,
			Frames:  1,
			Static:  sampleShard.Recordings[1].Static,
			Tokens:  sampleTranscript.Entries[0].Tokens,
			Timed:   true,
		},
		{Speaker: 4, Frames: 3, Static: sampleShard.Recordings[0].Static, Tokens: sampleTranscript.Entries[1].Tokens},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	if _, err := sampleTranscript.Utterances(&Shard{sampleShard.Recordings[:1]}, 0); err == nil {
		t.Error("the transcript of another shard is accepted")
	}
}

func TestTranscriptCodec(t *testing.T) { roundTrip(t, sampleTranscript, DecodeTranscript) }

func FuzzDecodeTranscript(f *testing.F) {
	f.Add(sampleTranscript.Encode())
	f.Add(new(Transcript).Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		transcript, err := DecodeTranscript(data)
		if err != nil {
			return
		}
		if again, err := DecodeTranscript(transcript.Encode()); err != nil || !reflect.DeepEqual(again, transcript) {
			t.Errorf("%v comes back as %v, %v", transcript, again, err)
		}
		_, _ = transcript.Utterances(sampleShard, 0) // it must not panic
	})
}
