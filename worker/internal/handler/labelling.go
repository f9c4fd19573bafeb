package handler

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
	"github.com/tutti-speech/tutti/internal/textfile"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

func newLabeller(t *task.Task, args protocol.Labelling) (l *shard.Labeller, err error) {
	l = &shard.Labeller{FrameSeconds: args.FrameSeconds}
	l.Questions, err = rpc.Cached(t, args.Questions, question.Decode)
	if err == nil && !args.Language.IsZero() {
		l.Language, err = rpc.Cached(t, args.Language, language.Decode)
	}
	if err == nil && args.Tones.Tonal() {
		l.Tones, err = tone.NewFinder(args.Tones)
	}
	if err == nil && args.Means != nil {
		err = args.Means.Validate(len(args.Tones.Names))
	}
	if err == nil {
		l.Codewords, err = cachedCoder(t, args.Coder)
	}
	return l, err
}

func transcribe(t *task.Task, args protocol.TranscribeArgs) (result protocol.TranscribeResult, err error) {
	labeller, err := newLabeller(t, args.Labelling)
	if err != nil {
		return result, err
	}
	files, err := t.ReadInputs(args.Labels, args.Files)
	if err != nil {
		return result, err
	}
	if len(args.Recordings) != len(files) || len(args.Frames) != len(files) {
		return result, errors.New("its label files and recordings differ in number")
	}
	result.Order, result.Labels = protocol.LabelOrder(args.Recordings, files), args.Labels
	if len(args.Files) > 0 || !slices.IsSorted(result.Order) {
		result.Labels = store.Sum(protocol.EncodeBundle(protocol.Pick(files, result.Order)))
	}
	survey := newSurvey(labeller, args.Tones, &result)
	var transcript shard.Transcript
	for _, i := range result.Order {
		entry, labels, err := readEntry(labeller, files[i], args.Recordings[i], args.Frames[i])
		if err != nil {
			result.Problems = append(result.Problems, problemOf(i, err, result.Unknown))
			continue
		}
		transcript.Entries = append(transcript.Entries, entry)
		survey.add(i, entry, labels, args.Frames[i])
	}
	result.Transcript, err = t.Put(transcript.Encode())
	return result, err
}

func readEntry(labeller *shard.Labeller, file []byte, recording, frames int) (shard.Entry, label.Sequence, error) {
	if len(file) > label.MaxFileSize {
		return shard.Entry{}, label.Sequence{}, textfile.Errorf("", 0,
			"is over %d MiB, too large for the labels of an utterance; split the recording", label.MaxFileSize>>20)
	}
	text, err := textfile.Decode("", file)
	if err != nil {
		return shard.Entry{}, label.Sequence{}, err
	}
	labels, choices, err := labeller.Read(text)
	if err != nil {
		return shard.Entry{}, label.Sequence{}, err
	}
	entry, err := labeller.Entry(recording, frames, labels)
	if err != nil {
		return entry, labels, err
	}
	if choices != nil {
		entry.Text, entry.Choices = shard.Said(text), choices
	}
	return entry, labels, nil
}

// problemOf describes why a file was left out, and counts the words that were to blame.
func problemOf(item int, err error, unknown map[string]int) protocol.Problem {
	fault := &textfile.Error{Reason: err.Error()}
	errors.As(err, &fault)
	if words, ok := errors.AsType[*language.UnknownError](err); ok {
		fault.Line = words.Line
		for _, word := range words.Words {
			unknown[word]++
		}
	}
	return protocol.Problem{Item: item, Line: fault.Line, Reason: fault.Reason}
}

func choose(t *task.Task, args protocol.ChooseArgs) (result protocol.ChooseResult, err error) {
	labeller, err := newLabeller(t, args.Labelling)
	if err != nil {
		return result, err
	}
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return result, err
	}
	s, err := readAlignedSpeech(t, args.Speech)
	if err != nil {
		return result, err
	}
	result.Said = map[string][]int{}
	i := 0
	for _, old := range s.transcripts {
		next := shard.Transcript{Entries: slices.Clone(old.Entries)}
		for j, entry := range old.Entries {
			if entry.Text != "" && !s.alignments[i].Failed() {
				sentence, err := labeller.Sentence(entry)
				if err == nil {
					next.Entries[j], s.alignments[i], err = labeller.Choose(
						scorer, s.transformed(i), entry, sentence, s.alignments[i], args.Pauses)
				}
				if err := errors.Join(err, t.Context().Err()); err != nil {
					return result, err
				}
				countChoices(&result, sentence, next.Entries[j].Choices)
			}
			i++
		}
		hash, err := t.Put(next.Encode())
		if err != nil {
			return result, err
		}
		result.Transcripts = append(result.Transcripts, hash)
	}
	result.Alignment, err = t.Put(hsmm.EncodeAlignments(s.alignments))
	return result, err
}

func countChoices(result *protocol.ChooseResult, sentence *language.Sentence, choices []language.Choice) {
	for i, word := range sentence.Words {
		if choices[i].Pause && i < len(choices)-1 {
			result.Pauses++
		}
		if ways := len(word.Pronunciations); ways > 1 {
			said := make([]int, ways)
			said[choices[i].Pronunciation] = 1
			result.Said[word.Text] = protocol.AddCounts(result.Said[word.Text], said)
		}
	}
}
