package synthetic

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
)

// eachSegment hands over the sound of every segment of a few sentences.
func eachSegment(index, sentences int, visit func(speaker, phonology.Segment, []float32)) {
	var o Options
	s, lexicon := newSpeaker(index, o.random(speakerStream, index, 0)), phonology.NewLexicon(o.random(lexiconStream, 0, 0))
	for u := range sentences {
		random := o.random(utteranceStream, index, u)
		sentence := lexicon.Sentence(random)
		samples, bounds := s.say(sentence, random)
		for i, segment := range sentence {
			visit(s, segment, samples[bounds[i]*stepSamples:bounds[i+1]*stepSamples])
		}
	}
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
		eachSegment(index, 5, func(s speaker, segment phonology.Segment, x []float32) {
			heard[segment.Phone] = true
			middle := x[len(x)/4 : len(x)*3/4]
			rms := math.Sqrt(dot(middle, middle) / float64(len(middle)))
			peak := max(slices.Max(x), -slices.Min(x))
			if _, known := sounds[segment.Phone]; !known || !(rms > floorRMS/2) || peak > 32000 || (rms < 3*floorRMS) != (segment.Phone == phonology.Pause) {
				t.Errorf("%s says %s with RMS %.1f and peak %.0f", s.name, segment.Phone, rms, peak)
			}
		})
	}
	if len(heard) != len(sounds) {
		t.Errorf("heard %d of %d sounds", len(heard), len(sounds))
	}
}

// semitones measures the pitch at the start of x by autocorrelation.
func semitones(x []float32, reference float64) float64 {
	const window = 240
	best, bestLag := -1.0, 0
	for lag := int(sampleRate / reference / 1.6); lag < int(sampleRate/reference*1.6); lag++ {
		later := x[lag : lag+window]
		if r := dot(later, x) / math.Sqrt(dot(later, later)); r > best {
			best, bestLag = r, lag
		}
	}
	return 12 * math.Log2(sampleRate/float64(bestLag)/reference)
}

func TestTonesAndStressCanBeMeasuredInTheAudio(t *testing.T) {
	for index := range 2 {
		level, rise, length := map[int][]float64{}, map[int][]float64{}, map[bool][]float64{}
		eachSegment(index, 30, func(s speaker, segment phonology.Segment, x []float32) {
			if segment.Role != phonology.Nucleus {
				return
			}
			syllable := segment.Syllable
			length[syllable.Stressed] = append(length[syllable.Stressed], float64(len(x)))
			if syllable.Stressed && syllable.Coda == "" {
				early, late := semitones(x[200:], s.f0), semitones(x[len(x)-600:], s.f0)
				level[syllable.Tone], rise[syllable.Tone] = append(level[syllable.Tone], early), append(rise[syllable.Tone], late-early)
			}
		})
		gap := median(level[phonology.High]) - median(level[phonology.Low])
		up, down := median(rise[phonology.Rising]), median(rise[phonology.Falling])
		if stress := median(length[true]) / median(length[false]); gap < 3 || up < 1.5 || down > -1.5 || stress < 1.2 {
			t.Errorf("speaker %d: high - low %.1f, rise %.1f, fall %.1f semitones; stress lengthens by %.2f", index, gap, up, down, stress)
		}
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
