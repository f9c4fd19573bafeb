package worker

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/speech/classifier"
	"github.com/tutti-speech/tutti/internal/speech/decode"
	"github.com/tutti-speech/tutti/internal/speech/hsmm"
	"github.com/tutti-speech/tutti/internal/speech/language"
	"github.com/tutti-speech/tutti/internal/speech/phones"
	"github.com/tutti-speech/tutti/internal/speech/shard"
	"github.com/tutti-speech/tutti/internal/store"
)

func init() {
	handle(jobs.AccumulatePhones, accumulatePhones)
	handle(jobs.MergePhones, mergePhones)
	handle(jobs.EstimatePhones, estimatePhones)
	handle(jobs.CountWords, countWords)
	handle(jobs.MergeCounts, func(t *task, parts []store.Hash) (store.Hash, error) { return addCounts(t, parts, false) })
	handle(jobs.TrimCounts, func(t *task, parts []store.Hash) (store.Hash, error) { return addCounts(t, parts, true) })
	handle(jobs.Recognise, recognise)
}

// eachShard calls f on the speech of each part, with its entries.
func eachShard(t *task, source jobs.Aligned, f func(s *speech, entries []shard.Entry) error) error {
	if len(source.Parts) == 0 {
		return errNoSpeech
	}
	for _, part := range source.Parts {
		part.Transform = store.Hash{} // the recogniser normalises by itself
		keep := len(t.held)
		s, err := readSpeech(t, jobs.Aligned{Parts: []jobs.Part{part}, Alignment: source.Alignment, First: source.First})
		if err != nil {
			return err
		}
		transcript, err := share(t, part.Transcript, shard.DecodeTranscript)
		if err == nil {
			err = f(s, transcript.Entries)
		}
		if err != nil {
			return err
		}
		source.First += len(s.utterances)
		t.release(keep)
	}
	return nil
}

// untilError is speech.each for work that can fail.
func (s *speech) untilError(t *task, f func(i int, u *hsmm.Utterance, a hsmm.Alignment) error) (err error) {
	cancelled := s.each(t, func(i int, u *hsmm.Utterance, a hsmm.Alignment) {
		if err == nil {
			err = f(i, u, a)
		}
	})
	return errors.Join(err, cancelled)
}

func accumulatePhones(t *task, args jobs.AccumulatePhonesArgs) (store.Hash, error) {
	if args.Speech.Alignment.IsZero() {
		return store.Hash{}, errNoTimes
	}
	m, err := share(t, args.Recogniser, phones.Decode)
	if err != nil {
		return store.Hash{}, err
	}
	sum := phones.NewStatistics(m)
	err = eachShard(t, args.Speech, func(s *speech, _ []shard.Entry) error {
		speaker := phones.NewSpeaker(s.utterances)
		return s.untilError(t, func(_ int, u *hsmm.Utterance, a hsmm.Alignment) error { return sum.Accumulate(m, u, a, speaker) })
	})
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(sum.Encode())
}

// readAdded adds objects whose decoding copies them.
func readAdded[T any](t *task, parts []store.Hash, decode func([]byte) (T, error), add func(sum, part T) error) (sum T, err error) {
	if len(parts) == 0 {
		return sum, errors.New("it names nothing to add")
	}
	keep := len(t.held)
	sum, err = read(t, parts[0], decode)
	for i := 1; i < len(parts) && err == nil; i++ {
		var part T
		if part, err = read(t, parts[i], decode); err == nil {
			err = add(sum, part)
			t.release(keep)
		}
	}
	return sum, err
}

func mergePhones(t *task, parts []store.Hash) (store.Hash, error) {
	sum, err := readAdded(t, parts, phones.DecodeStatistics, (*phones.Statistics).Add)
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(sum.Encode())
}

func estimatePhones(t *task, args jobs.EstimatePhonesArgs) (store.Hash, error) {
	m, err := share(t, args.Recogniser, phones.Decode)
	if err != nil {
		return store.Hash{}, err
	}
	sum, err := readAdded(t, args.Statistics, phones.DecodeStatistics, (*phones.Statistics).Add)
	if err == nil {
		m, err = sum.Estimate(m)
	}
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(m.Encode())
}

func shareRecogniser(t *task, hash store.Hash) (*phones.Recogniser, error) {
	return share(t, hash, func(data []byte) (*phones.Recogniser, error) {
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

func countWords(t *task, args jobs.CountWordsArgs) (store.Hash, error) {
	l, err := share(t, args.Language, language.Decode)
	var recogniser *phones.Recogniser
	if err == nil && !args.Recogniser.IsZero() {
		recogniser, err = shareRecogniser(t, args.Recogniser)
	}
	if err != nil {
		return store.Hash{}, err
	}
	counts, left := decode.NewCounts(), args.Frames
	err = eachShard(t, args.Speech, func(s *speech, entries []shard.Entry) error {
		var speaker phones.Speaker
		if recogniser != nil && left > 0 {
			speaker = phones.NewSpeaker(s.utterances)
		}
		return s.untilError(t, func(i int, u *hsmm.Utterance, _ hsmm.Alignment) error {
			transcript, err := transcriptOf(l, entries[i])
			if transcript.Sentence != nil {
				counts.AccumulateWords(l, transcript.Sentence)
			}
			if err != nil || recogniser == nil || u.Frames > left {
				return err
			}
			left -= u.Frames
			hearing, err := recogniser.Hear(u, speaker)
			counts.AccumulateConfusions(phones.Said(u.Tokens), phones.Names(hearing.Phones))
			return err
		})
	})
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(counts.Encode())
}

func addCounts(t *task, parts []store.Hash, trim bool) (store.Hash, error) {
	sum, err := readAdded(t, parts, decode.ReadCounts, func(sum, part *decode.Counts) error {
		sum.Add(part)
		return nil
	})
	if err != nil {
		return store.Hash{}, err
	}
	if trim {
		sum.Trim()
	}
	return t.put(sum.Encode())
}

// shareDecoder also returns the language, or nil. It caches the decoder, as
// preparing a large lexicon costs as much as decoding a minute of speech.
func shareDecoder(t *task, args *jobs.RecogniseArgs) (_ *decode.Decoder, _ *language.Language, err error) {
	m := decode.Models{Analysis: args.Analysis}
	m.Recogniser, err = shareRecogniser(t, args.Recogniser)
	if err == nil && !args.Counts.IsZero() {
		if m.Counts, err = share(t, args.Counts, decode.ReadCounts); err == nil {
			m.Language, err = share(t, args.Language, language.Decode)
		}
		if err == nil && !args.Classifier.IsZero() {
			m.Classifier, err = share(t, args.Classifier, classifier.Decode)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	const growth = 8 // from the bytes of its inputs to those of a decoder, roughly
	size := 0
	for _, input := range t.reads {
		size += growth * input.Bytes
	}
	id := store.Sum(fmt.Appendf(nil, "%v %s %s %s %s", args.Analysis, args.Recogniser, args.Counts, args.Language, args.Classifier))
	value, _, err := t.worker.cache.get(cacheKey{id, reflect.TypeFor[*decode.Decoder]()}, func() (any, int, error) {
		d, err := decode.New(m)
		return d, size, err
	})
	if err != nil {
		return nil, nil, err
	}
	return value.(*decode.Decoder), m.Language, nil
}

// readUnlabelled returns some recordings of a part's shard as utterances without tokens.
func readUnlabelled(t *task, part jobs.Part, recordings []int) ([]hsmm.Utterance, error) {
	var blank shard.Transcript
	for _, recording := range recordings {
		if recording < 0 {
			return nil, errors.New("it names a recording that no shard has")
		}
		blank.Entries = append(blank.Entries, shard.Entry{Recording: recording})
	}
	features, err := read(t, part.Shard, shard.Decode)
	if err != nil {
		return nil, err
	}
	return blank.Utterances(features, part.Speaker)
}

func recognise(t *task, args jobs.RecogniseArgs) (result jobs.RecogniseResult, err error) {
	decoder, l, err := shareDecoder(t, &args)
	if err != nil {
		return result, err
	}
	if len(args.Unlabelled) > 0 && len(args.Unlabelled) != len(args.Parts) {
		return result, errors.New("its parts and their unlabelled recordings differ in number")
	}
	var all []decode.Result
	part := 0
	err = eachShard(t, jobs.Aligned{Parts: args.Parts}, func(s *speech, entries []shard.Entry) (err error) {
		if len(args.Unlabelled) > 0 && len(args.Unlabelled[part]) > 0 {
			more, err := readUnlabelled(t, args.Parts[part], args.Unlabelled[part])
			if err != nil {
				return err
			}
			s.utterances = append(s.utterances, more...)
		}
		part++
		transcripts := make([]decode.Transcript, len(s.utterances))
		for i, entry := range entries {
			if transcripts[i], err = transcriptOf(l, entry); err != nil {
				return err
			}
		}
		results, err := decoder.Decode(t.ctx, s.utterances, transcripts, max(args.Sentences, 1))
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
	if args.Sentences > 0 {
		result.Results, err = t.put(decode.EncodeResults(all))
	}
	return result, err
}
