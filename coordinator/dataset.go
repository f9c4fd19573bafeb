package coordinator

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/corpus"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/question"
	"github.com/tutti-speech/tutti/pkg/shard"
	"github.com/tutti-speech/tutti/pkg/store"
	"github.com/tutti-speech/tutti/pkg/tree"
	"github.com/tutti-speech/tutti/pkg/voice"
)

// Beyond evenBatches, batches grow along with their number, since each costs a
// set of statistics that grows with the corpus too. None exceeds largestBatch frames.
const (
	evenBatches  = 16
	largestBatch = 1 << 18
)

// cachedFrames is the largest corpus whose shards workers keep: about 200 MB of them.
const cachedFrames = 2 << 20

// Input is what a voice is trained from.
type Input struct {
	Recipe    Recipe
	Corpus    *corpus.Corpus // with corpus.select and corpus.limit applied
	Questions *question.Set
	// Scanned is the number of utterances before those two were applied.
	Scanned int
	// Test, unless nil, is a corpus to score the new voice on. It needs no questions.
	Test *Input
}

// forVoice returns the input with a voice's analysis and questions in place of its own.
func (in *Input) forVoice(v *voice.Voice) *Input {
	own := *in
	own.Questions, own.Recipe.fixed = v.Questions, &v.Analysis
	return &own
}

// dataset is a corpus in the store, grouped into the batches of every pass.
type dataset struct {
	input      *Input
	speakers   []*speakerData // those with usable utterances, in an order that no name decides
	batches    [][]jobs.Part
	id         store.Hash           // of batches
	shards     [][]*shardData       // one for each part of each batch
	members    [][]corpus.Utterance // of each batch, in order
	phones     map[string]int       // tokens of each
	frames     int
	unanswered int              // tokens of which no question is true
	untimed    int              // utterances
	selected   int              // utterances
	skipped    []corpus.Skipped // of those
}

func (d *dataset) prepare(ctx context.Context, r *run) (finding, error) {
	input := d.input
	for _, speaker := range input.Corpus.Speakers {
		d.selected += len(speaker.Utterances)
	}
	stageOf(ctx).Expect(d.selected)
	questions, err := r.put(ctx, input.Questions.Encode)
	if err != nil {
		return finding{}, err
	}
	d.speakers, err = each(ctx, r, input.Corpus.Speakers, func(ctx context.Context, _ int, speaker corpus.Speaker) (*speakerData, error) {
		return prepareSpeaker(ctx, r, &input.Recipe, speaker, questions)
	})
	if err != nil {
		return finding{}, err
	}
	d.arrange()
	if err := d.checkSkipped(); err != nil {
		return finding{}, err
	}
	if input.Recipe.fixed == nil { // a voice that exists has no gaps to fill
		d.warnOfGaps(r)
	}
	description, err := json.Marshal(d.batches)
	d.id = store.Sum(description)
	minutes := float64(d.frames) * input.Recipe.analysis().FrameSeconds() / 60
	return finding{frames: d.frames, note: fmt.Sprintf("%s, %.1f minutes", plural(d.selected-len(d.skipped), "utterance"), minutes)}, err
}

// arrange orders the speakers, and cuts their shards into batches of like size.
func (d *dataset) arrange() {
	for _, speaker := range d.speakers {
		d.skipped = append(d.skipped, speaker.skipped...)
	}
	d.speakers = slices.DeleteFunc(d.speakers, func(s *speakerData) bool { return len(s.shards) == 0 })
	slices.SortStableFunc(d.speakers, func(a, b *speakerData) int {
		return slices.CompareFunc(a.shards, b.shards, func(a, b shardData) int {
			return cmp.Or(bytes.Compare(a.Shard[:], b.Shard[:]), bytes.Compare(a.labels[:], b.labels[:]))
		})
	})
	for _, speaker := range d.speakers {
		d.frames += speaker.usableFrames()
	}
	count := batchCount(d.frames, d.input.Recipe.Jobs.BatchFrames)
	d.speakers = deal(d.speakers, (*speakerData).usableFrames, count)

	var sizes []int
	for _, speaker := range d.speakers {
		for _, s := range speaker.shards {
			sizes, d.untimed = append(sizes, s.usableFrames()), d.untimed+s.untimed
			d.unanswered += s.unanswered
			for phone, tokens := range s.phones {
				d.phones[phone] += tokens
			}
		}
	}
	batchOf := tree.Cohorts(sizes, count, 0)
	for i, speaker := range d.speakers {
		for j, s := range speaker.shards {
			b := int(batchOf[0])
			if batchOf = batchOf[1:]; b == len(d.batches) {
				d.batches, d.shards, d.members = append(d.batches, nil), append(d.shards, nil), append(d.members, nil)
			}
			d.shards[b] = append(d.shards[b], &speaker.shards[j])
			d.batches[b] = append(d.batches[b], jobs.Part{Speaker: i, Shard: s.Shard, Transcript: s.transcript, Uncached: d.frames > cachedFrames})
			for _, u := range s.utterances {
				d.members[b] = append(d.members[b], u.Utterance)
			}
		}
	}
}

// deal orders items so that they can be cut into runs of nearly equal weight, since
// a pass lasts as long as its largest job. Heaviest first, each joins the lightest run.
func deal[T any](items []T, weight func(T) int, runs int) []T {
	weights, order := make([]int, len(items)), make([]int, len(items))
	for i, item := range items {
		weights[i], order[i] = weight(item), i
	}
	slices.SortStableFunc(order, func(a, b int) int { return weights[b] - weights[a] })
	dealt, totals := make([][]T, min(runs, len(items))), make([]int, min(runs, len(items)))
	for _, i := range order {
		lightest := slices.Index(totals, slices.Min(totals))
		dealt[lightest], totals[lightest] = append(dealt[lightest], items[i]), totals[lightest]+weights[i]
	}
	return slices.Concat(dealt...)
}

// batchCount is a multiple of four, or a power of two, as numbers of processors tend to be.
func batchCount(frames, batchFrames int) int {
	count := (max(frames, 1)-1)/batchFrames + 1
	if 4 < count && count <= evenBatches {
		return (count + 3) &^ 3
	}
	if count > evenBatches {
		count = int(math.Ceil(math.Sqrt(float64(evenBatches * count))))
	}
	return max(1<<bits.Len(uint(count-1)), frames/max(largestBatch, batchFrames))
}

// allSkipped lists every file that was left out, in order of name.
func (d *dataset) allSkipped() []corpus.Skipped {
	all := append(append([]corpus.Skipped{}, d.input.Corpus.Skipped...), d.skipped...)
	slices.SortFunc(all, func(a, b corpus.Skipped) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Reason, b.Reason))
	})
	return all
}

// checkSkipped fails if too much has been left out. Files that the scan could
// not pair belong to no selection, so they count against the whole corpus.
func (d *dataset) checkSkipped() error {
	unpaired := len(d.input.Corpus.Skipped)
	paired := 1 - float64(unpaired)/float64(unpaired+max(d.input.Scanned, d.selected, 1))
	percent := 100 * (1 - paired*(1-float64(len(d.skipped))/float64(max(d.selected, 1))))
	limit := d.input.Recipe.Corpus.MaxSkippedPercent

	var text strings.Builder
	switch {
	case len(d.skipped) == d.selected:
		text.WriteString("no utterance can be used; mend these files:")
	case percent > limit+1e-9:
		fmt.Fprintf(&text, "%.1f%% of the corpus cannot be used, and corpus.max_skipped_percent is %v; raise that, or mend these files:", percent, limit)
	default:
		return nil
	}
	const shown = 20
	all := d.allSkipped()
	for _, skipped := range all[:min(shown, len(all))] {
		fmt.Fprintf(&text, "\n  %s: %s", skipped.File, skipped.Reason)
	}
	if len(all) > shown {
		fmt.Fprintf(&text, "\n  and %d more", len(all)-shown)
	}
	return InputError{errors.New(text.String())}
}

// checkFit refuses labels that are of another kind than the questions, or than
// those that the model, if there is one, was trained on.
func (d *dataset) checkFit(r *run, m *hsmm.Model) error {
	var known []string
	if m != nil {
		known = m.Phones
	}
	unknown, err := shard.CheckFit(d.phones, d.unanswered, known)
	if err != nil {
		return InputError{fmt.Errorf("%s and the other labels: %w", d.members[0][0].Label, err)}
	}
	if len(unknown) > 0 {
		r.warn("the model never heard these phones, and takes them for whatever its trees lead to: %s", abridge(unknown))
	}
	return nil
}

// sharedWith counts the recordings that other has too.
func (d *dataset) sharedWith(other *dataset) (count int) {
	keys := map[uint64]bool{}
	for _, s := range slices.Concat(other.shards...) {
		for _, u := range s.utterances {
			keys[u.Key] = true
		}
	}
	for _, s := range slices.Concat(d.shards...) {
		for _, u := range s.utterances {
			if keys[u.Key] {
				count++
			}
		}
	}
	return count
}

// warnOfGaps names the phones and speakers that have too little of something.
func (d *dataset) warnOfGaps(r *run) {
	var rare []string
	for _, phone := range slices.Sorted(maps.Keys(d.phones)) {
		if d.phones[phone] < d.input.Recipe.Training.MinPhoneTokens {
			rare = append(rare, fmt.Sprintf("%q (%d)", phone, d.phones[phone]))
		}
	}
	if len(rare) > 0 {
		r.warn("these phones occur too rarely, and back off to the model of all phones until clustering: %s; record more of them, or map them to others", abridge(rare))
	}
	var voiceless []string
	for _, speaker := range d.speakers {
		if !slices.ContainsFunc(speaker.shards, func(s shardData) bool { return s.Voiced > 0 }) {
			voiceless = append(voiceless, fmt.Sprintf("%q", speaker.Name))
		}
	}
	if slices.Sort(voiceless); len(voiceless) > 0 {
		r.warn("these speakers have no voiced frames, and teach the voice nothing of F0: %s; check their recordings", abridge(voiceless))
	}
}

func abridge(items []string) string {
	const shown = 20
	if len(items) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:shown], ", "), len(items)-shown)
	}
	return strings.Join(items, ", ")
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
