package synthetic

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

// A recording is a delivery with its sound.
type recording struct {
	delivery
	sentence phonology.Sentence
	pauses   []bool
	samples  []float32
	bounds   []int
}

func (r recording) sound(segment int) []float32 {
	return r.samples[r.bounds[segment]*stepSamples : r.bounds[segment+1]*stepSamples]
}

func record(index, sentences int) (s speaker, recordings []recording) {
	var o Options
	s, lexicon := newSpeaker(index, o.random(speakerStream, index, 0)), phonology.NewLexicon(o.random(lexiconStream, 0, 0))
	for u := range sentences {
		random := o.random(utteranceStream, index, u)
		r := recording{sentence: lexicon.Sentence(random)}
		r.pauses = choosePauses(r.sentence, pauseWithinPhrase, pauseAtPhraseEnd, random)
		r.delivery = deliver(r.sentence, r.pauses)
		r.samples, r.bounds = s.say(r.delivery, random)
		recordings = append(recordings, r)
	}
	return s, recordings
}

func dot(a, b []float32) (sum float64) {
	for i, x := range a {
		sum += float64(x) * float64(b[i])
	}
	return sum
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func TestEveryPhoneIsAudibleAndNoneClips(t *testing.T) {
	heard := map[string]bool{}
	for index := range 20 {
		s, recordings := record(index, 5)
		for _, r := range recordings {
			for i, segment := range r.delivery {
				heard[segment.phone] = true
				x := r.sound(i)
				peak := max(slices.Max(x), -slices.Min(x))
				if segment.phone == silence {
					x = x[len(x)/4 : len(x)*3/4]
				}
				rms := math.Sqrt(dot(x, x) / float64(len(x)))
				if !(rms > floorRMS/2) || peak > 32000 || (rms < 3*floorRMS) != (segment.phone == silence) {
					t.Errorf("%s says %s with RMS %.1f and peak %.0f", s.name, segment.phone, rms, peak)
				}
			}
		}
	}
	if len(heard) != len(sounds) {
		t.Errorf("heard %d of %d sounds", len(heard), len(sounds))
	}
}

// A rhyme is the voiced part of a syllable, as package feature hears it.
type rhyme struct {
	*syllable
	before             *syllable // nil after silence
	early, middle, end float64   // semitones from the speaker's F0
}

// measure tracks the pitch of a speaker's rhymes, and leaves out those with unvoiced frames at the points.
func measure(t *testing.T, index int) (rhymes []rhyme) {
	t.Helper()
	config := fixture.Analysis()
	analyzer, err := feature.NewAnalyzer(config)
	if err != nil {
		t.Fatal(err)
	}
	s, recordings := record(index, 60)
	all := 0
	for _, r := range recordings {
		logF0 := analyzer.Analyze(r.samples).LogF0(feature.PitchRange{Low: 60, High: 500})
		for i, segment := range r.delivery {
			if segment.role != nucleus {
				continue
			}
			start, end, voiced := r.bounds[i], r.bounds[i+1], true
			if r.delivery[i+1].role == final && !segment.syllable.Dead() {
				end = r.bounds[i+2]
			}
			at := func(x float64) float64 {
				value := logF0[int(lerp(float64(start), float64(end), x))*stepSamples/config.FrameShift]
				voiced = voiced && value != feature.Unvoiced
				return 12 * (float64(value) - math.Log(s.f0)) / math.Ln2
			}
			measured := rhyme{segment.syllable, r.delivery[i-2].syllable, at(0.15), at(0.45), at(0.9)}
			if all++; voiced {
				rhymes = append(rhymes, measured)
			}
		}
	}
	if len(rhymes) < all*9/10 {
		t.Fatalf("%s: only %d of %d rhymes are voiced", s.name, len(rhymes), all)
	}
	return rhymes
}

func TestTonesCanBeMeasuredInTheAudio(t *testing.T) {
	for index := range 2 {
		rhymes := measure(t, index)
		// typical gives the median contour of some of the rhymes.
		typical := func(keep func(rhyme) bool) rhyme {
			var early, middle, end []float64
			for _, r := range rhymes {
				if keep(r) {
					early, middle, end = append(early, r.early), append(middle, r.middle), append(end, r.end)
				}
			}
			return rhyme{early: median(early), middle: median(middle), end: median(end)}
		}
		tone := func(tone int, stressed bool) rhyme {
			return typical(func(r rhyme) bool { return r.Tone == tone && r.stressed == stressed && !r.Dead() })
		}
		midAfter := func(tone int) rhyme {
			return typical(func(r rhyme) bool { return r.Tone == phonology.Mid && r.before != nil && r.before.Tone == tone })
		}
		midWhere := func(keep func(rhyme) bool) float64 {
			return typical(func(r rhyme) bool { return r.Tone == phonology.Mid && keep(r) }).middle
		}
		mid, low, falling := tone(phonology.Mid, true), tone(phonology.Low, true), tone(phonology.Falling, true)
		high, rising := tone(phonology.High, true), tone(phonology.Rising, true)
		afterHigh, afterLow := midAfter(phonology.High), midAfter(phonology.Low)
		lateInFirst := midWhere(func(r rhyme) bool { return r.phrase == 0 && r.endsPhrase })
		for _, c := range []struct {
			claim            string
			semitones, least float64
		}{
			{"mid is nearly level", 1.5 - math.Abs(mid.end-mid.early), 0},
			{"low lies below mid", mid.middle - low.middle, 2},
			{"low sinks", low.early - low.end, 1},
			{"falling peaks above mid", falling.middle - mid.middle, 2},
			{"falling falls", falling.middle - falling.end, 2.5},
			{"high ends above mid", high.end - mid.end, 2.5},
			{"high climbs", high.end - high.early, 1},
			{"rising dips", rising.early - rising.middle, 0.3},
			{"rising rises", rising.end - rising.middle, 2.5},
			{"stress widens the range",
				falling.middle - low.middle - tone(phonology.Falling, false).middle + tone(phonology.Low, false).middle, 0.7},
			{"a tone carries over, and fades", afterHigh.early - afterHigh.end - afterLow.early + afterLow.end, 0.7},
			{"a phrase declines", midWhere(func(r rhyme) bool { return r.phrase == 0 && r.startsPhrase }) - lateInFirst, 1.2},
			{"the next starts higher",
				midWhere(func(r rhyme) bool { return r.phrase == 1 && r.startsPhrase }) - lateInFirst, 0.6},
		} {
			if c.semitones < c.least {
				t.Errorf("speaker %d: %s: by %.1f semitones, want %g", index, c.claim, c.semitones, c.least)
			}
		}
	}
}

func TestVowelsLastAsLengthStressAndToneAsk(t *testing.T) {
	_, recordings := record(0, 120)
	typical := func(keep func(*syllable) bool) float64 {
		var lengths []float64
		for _, r := range recordings {
			for i, segment := range r.delivery {
				if segment.role == nucleus && !segment.syllable.endsPhrase && keep(segment.syllable) {
					lengths = append(lengths, float64(len(r.sound(i))))
				}
			}
		}
		return median(lengths)
	}
	long := func(stressed bool, tones ...int) float64 {
		return typical(func(s *syllable) bool { return s.Long() && s.stressed == stressed && slices.Contains(tones, s.Tone) })
	}
	length := typical((*syllable).Long) / typical(func(s *syllable) bool { return !s.Long() })
	stress, tone := long(
		true,
		phonology.Mid,
	)/long(
		false,
		phonology.Mid,
	), long(
		true,
		phonology.Rising,
	)/long(
		true,
		phonology.High,
	)
	if length < 1.7 || length > 2.4 || stress < 1.2 || tone < 1.1 {
		t.Errorf("long over short %.2f, stressed over unstressed %.2f, rising over high %.2f", length, stress, tone)
	}
}

func TestResonatorPeaksWhereItIsTunedAndCanKeepPower(t *testing.T) {
	var r resonator
	r.tune(2000, 100)
	r.keepPower()
	response := []float32{float32(r.filter(1))}
	for range 1000 {
		response = append(response, float32(r.filter(0)))
	}
	gain := func(hz float64) float64 {
		var sum complex128
		for n, x := range response {
			sum += cmplx.Rect(float64(x), 2*math.Pi*hz*float64(n)/sampleRate)
		}
		return cmplx.Abs(sum)
	}
	for _, edge := range []float64{1950, 2050} {
		if ratio := gain(edge) / gain(2000); math.Abs(ratio-math.Sqrt(0.5)) > 0.02 {
			t.Errorf("gain at %g Hz is %.3f of the peak, want 3 dB down", edge, ratio)
		}
	}
	if power := dot(response, response); math.Abs(power-1) > 1e-5 {
		t.Errorf("power gain %g", power)
	}
}
