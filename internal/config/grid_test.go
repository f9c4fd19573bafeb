package config

import (
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"
)

func vary(pairs ...string) Sources { return Sources{Vary: pairs} }

func expectGrid(t *testing.T, sources Sources, want settings, axes ...Axis) {
	t.Helper()
	got := defaults()
	if gotAxes, err := LoadGrid(&got, sources); err != nil || !reflect.DeepEqual(gotAxes, axes) ||
		!reflect.DeepEqual(got, want) {
		t.Errorf("%q gives %+v, %#v, %v; want %+v, %#v", sources, got, gotAxes, err, want, axes)
	}
}

var everyKind = []Axis{
	{"timeout", []any{90 * time.Second}},
	{"clustering.method", []any{"pooled", "shared-tree"}},
	{"clustering.mdl_factor", []any{0.5, 1.0}},
	{"corpus.select", []any{[]string{"*/T:{tone}/*"}, []string{"0 1 3"}, []string{"gender=male", "{a,b}"}, []string{}}},
	{"sat.rounds", []any{3, 0}},
	{"global_variance", []any{false, true}},
}

func TestEverySourceOfAxesAgrees(t *testing.T) {
	for _, sources := range []Sources{
		file(`sweep:
  timeout: 90s
  clustering.method: [pooled, shared-tree]
  clustering.mdl_factor: [.5, 1]
  corpus.select: ["*/T:{tone}/*", "0 1 3", [gender=male, "{a,b}"], []]
  sat.rounds: [3, 0]
  global_variance: [false, true]`),
		file("\ufeffSweep:\r\n\u00a0 timeout: [1m30s]\r\n  clustering:\r\n    method:\r\n      - “pooled”\r\n      - shared-tree\r\n    mdl_factor: [5e-1, 1.0]\r\n" +
			"  corpus: {select: [['*/T:{tone}/*'], [0 1 3], [gender=male, '{a,b}'], '']}\r\nsweep.sat.rounds: [3, 0]\r\nsweep.global_variance: [False, TRUE]\r\n"),
		vary("timeout=90s", "clustering.method=pooled, shared-tree", "clustering.mdl_factor=[0.5,1]",
			`corpus.select=*/T:{tone}/*,"0 1 3",[gender=male, "{a,b}"],[]`, "SAT.rounds = 3,0", "global_variance=false,true"),
	} {
		expectGrid(t, sources, defaults(), everyKind...)
	}
}

func TestSetAgreesWithAFlag(t *testing.T) {
	for _, axis := range everyKind {
		for _, value := range axis.Values {
			got := defaults()
			shared := got.Corpus.Select
			if err := Set(&got, axis.Key, value); err != nil || !reflect.DeepEqual(shared, defaults().Corpus.Select) {
				t.Errorf("%s=%v gives %v, and the default list %q", axis.Key, value, err, shared)
			}
			expect(t, flags(axis.Key+"="+Format(value)), got)
		}
	}
	got, want := defaults(), defaults()
	want.Clustering.Method = "pooled"
	if err := Set(&got, "clustering.method", "pooled"); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	for key, value := range map[string]any{"corpus.limt": 1, "corpus.limit": "1", "clustering.rounds": 0, "corpus.select": "a", "timeout": nil} {
		if err := Set(&got, key, value); err == nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s=%v gives %+v, %v", key, value, got, err)
		}
	}
}

func TestAnyListSurvivesFormat(t *testing.T) {
	r, signs := rand.New(rand.NewPCG(1, 2)), []rune("aก ,[]\"'\\{*\n")
	for range 3000 {
		items := make([]string, r.IntN(4))
		for i := range items {
			for range r.IntN(5) {
				items[i] += string(signs[r.IntN(len(signs))])
			}
		}
		got := defaults()
		if err := Load(&got, flags("corpus.select="+Format(items))); err != nil ||
			!reflect.DeepEqual(got.Corpus.Select, items) {
			t.Fatalf("%q as %s gives %q, %v", items, Format(items), got.Corpus.Select, err)
		}
	}
	for want, items := range map[string][]string{"[]": {}, "*/T:{tone}/*,0 1 3": {"*/T:{tone}/*", "0 1 3"}, `["a,b"]`: {"a,b"}} {
		if got := Format(items); got != want {
			t.Errorf("%q is spelled %s, want %s", items, got, want)
		}
	}
}

func TestPrecedenceOfAxes(t *testing.T) {
	sources := file(
		"timeout: 2s\nsweep:\n  sat.rounds: [1, 2]\n  corpus.limit: [1, 2]\n  clustering.rounds: [1, 2]\n  clustering.mdl_factor: [1, 2]",
	)
	sources.Environment = []string{"TUTTI_SAT_ROUNDS=5", "TUTTI_CORPUS_LIMIT=6"}
	sources.Overrides = []string{"clustering.rounds=7"}
	sources.Vary = []string{"timeout=3s", "sat.rounds=8,9"}
	want := defaults()
	want.Timeout, want.Corpus.Limit, want.Clustering.Rounds = 2*time.Second, 6, 7
	expectGrid(
		t,
		sources,
		want,
		Axis{"sat.rounds", []any{8, 9}},
		Axis{"clustering.mdl_factor", []any{1.0, 2.0}},
		Axis{"timeout", []any{3 * time.Second}},
	)

	sources.Vary = nil
	got := defaults()
	const refusal = "r.yaml:6: asks for a sweep over clustering.mdl_factor; run `tutti sweep`, or pin each with --set, such as --set clustering.mdl_factor=1"
	if err := Load(&got, sources); err == nil || err.Error() != refusal || !reflect.DeepEqual(got, defaults()) {
		t.Errorf("Load gives %+v, %v", got, err)
	}
	sources.Overrides = append(sources.Overrides, "clustering.mdl_factor=3")
	want.SAT.Rounds, want.Clustering.MDLFactor = 5, 3
	expect(t, sources, want)
	expect(t, file("sweep:\n  # sat.rounds: [1, 2]\n"), defaults())
}

func TestErrorsOfAxes(t *testing.T) {
	for _, test := range []struct {
		sources Sources
		want    string
	}{
		{file("sweep:\n  sat.round: [1]"), `r.yaml:2: unknown key "sat.round"; did you mean sat.rounds?`},
		{file("sweeps:\n  sat.rounds: [1]"), `r.yaml:1: unknown key "sweeps"; did you mean sweep?`},
		{file("sat:\n  sweep:\n    rounds: [1]"), "r.yaml:2: sweep is a section at the top"},
		{file("sat:\n  rounds: [1, 2]"), "r.yaml:2: sat.rounds must be a whole number; to compare several, list them in the section sweep"},
		{file("sweep:\n  - sat.rounds: [1]"), `r.yaml:2: expected lines of "key: value"`},
		{file("sweep:\n  sat: [1]"), "the keys here are sat.rounds"},
		{file("sweep:\n  clustering.method:\n    - pooled\n    - poold"), `r.yaml:4: clustering.method must be one of pooled, shared-tree, not "poold"; did you mean "pooled"?`},
		{file("sweep:\n  clustering.rounds: [1, 0]"), "r.yaml:2: clustering.rounds must be at least 1"},
		{file("sweep:\n  sat.rounds: [1, [2]]"), "must be a whole number"},
		{file("sweep:\n  sat.rounds: [1, ~]"), "has no value;"},
		{file("sweep:\n  sat.rounds: []"), "r.yaml:2: sat.rounds has no values"},
		{file("sweep:\n  corpus.select:"), "r.yaml:2: corpus.select has no values"},
		{file("sweep:\n  corpus.select: &a [*a]"), "item 1 of corpus.select"},
		{file("sweep:\n  timeout: [60s, 1m]"), `r.yaml:2: timeout has the value "1m0s" twice`},
		{file("sweep:\n  corpus.select: [a, [a]]"), "twice"},
		{file("sweep:\n  sat.rounds: [1]\n  sat: {rounds: [2]}"), "r.yaml:3: sweep.sat.rounds is already given on line 2"},
		{file("sat: {rounds: 1}\nsweep:\n  sat.rounds: [2]"), "r.yaml:3: sat.rounds is set on line 1 and swept on line 3"},
		{file("sweep:\n  sat.rounds: [2]\nsat: {rounds: 1}"), "r.yaml:3: sat.rounds is set on line 3 and swept on line 2"},
		{vary("sat.rounds"), "write --vary key=value,value"},
		{vary("sat.round=1"), "did you mean sat.rounds?"},
		{vary("corpus.select="), "--vary corpus.select: value 1 is missing"},
		{vary("sat.rounds=[]"), "value 1 is missing"},
		{vary("sat.rounds=1,,2"), "value 2 is missing"},
		{vary("sat.rounds=1,2.5"), "must be a whole number"},
		{vary("sat.rounds=1,01"), "twice"},
		{vary("sat.rounds=1", "sat.rounds=2"), "in one --vary"},
		{vary("corpus.select=a,[b,c"), "leaves a quote or a bracket open"},
		{flags(`corpus.select=["a,b]`), "leaves a quote or a bracket open"},
		{Sources{Vary: []string{"sat.rounds=1,2"}, Overrides: []string{"sat.rounds=1"}}, "--set sat.rounds: is also given by --vary"},
		{Sources{Vary: []string{"sat.rounds=1,2"}, Environment: []string{"TUTTI_SAT_ROUNDS=x"}}, "TUTTI_SAT_ROUNDS: sat.rounds must be"},
	} {
		got := defaults()
		if _, err := LoadGrid(&got, test.sources); err == nil || !strings.Contains(err.Error(), test.want) ||
			!reflect.DeepEqual(got, defaults()) {
			t.Errorf("%q gives %v and %+v; want %q", test.sources, err, got, test.want)
		}
	}
}

func FuzzLoadGrid(f *testing.F) {
	f.Add("sweep: &a\n  corpus.select: [a, [b, c], []]\n  sat: {rounds: 1}\n", `corpus.select=a,["b,c"]`)
	f.Fuzz(func(t *testing.T, text, flag string) {
		got, sources := defaults(), file(text)
		sources.Vary = []string{flag}
		axes, err := LoadGrid(&got, sources)
		if err != nil && !strings.HasPrefix(err.Error(), "r.yaml:") && !strings.HasPrefix(err.Error(), "--vary ") {
			t.Errorf("the error names no source: %v", err)
		}
		for _, axis := range axes {
			for _, value := range axis.Values {
				if err := Set(&got, axis.Key, value); err != nil {
					t.Errorf("%s=%q cannot be set: %v", axis.Key, value, err)
				}
			}
		}
	})
}
