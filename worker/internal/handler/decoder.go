package handler

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

func accumulatePhones(t *task.Task, args protocol.AccumulatePhonesArgs) (*phones.Statistics, error) {
	if args.Speech.Alignment.IsZero() {
		return nil, errNoTimes
	}
	m, err := rpc.Cached(t, args.Recogniser, phones.Decode)
	if err != nil {
		return nil, err
	}
	sum := phones.NewStatistics(m)
	err = eachPart(t, args.Speech, func(_ int, s *speech) error {
		return cmp.Or(t.Context().Err(), sum.Accumulate(m, s.utterances, s.alignments))
	})
	return sum, err
}

func sumPhones(t *task.Task, parts []store.Hash) (*phones.Statistics, error) {
	return readSum(t, parts, phones.DecodeStatistics, (*phones.Statistics).Add)
}

func estimatePhones(t *task.Task, args protocol.EstimatePhonesArgs) (*phones.Model, error) {
	m, err := rpc.Cached(t, args.Recogniser, phones.Decode)
	if err != nil {
		return nil, err
	}
	sum, err := sumPhones(t, args.Statistics)
	if err == nil {
		m, err = sum.Estimate(m)
	}
	return m, err
}

func cachedRecogniser(t *task.Task, hash store.Hash) (*phones.Recogniser, error) {
	return rpc.Cached(t, hash, func(data []byte) (*phones.Recogniser, error) {
		m, err := phones.Decode(data)
		if err != nil {
			return nil, err
		}
		return phones.NewRecogniser(m)
	})
}

// transcriptOf is zero for an entry that has ready labels.
func transcriptOf(l *language.Language, entry shard.Entry) (decode.Transcript, error) {
	if entry.Text == "" || l == nil {
		return decode.Transcript{}, nil
	}
	sentence, err := (&shard.Labeller{Language: l}).Sentence(entry)
	return decode.Transcript{Sentence: sentence, Choices: entry.Choices}, err
}

func countWords(t *task.Task, args protocol.CountWordsArgs) (*decode.Counts, error) {
	l, err := rpc.Cached(t, args.Language, language.Decode)
	var recogniser *phones.Recogniser
	if err == nil && !args.Recogniser.IsZero() {
		recogniser, err = cachedRecogniser(t, args.Recogniser)
	}
	if err != nil {
		return nil, err
	}
	counts, left := decode.NewCounts(), args.Frames
	err = eachPart(t, args.Speech, func(_ int, s *speech) error {
		var speaker phones.Speaker
		if recogniser != nil && left > 0 {
			speaker = phones.NewSpeaker(s.utterances)
		}
		return s.untilError(t, func(i int, u *acoustic.Utterance, _ hsmm.Alignment) error {
			transcript, err := transcriptOf(l, s.transcripts[0].Entries[i])
			if transcript.Sentence != nil {
				counts.AccumulateWords(l, transcript.Sentence)
			}
			if err != nil || recogniser == nil || u.Frames > left {
				return err
			}
			left -= u.Frames
			heard, err := recogniser.Recognise(u, speaker)
			counts.AccumulateConfusions(phones.Said(u.Tokens), phones.Names(heard.Phones))
			return err
		})
	})
	return counts, err
}

func sumCounts(t *task.Task, parts []store.Hash) (*decode.Counts, error) {
	return readSum(t, parts, decode.ReadCounts, func(sum, part *decode.Counts) error {
		sum.Add(part)
		return nil
	})
}

func trimCounts(t *task.Task, parts []store.Hash) (*decode.Counts, error) {
	sum, err := sumCounts(t, parts)
	if err != nil {
		return nil, err
	}
	sum.Trim()
	return sum, nil
}

// cachedDecoder also returns the language, or nil. It caches the decoder, as
// preparing a large lexicon costs as much as decoding a minute of speech.
func cachedDecoder(t *task.Task, args *protocol.RecogniseArgs) (_ *decode.Decoder, _ *language.Language, err error) {
	m := decode.Models{Analysis: args.Analysis}
	m.Recogniser, err = cachedRecogniser(t, args.Recogniser)
	if err == nil && !args.Counts.IsZero() {
		m.Counts, err = rpc.Cached(t, args.Counts, decode.ReadCounts)
		if err == nil {
			m.Language, err = rpc.Cached(t, args.Language, language.Decode)
		}
		if err == nil && !args.Classifier.IsZero() {
			m.Classifier, err = rpc.Cached(t, args.Classifier, classifier.Decode)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	const growth = 8 // from the bytes of its inputs to those of a decoder, roughly
	key := fmt.Sprint(args.Analysis, args.Recogniser, args.Counts, args.Language, args.Classifier)
	d, err := task.Derived(t, key, growth, func() (*decode.Decoder, error) { return decode.New(m) })
	return d, m.Language, err
}

// readUnlabelled returns some recordings of a part's shard as utterances without tokens.
func readUnlabelled(t *task.Task, part acoustic.BatchPart, recordings []int) ([]acoustic.Utterance, error) {
	var blank shard.Transcript
	for _, recording := range recordings {
		if recording < 0 {
			return nil, errors.New("it names a recording that no shard has")
		}
		blank.Entries = append(blank.Entries, shard.Entry{Recording: recording})
	}
	features, err := task.Read(t, part.Shard, shard.Decode)
	if err != nil {
		return nil, err
	}
	return blank.Utterances(features, part.Speaker)
}

func recognise(t *task.Task, args protocol.RecogniseArgs) (result protocol.RecogniseResult, err error) {
	decoder, l, err := cachedDecoder(t, &args)
	if err != nil {
		return result, err
	}
	if len(args.Unlabelled) > 0 && len(args.Unlabelled) != len(args.Parts) {
		return result, errors.New("its parts and their unlabelled recordings differ in number")
	}
	var all []decode.Result
	err = eachPart(t, acoustic.Batch{Parts: args.Parts}, func(part int, s *speech) (err error) {
		if len(args.Unlabelled) > 0 && len(args.Unlabelled[part]) > 0 {
			more, err := readUnlabelled(t, args.Parts[part], args.Unlabelled[part])
			if err != nil {
				return err
			}
			s.utterances = append(s.utterances, more...)
		}
		transcripts := make([]decode.Transcript, len(s.utterances))
		for i, entry := range s.transcripts[0].Entries {
			if transcripts[i], err = transcriptOf(l, entry); err != nil {
				return err
			}
		}
		results, err := decoder.Decode(t.Context(), s.utterances, transcripts, max(args.Sentences, 1))
		all = append(all, results...)
		return err
	})
	if err != nil {
		return result, err
	}
	for _, r := range all {
		result.Misfits = append(result.Misfits, r.Misfit)
		result.Tally.Add(r.Tally)
	}
	result.Results, err = t.Put(decode.EncodeResults(all))
	return result, err
}
