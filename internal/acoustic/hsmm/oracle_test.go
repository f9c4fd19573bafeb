package hsmm

import (
	"encoding/binary"
	"encoding/json"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit"
)

var (
	speechStreams = []feature.Stream{{Name: "mgc", Dim: 25}, {Name: "lf0", Dim: 1, MultiSpace: true}}
	htsEstimation = Estimation{VarianceFloor: 0.01, WeightFloor: 0.05}
)

type oracleExpectation struct {
	Utterances []struct {
		Name   string
		LogLik float64 `json:"loglik_per_frame"`
	}
	LogLik float64 `json:"loglik_per_frame"`
	Phones map[string]struct {
		Count     float64
		Occupancy []float64
	}
}

func oracleFile(t testing.TB, parts ...string) []byte {
	data, err := os.ReadFile(testkit.Shared(t, append([]string{"oracle", "em"}, parts...)...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func oracleJSON(t testing.TB, name string, into any) {
	if err := json.Unmarshal(oracleFile(t, name), into); err != nil {
		t.Fatal(err)
	}
}

func oracleModel(t testing.TB, name string) *Model {
	var file struct {
		Floor  struct{ Mgc, Lf0, Dur []float64 } `json:"variance_floor"`
		Phones map[string][]struct {
			MgcMean []float32 `json:"mgc_mean"`
			MgcVar  []float32 `json:"mgc_var"`
			Voiced  []float32 `json:"lf0_voiced_weight"`
			Lf0Mean []float32 `json:"lf0_mean"`
			Lf0Var  []float32 `json:"lf0_var"`
			DurMean float32   `json:"dur_mean"`
			DurVar  float32   `json:"dur_var"`
		}
	}
	oracleJSON(t, name, &file)
	m := NewMonophones(speechStreams, slices.Sorted(maps.Keys(file.Phones)))
	for _, phone := range m.Phones {
		for state, p := range file.Phones[phone] {
			mgc, lf0, dur := &m.Banks[state], &m.Banks[States+state], &m.Banks[m.DurationBank()]
			mgc.Floor, mgc.Mean, mgc.Variance = file.Floor.Mgc, append(mgc.Mean, p.MgcMean...), append(mgc.Variance, p.MgcVar...)
			lf0.Floor, lf0.Mean, lf0.Variance = file.Floor.Lf0, append(lf0.Mean, p.Lf0Mean...), append(lf0.Variance, p.Lf0Var...)
			dur.Floor, dur.Mean, dur.Variance = file.Floor.Dur, append(dur.Mean, p.DurMean), append(dur.Variance, p.DurVar)
			lf0.Voiced = append(lf0.Voiced, p.Voiced...)
		}
	}
	for i := range m.Banks {
		m.Banks[i].Occupancy = make([]float32, len(m.Phones))
	}
	return m
}

func oracleData(t testing.TB) (expected oracleExpectation, utterances []*Utterance) {
	oracleJSON(t, "expected.json", &expected)
	for _, entry := range expected.Utterances {
		data := oracleFile(t, "cmp", entry.Name+".cmp")[12:]
		values := make([]float32, len(data)/4)
		if _, err := binary.Decode(data, binary.LittleEndian, values); err != nil {
			t.Fatal(err)
		}
		u := &Utterance{Utterance: acoustic.Utterance{Frames: len(values) / 78, Static: make([][]float32, 2)}}
		for frame := range slices.Chunk(values, 78) {
			u.Static[0], u.Static[1] = append(u.Static[0], frame[:25]...), append(u.Static[1], frame[75])
		}
		for line := range strings.Lines(string(oracleFile(t, "mono", entry.Name+".lab"))) {
			u.Tokens = append(u.Tokens, acoustic.Token{Phone: strings.Fields(line)[2]})
		}
		utterances = append(utterances, u)
	}
	return expected, utterances
}

// pass runs one pass. Without previous alignments it starts from an even split.
func pass(
	t testing.TB,
	m *Model,
	search Search,
	utterances []*Utterance,
	previous []Alignment,
) (*Statistics, []Alignment, []float64) {
	a := NewAccumulator(NewScorer(m), search, 1000)
	next, logLikelihoods := make([]Alignment, len(utterances)), make([]float64, len(utterances))
	for i, u := range utterances {
		ends := evenEnds(u)
		from := Alignment{Earliest: ends, Latest: ends}
		if previous != nil {
			from = previous[i]
		}
		var err error
		if next[i], logLikelihoods[i], err = a.Add(u, from); err != nil {
			t.Fatal(err)
		}
	}
	return a.Statistics(), next, logLikelihoods
}

func TestOraclePass(t *testing.T) {
	expected, utterances := oracleData(t)
	start, want := oracleModel(t, "model_start.json"), oracleModel(t, "model_after.json")
	for name, search := range map[string]Search{
		"exhaustive": {Exhaustive: true}, "banded": {Margin: 64}, "scouted": {Margin: 2, Scout: true},
	} {
		testkit.EachLevel(func(level kernel.Level) {
			t.Run(name+"/"+level.String(), func(t *testing.T) {
				statistics, _, logLikelihoods := pass(t, start, search, utterances, nil)
				total, frames := 0.0, 0
				for i, u := range utterances {
					near(t, expected.Utterances[i].Name, logLikelihoods[i]/float64(u.Frames), expected.Utterances[i].LogLik, 1e-4)
					total, frames = total+logLikelihoods[i], frames+u.Frames
				}
				near(t, "likelihood", total/float64(frames), expected.LogLik, 2e-5)
				got, err := Estimate(start, statistics, htsEstimation)
				if err != nil {
					t.Fatal(err)
				}
				compareWithOracle(t, got, want, statistics, expected)
			})
		})
	}
}

func compareWithOracle(t *testing.T, got, want *Model, statistics *Statistics, expected oracleExpectation) {
	for i := range got.Banks {
		g, w := &got.Banks[i], &want.Banks[i]
		for d := range w.Floor {
			near(t, "floor", g.Floor[d]/w.Floor[d], 1, 1e-5)
		}
		for leaf, phone := range got.Phones {
			occupancy := expected.Phones[phone].Count
			if i != got.DurationBank() && occupancy > 0 {
				occupancy = expected.Phones[phone].Occupancy[i%States]
			}
			near(t, phone+" occupancy", float64(g.Occupancy[leaf]), occupancy, 2e-5*occupancy)
			for d := range g.Size() {
				k := leaf*g.Size() + d
				if g.Layout.MultiSpace {
					near(t, phone+" weight", float64(g.Voiced[k]), float64(w.Voiced[k]), 1e-5)
					if n, _, _ := g.moments(statistics.banks[i].row(int32(leaf)), d); n < 0.001 && occupancy > 0 {
						continue
					}
				}
				near(t, phone+" mean", float64(g.Mean[k]), float64(w.Mean[k]), 2e-4*math.Sqrt(float64(w.Variance[k])))
				near(t, phone+" variance", float64(g.Variance[k]/w.Variance[k]), 1, 2e-4)
			}
		}
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.8g, want %.8g within %.2g", what, got, want, tolerance)
	}
}

func BenchmarkPass(b *testing.B) {
	_, utterances := oracleData(b)
	m := oracleModel(b, "model_start.json")
	_, previous, _ := pass(b, m, Search{Exhaustive: true}, utterances, nil)
	frames := 0
	for _, u := range utterances {
		frames += u.Frames
	}
	for _, c := range []struct {
		name   string
		search Search
	}{
		{"margin4", Search{Margin: 4}}, {"margin16", Search{Margin: 16}},
		{"scout", Search{Margin: 2, Scout: true}}, {"exhaustive", Search{Exhaustive: true}},
	} {
		testkit.EachLevel(func(level kernel.Level) {
			b.Run(c.name+"/"+level.String(), func(b *testing.B) {
				for b.Loop() {
					pass(b, m, c.search, utterances, previous)
				}
				b.ReportMetric(float64(b.N*frames)/b.Elapsed().Seconds(), "frames/s")
			})
		})
	}
}
