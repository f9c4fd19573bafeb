package hsmm

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// sound is a phone, and what lies under it. A gain of 0 is silence.
type sound struct {
	phone  string
	frames int
	gain   float32
}

// record returns some sounds with their true alignment.
func record(sounds ...sound) (*Utterance, Alignment) {
	u := &Utterance{Utterance: acoustic.Utterance{Static: make([][]float32, 2), Timed: true}}
	for _, s := range sounds {
		lf0 := float32(feature.Unvoiced)
		if s.gain > 0 {
			lf0 = 5
		}
		for range s.frames {
			u.Static[0], u.Static[1] = append(u.Static[0], s.gain, float32(u.Frames%2)), append(u.Static[1], lf0)
			u.Frames++
		}
		u.Tokens = append(u.Tokens, acoustic.Token{Phone: s.phone, End: u.Frames})
	}
	ends := evenEnds(u)
	u.Timed = false
	return u, Alignment{ends, ends, ends}
}

func TestLongSilencesStayInPauses(t *testing.T) {
	speech := func(before, within, after int) (*Utterance, Alignment) {
		return record(sound{"sil", before, 0}, sound{"a", 30, 6}, sound{"s", 30, 4}, sound{"sil", within, 0},
			sound{"b", 30, 8}, sound{"sil", after, 0})
	}
	usual, truth := speech(40, 40, 40)
	usual.Timed = true
	m := NewMonophones(tinyStreams, []string{"a", "b", "s", "sil"})
	statistics, _, _ := pass(t, m, Search{}, []*Utterance{usual}, []Alignment{truth})
	m = estimate(t, m, statistics, Estimation{VarianceFloor: 0.05, WeightFloor: 0.05})

	for _, lengths := range [][3]int{{3000, 40, 40}, {40, 3000, 40}, {40, 40, 3000}, {1000, 1000, 1000}} {
		u, truth := speech(lengths[0], lengths[1], lengths[2])
		if _, _, err := NewAccumulator(NewScorer(m), Search{}, 6).Add(u, Alignment{}); err == nil {
			t.Errorf("%v: the model's pauses can last so long, so this shows nothing", lengths)
		}
		search, previous := Search{SkipSilence: true}, Alignment{}
		for range 2 { // the second starts from an alignment of the whole
			statistics, found, _ := pass(t, m, search, []*Utterance{u}, []Alignment{previous})
			previous = found[0]
			if !slices.EqualFunc(previous.PhoneEnds(), truth.PhoneEnds(), func(a, b int) bool { return max(a-b, b-a) <= 1 }) {
				t.Errorf("%v: the phones end at %v, want %v", lengths, previous.PhoneEnds(), truth.PhoneEnds())
			}
			durations := statistics.banks[m.DurationBank()].row(3)
			if frames := durations[0] + durations[1] + durations[2] + durations[3] + durations[4]; frames > 4*keptSilence+1 {
				t.Errorf("%v: the pauses count as %.0f frames", lengths, frames)
			}
		}
	}
}

func TestDigitalSilenceIsMaskedToItsEdges(t *testing.T) {
	u, _ := record(sound{"a", 40, 6}, sound{"pau", 100, 0}, sound{"b", 40, 6})
	for _, want := range []feature.Interval{{Start: 40, End: 140}, {Start: 60, End: 120}} {
		if short, _ := CutSilences(u); !slices.Equal(short.masked, []feature.Interval{want}) {
			t.Errorf("%v are masked, want %v", short.masked, want)
		}
		for t := range u.Frames {
			u.Static[0][2*t] += float32(t%2) / 10 // now it is noise
		}
	}
}

func TestEvenSplitSharesOnlyTheSpeech(t *testing.T) {
	u, truth := record(sound{"sil", 50, 0}, sound{"a", 40, 6}, sound{"b", 40, 6}, sound{"pau", 100, 0},
		sound{"c", 40, 6}, sound{"sil", 50, 0})
	u.Tokens = slices.Delete(u.Tokens, 3, 4)
	got, want := Alignment{Ends: evenEnds(u)}.PhoneEnds(), slices.Delete(truth.PhoneEnds(), 2, 3)
	if !slices.Equal(got, want) {
		t.Errorf("the phones end at %v, want %v", got, want)
	}
}

func TestCutsMapTimesThereAndBack(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	for range 100 {
		var cuts Cuts
		var kept []int // the frames, by their place in the cut utterance
		frames := 0
		for range 1 + r.IntN(4) {
			for range 1 + r.IntN(5) {
				kept = append(kept, frames)
				frames++
			}
			cuts = append(cuts, feature.Interval{Start: frames, End: frames + 1 + r.IntN(5)})
			frames = cuts[len(cuts)-1].End
		}
		for short, whole := range append(kept, frames) {
			if cuts.shorten(whole) != short || cuts.restore(short) != whole {
				t.Fatalf("%v map %d to %d and %d to %d", cuts, whole, cuts.shorten(whole), short, cuts.restore(short))
			}
		}
	}
}

func TestSpeechThatSeemsSilentIsKeptIfThePhonesNeedIt(t *testing.T) {
	whisper := slices.Repeat([]sound{{"a", 15, 0}}, 30)
	u, _ := record(append(whisper, sound{"b", 20, 6})...)
	if short, cuts := CutSilences(u); cuts != nil || short.Frames != u.Frames {
		t.Errorf("%v are cut", cuts)
	}
}

func TestDoubt(t *testing.T) {
	edge, vowel, hasty := sound{"sil", 60, 0}, sound{"a", 30, 6}, sound{"a", 5, 6}
	for want, middle := range map[string][]sound{
		"": {{"pau", 900, 0}, {"p", 30, 0}, hasty, hasty, hasty, hasty, hasty},
		"phones lie in the silence from 0.5 s to 1.2 s":       {{"p", 70, 0}, {"t", 70, 0}},
		"the pause from 0.5 s to 1.0 s holds 0.5 s of speech": {{"pau", 100, 6}},
		"the phones from 0.5 s on have too little time":       {hasty, hasty, hasty, hasty, hasty, hasty},
	} {
		u, a := record(slices.Concat([]sound{edge, {"a", 40, 6}}, middle, []sound{vowel, edge})...)
		if got := Doubt(&u.Utterance, a, 0.005); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestDoubtOfARecordingWithoutVoice(t *testing.T) {
	u, a := record(sound{"sil", 60, 0}, sound{"a", 30, 0}, sound{"sil", 60, 0})
	if got := Doubt(&u.Utterance, a, 0.005); got != "no frame is voiced" {
		t.Errorf("got %q", got)
	}
}
