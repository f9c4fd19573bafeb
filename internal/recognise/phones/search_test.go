package phones

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/tutti-speech/tutti/internal/testkit/babble"
)

func TestScoresAreTheGaussians(t *testing.T) {
	c := speak(1, 10, 6)
	r, speaker := c.train(t), NewSpeaker(c.utterances)
	m, normals := r.model, map[density]*distmv.Normal{}
	for _, n := range r.loop.nodes[r.loop.junctions:] {
		covariance := mat.NewSymDense(dims, nil)
		eachLower(func(k, i, j int) { covariance.SetSym(i, j, float64(m.covariances[int(n.state)*triangle+k])) })
		normals[n.density], _ = distmv.NewNormal(widen(m.mean(n.density)), covariance, nil)
	}
	points := m.points(&c.utterances[0], &speaker)
	r.gaussians.eachStep(points, func(s scores) {
		for d, normal := range normals {
			want := acousticScale * (normal.LogProb(widen(points[:dims])) + dims*math.Log(2*math.Pi)/2)
			if got := float64(s.of(d)); math.Abs(got-want) > 1e-2+1e-4*math.Abs(want) {
				t.Fatalf("%+v scores %v, want %v", d, got, want)
			}
		}
		points = points[pointWidth:]
	})

	points = m.points(&c.utterances[0], &speaker)
	r.judge.gaussians.eachStep(points, func(s scores) {
		first := ownDensity(0, 0)
		for state := range m.states() {
			d := ownDensity(state/states, state%states)
			want := judgeScale * (squaredDistance(m.mean(first), points) - squaredDistance(m.mean(d), points)) / 2
			if got := float64(s.of(d) - s.of(first)); math.Abs(got-want) > 1e-2 {
				t.Fatalf("for the judge, %+v leads by %v, want %v", d, got, want)
			}
		}
		points = points[pointWidth:]
	})
}

// everyPath tries each sequence of nodes, and each way to share the steps among them.
func everyPath(n *network, all []scores) (best float64, phones []traceback) {
	best = impossible
	var enter func(at int32, step int, score float64, path []traceback)
	leave := func(at int32, step int, score float64, path []traceback) {
		for _, a := range n.nodes[at].arcs {
			enter(a.to, step, score+float64(a.weight), path)
		}
	}
	enter = func(at int32, step int, score float64, path []traceback) {
		if at < n.junctions {
			leave(at, step, score, path)
			return
		}
		if phone := n.nodes[at].opens; phone != noPhone {
			path = append(slices.Clip(path), traceback{phone: int(phone), start: step})
		}
		for ; step < len(all); step++ {
			score += float64(all[step].of(n.nodes[at].density))
			if step+1 < len(all) {
				leave(at, step+1, score, path)
			} else if score > best && (n.finals == nil || slices.Contains(n.finals, at)) {
				best, phones = score, path
			}
		}
	}
	enter(n.start(), 0, 0, nil)
	return best, phones
}

func TestSearchMatchesBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var c corpus
	c.add(babble.Say(random, babble.Tokens("sil a b a sil b sil"), 0.4))
	m := c.train(t).model
	noise := func(n int) (values []float32) {
		for range n {
			values = append(values, float32(5*random.NormFloat64()))
		}
		return values
	}
	for trial := range 60 {
		n := m.phoneLoop()
		if trial%2 == 0 {
			n = m.transcript(strings.Fields("a b unknown a")[trial/2%3:][:trial/6%3])
		}
		n.beam = math.Inf(1)
		s, all := newSearch(n), make([]scores, 1+random.IntN(12))
		for i := range all {
			all[i] = scores{noise(m.states() + 2*len(m.pairs)), noise(m.states())}
			s.step(all[i])
		}
		var got []traceback
		for p := s.best().traceback; p != nil; p = p.before {
			got = slices.Insert(got, 0, traceback{phone: p.phone, start: p.start})
		}
		if score, want := everyPath(n, all); math.Abs(s.best().score-score) > 1e-9 || !slices.Equal(got, want) {
			t.Errorf("trial %d: %v scores %v, want %v at %v", trial, got, s.best().score, want, score)
		}
	}
}

func TestTheTrigramSumsToOneAndLooksTwoPhonesBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var c corpus
	for range 5 {
		c.add(babble.Say(random, babble.Tokens("sil a b c d b e a b c sil"), 0.4))
	}
	m := c.train(t).model
	g := newTrigram(m)
	probability := func(first, second, third int) float64 {
		if i, found := slices.BinarySearch(m.triples, tripleOf(first, second, third)); found {
			return g.trigram[i]
		}
		before, after := m.pairsIn(tripleOf(first, second, third))
		if after >= 0 {
			return g.pairBackOff[before] * g.bigram[after]
		}
		return g.pairBackOff[before] * g.phoneBackOff[second] * g.unigram[third]
	}
	for _, p := range m.pairs {
		first, second := p.phones()
		sum := 0.0
		for third := range m.phones {
			sum += probability(first, second, third)
		}
		if math.Abs(sum-1) > 1e-9 {
			t.Errorf("after %s %s the probabilities sum to %v", m.phones[first], m.phones[second], sum)
		}
	}
	after := func(first string) float64 { return probability(m.index(first), m.index("b"), m.index("e")) }
	if after("d") < 10*after("a") {
		t.Errorf("e has %v after d b, and %v after a b", after("d"), after("a"))
	}
}

func TestRealignmentMatchesBruteForce(t *testing.T) {
	random, m := rand.New(rand.NewPCG(1, 1)), speak(1, 5, 6).train(t).model
	for range 30 {
		frames := m.front.step * (2 + random.IntN(9))
		a := m.front.evenAlignment([]int{1, 2}, []int{1 + random.IntN(frames-1), frames})
		points := make([]float32, len(a.places)*pointWidth)
		for i := range points {
			points[i] = float32(3 * random.NormFloat64())
		}
		want, lowest := slices.Clone(a.places), math.Inf(1)
		var extend func(path []int, at int, cost float64)
		extend = func(path []int, at int, cost float64) {
			step := len(path)
			if step == len(a.places) {
				if at == 2*states-1 && cost < lowest {
					want, lowest = slices.Clone(path), cost
				}
				return
			}
			for place := max(at, 0); place <= min(at+2, 2*states-1); place++ {
				if max(place-a.places[step], a.places[step]-place) > alignmentBand {
					continue
				}
				more := skipCost * float64((place-at)/2)
				for d, mean := range m.mean(a.density(place)) {
					more += math.Pow(float64(points[step*pointWidth+d]-mean), 2)
				}
				extend(append(path, place), place, cost+more)
			}
		}
		extend(nil, -1, 0)
		if m.realign(a, points); !slices.Equal(a.places, want) {
			t.Errorf("got %v, want %v", a.places, want)
		}
	}
}
