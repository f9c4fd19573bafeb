package coordinator

import (
	"cmp"
	"context"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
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

// speakerData is a speaker's audio and labels, as the store holds them.
type speakerData struct {
	corpus.Speaker
	pitch    feature.PitchRange
	shards   []shardData // those with utterances
	recorded []shardData // all
	skipped  []corpus.Skipped
	doubts   []corpus.Skipped // about recordings that are not left out for them
	coverage protocol.Coverage
}

type shardData struct {
	protocol.ShardResult
	speaker    string
	transcript store.Hash
	labels     store.Hash  // of the label files, whatever the questions
	frames     int         // of all its recordings
	utterances []analysed  // those in the transcript, in its order
	unlabelled []labelFile // the others, which only recognition can use
	coverage   protocol.Coverage
	doubts     []corpus.Skipped
}

func (s *shardData) usableFrames() (frames int) {
	for _, u := range s.utterances {
		frames += u.Frames
	}
	return frames
}

// voicing returns the speaker's frames, how many are voiced, and their mean log F0.
func (data *speakerData) voicing() (frames, voiced int, meanLogF0 float64) {
	for _, s := range data.shards {
		frames, voiced, meanLogF0 = frames+s.frames, voiced+s.Voiced, meanLogF0+s.LogF0
	}
	return frames, voiced, meanLogF0 / float64(max(voiced, 1))
}

func (data *speakerData) usableFrames() (frames int) {
	for i := range data.shards {
		frames += data.shards[i].usableFrames()
	}
	return frames
}

// analysed is an utterance whose audio could be read.
type analysed struct {
	corpus.Utterance
	protocol.Clip
	recording int // in its shard
}

// prepareSpeaker turns a speaker's files into shards and transcripts.
func prepareSpeaker(ctx context.Context, r *run, recipe *Recipe, speaker corpus.Speaker, labelling protocol.Labelling) (*speakerData, error) {
	data := &speakerData{Speaker: speaker, coverage: protocol.NewCoverage()}
	clips, unread, histogram, err := data.analyse(ctx, r, protocol.AnalyseArgs{Config: recipe.analysis(), Raw: recipe.raw()})
	if err == nil && !labelling.Questions.IsZero() {
		err = data.checkLabels(ctx, r, unread, labelling)
	}
	if err != nil {
		return nil, err
	}
	data.pitch = recipe.pitchRange(histogram.Range())

	slices.SortStableFunc(clips, func(a, b analysed) int { return cmp.Compare(a.Rest, b.Rest) })
	groups := shard.Cut(clips, func(c analysed) uint64 { return c.Key }, func(c analysed) int { return c.Frames }, shardFrames)
	skipped := make([][]corpus.Skipped, len(groups))
	data.recorded, err = each(ctx, r, groups, func(ctx context.Context, i int, group []analysed) (s shardData, err error) {
		args := protocol.ShardArgs{Pitch: data.pitch}
		s.speaker = speaker.Name
		for j := range group {
			// The same recording under two names is stored once.
			if j == 0 || group[j].Key != group[j-1].Key || group[j].Rest != group[j-1].Rest {
				args.Recordings, s.frames = append(args.Recordings, group[j].Analysis), s.frames+group[j].Frames
			}
			group[j].recording = len(args.Recordings) - 1
		}
		if s.ShardResult, err = call(ctx, r, protocol.Shard, args); err != nil {
			return s, whileReading(ctx, err, group, func(c analysed) string { return c.Audio })
		}
		if labelling.Questions.IsZero() {
			s.utterances = group
			return s, nil
		}
		skipped[i], err = s.transcribe(ctx, r, group, labelling)
		return s, err
	})
	data.skipped = append(data.skipped, slices.Concat(skipped...)...)
	for _, s := range data.recorded {
		data.coverage.Add(s.coverage)
		data.doubts = append(data.doubts, s.doubts...)
	}
	data.shards = slices.DeleteFunc(slices.Clone(data.recorded), func(s shardData) bool { return len(s.utterances) == 0 })
	return data, err
}

func (data *speakerData) analyse(ctx context.Context, r *run, args protocol.AnalyseArgs) (clips, unread []analysed, histogram feature.PitchHistogram, err error) {
	skip := func(u corpus.Utterance, problem string) {
		data.skipped = append(data.skipped, corpus.Skipped{File: u.Audio, Reason: problem, Recording: true})
		unread = append(unread, analysed{Utterance: u})
	}
	var files []audioFile
	err = r.local(ctx, func(*rpc.Usage) error {
		for _, u := range data.Utterances {
			if f := glance(u, r.Corpus, args); f.problem == "" {
				files = append(files, f)
			} else {
				skip(u, f.problem)
				stageOf(ctx).Advance(1)
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, histogram, err
	}
	bundles := shard.Cut(files, func(f audioFile) uint64 { return f.key }, func(f audioFile) int { return f.size }, bundleBytes)
	args.Separate = len(bundles) > fewBundles
	results, err := each(ctx, r, bundles, func(ctx context.Context, _ int, bundle []audioFile) (protocol.AnalyseResult, error) {
		defer stageOf(ctx).Advance(len(bundle))
		result, err := analyseBundle(ctx, r, bundle, args)
		return result, whileReading(ctx, err, bundle, func(f audioFile) string { return f.Audio })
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
				clips = append(clips, analysed{Utterance: bundles[b][i].Utterance, Clip: clip})
				for _, doubt := range clip.Doubts {
					data.doubts = append(data.doubts, corpus.Skipped{File: bundles[b][i].Audio, Reason: doubt})
				}
			}
		}
	}
	return clips, unread, histogram, nil
}

func analyseBundle(ctx context.Context, r *run, bundle []audioFile, args protocol.AnalyseArgs) (protocol.AnalyseResult, error) {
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
		return call(ctx, r, protocol.Analyse, args)
	}
	return callOnFiles(ctx, r, protocol.Analyse, func() (contents [][]byte) {
		for i := range bundle {
			for _, p := range bundle[i].parts {
				content, problem := readFile(p.path, protocol.MaxAudioBytes)
				contents = append(contents, content)
				bundle[i].fault(p, problem)
			}
		}
		return contents
	}, func(files store.Hash) protocol.AnalyseArgs {
		args.Audio = files
		return args
	})
}
