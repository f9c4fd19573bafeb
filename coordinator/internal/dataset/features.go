package dataset

import (
	"cmp"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

const (
	shardFrames = 1 << 14
	bundleBytes = 3 << 20
	// A speaker with more bundles than this has each analysis stored alone.
	fewBundles = 4
	// The labels of recordings that cannot be read are checked this many at a time.
	unreadLabels = 256
)

// Speaker is a speaker's audio and labels, as the store holds them.
type Speaker struct {
	corpus.Speaker
	Pitch    feature.PitchRange
	Shards   []Shard // those with utterances
	recorded []Shard // all
	skipped  []corpus.Skipped
	warnings []corpus.Skipped // about recordings that are not left out for them
	coverage protocol.Coverage
}

// Shard is some of a speaker's recordings.
type Shard struct {
	protocol.ShardResult
	Speaker    string
	Transcript store.Hash
	Frames     int         // of all its recordings
	Utterances []Utterance // those in the transcript, in its order
	Unlabelled []LabelFile // the others, which only recognition can use
	labels     store.Hash  // of the label files, whatever the questions
	coverage   protocol.Coverage
	warnings   []corpus.Skipped
}

// Utterance is one whose audio could be read.
type Utterance struct {
	corpus.Utterance
	protocol.Clip
	Recording int // its index in its shard
}

func (s *Shard) usableFrames() (frames int) {
	for _, u := range s.Utterances {
		frames += u.Frames
	}
	return frames
}

// Voicing returns the speaker's frames, how many are voiced, and their mean log F0.
func (sp *Speaker) Voicing() (frames, voiced int, meanLogF0 float64) {
	for _, s := range sp.Shards {
		frames += s.Frames
		voiced += s.Voiced
		meanLogF0 += s.LogF0
	}
	return frames, voiced, meanLogF0 / float64(max(voiced, 1))
}

func (sp *Speaker) usableFrames() (frames int) {
	for i := range sp.Shards {
		frames += sp.Shards[i].usableFrames()
	}
	return frames
}

// prepareSpeaker turns a speaker's files into shards and transcripts.
func prepareSpeaker(
	t *engine.Task, in *input.Input, speaker corpus.Speaker, labelling protocol.Labelling,
) (*Speaker, error) {
	sp := &Speaker{Speaker: speaker, coverage: protocol.NewCoverage()}
	clips, unread, histogram, err := sp.analyse(t, protocol.AnalyseArgs{Config: in.Analysis(), Raw: in.Recipe.Raw()})
	if err == nil && !labelling.Questions.IsZero() {
		err = sp.checkLabels(t, unread, labelling)
	}
	if err != nil {
		return nil, err
	}
	sp.Pitch = in.Recipe.PitchRange(histogram.Range())

	slices.SortStableFunc(clips, func(a, b Utterance) int { return cmp.Compare(a.Rest, b.Rest) })
	groups := shard.Cut(clips, func(c Utterance) uint64 { return c.Key },
		func(c Utterance) int { return c.Frames }, shardFrames)
	skipped := make([][]corpus.Skipped, len(groups))
	sp.recorded, err = engine.Each(t, groups, func(t *engine.Task, i int, group []Utterance) (s Shard, err error) {
		args := protocol.ShardArgs{Pitch: sp.Pitch}
		s.Speaker = speaker.Name
		for j := range group {
			// The same recording under two names is stored once.
			if j == 0 || group[j].Key != group[j-1].Key || group[j].Rest != group[j-1].Rest {
				args.Recordings = append(args.Recordings, group[j].Analysis)
				s.Frames += group[j].Frames
			}
			group[j].Recording = len(args.Recordings) - 1
		}
		if s.ShardResult, err = engine.Call(t, protocol.Shard, args); err != nil {
			return s, whileReading(t, err, group, func(c Utterance) string { return c.Audio })
		}
		if labelling.Questions.IsZero() {
			s.Utterances = group
			return s, nil
		}
		skipped[i], err = s.transcribe(t, group, labelling)
		return s, err
	})
	sp.skipped = append(sp.skipped, slices.Concat(skipped...)...)
	for _, s := range sp.recorded {
		sp.coverage.Add(s.coverage)
		sp.warnings = append(sp.warnings, s.warnings...)
	}
	sp.Shards = slices.DeleteFunc(slices.Clone(sp.recorded), func(s Shard) bool { return len(s.Utterances) == 0 })
	return sp, err
}

func (sp *Speaker) analyse(
	t *engine.Task, args protocol.AnalyseArgs,
) (clips, unread []Utterance, histogram feature.PitchHistogram, err error) {
	skip := func(u corpus.Utterance, problem string) {
		sp.skipped = append(sp.skipped, corpus.Skipped{File: u.Audio, Reason: problem, Recording: true})
		unread = append(unread, Utterance{Utterance: u})
	}
	var files []audioFile
	err = t.Local(func() error {
		for _, u := range sp.Utterances {
			if f := inspect(u, t.CorpusRoot(), args); f.problem == "" {
				files = append(files, f)
			} else {
				skip(u, f.problem)
				t.Advance(1)
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, histogram, err
	}
	bundles := shard.Cut(files, func(f audioFile) uint64 { return f.key },
		func(f audioFile) int { return f.size }, bundleBytes)
	args.Separate = len(bundles) > fewBundles
	results, err := engine.Times(t, len(bundles), func(t *engine.Task, b int) (protocol.AnalyseResult, error) {
		bundle := bundles[b]
		defer t.Advance(len(bundle))
		result, err := analyseBundle(t, bundle, args)
		return result, whileReading(t, err, bundle, func(f audioFile) string { return f.Audio })
	})
	if err != nil {
		return nil, nil, histogram, err
	}
	for b, result := range results {
		histogram.Add(result.Pitch)
		for i, clip := range result.Clips {
			if problem := cmp.Or(bundles[b][i].problem, clip.Problem); problem != "" {
				skip(bundles[b][i].Utterance, problem)
			} else {
				clips = append(clips, Utterance{Utterance: bundles[b][i].Utterance, Clip: clip})
				for _, warning := range clip.Warnings {
					sp.warnings = append(sp.warnings, corpus.Skipped{File: bundles[b][i].Audio, Reason: warning})
				}
			}
		}
	}
	return clips, unread, histogram, nil
}

func analyseBundle(t *engine.Task, bundle []audioFile, args protocol.AnalyseArgs) (protocol.AnalyseResult, error) {
	var shared []protocol.File
	for _, f := range bundle {
		args.Forms = append(args.Forms, f.Form())
		for _, p := range f.parts {
			shared = append(shared, p.shared)
		}
	}
	// Settings that do not bear on a job must not make it a new one.
	if !slices.Contains(args.Forms, corpus.RawAudio) {
		args.Raw = audio.Raw{}
	}
	if !slices.ContainsFunc(args.Forms, func(form corpus.Form) bool { return form != corpus.Audio }) {
		args.Forms = nil
	}
	if !slices.ContainsFunc(shared, func(f protocol.File) bool { return f.Key == "" }) {
		args.Files = shared
		return engine.Call(t, protocol.Analyse, args)
	}
	return engine.CallWithInput(t, protocol.Analyse, func() []byte {
		var contents [][]byte
		for i := range bundle {
			for _, p := range bundle[i].parts {
				content, problem := readFile(p.path, protocol.MaxAudioBytes)
				contents = append(contents, content)
				bundle[i].fault(p, problem)
			}
		}
		return bundleOf(contents)
	}, func(files store.Hash) protocol.AnalyseArgs {
		args.Audio = files
		return args
	})
}
