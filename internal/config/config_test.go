package config

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

type method string

type settings struct {
	Clustering struct {
		Method    method  `mapstructure:"method" oneof:"pooled,shared-tree" doc:"How trees are grown."`
		MDLFactor float64 `mapstructure:"mdl_factor" min:"0" max:"10"`
		Rounds    int     `mapstructure:"rounds" min:"1"`
	} `mapstructure:"clustering"`
	Corpus struct {
		Limit  int      `mapstructure:"limit"`
		Select []string `mapstructure:"select"`
	} `mapstructure:"corpus"`
	SAT struct {
		Rounds int `mapstructure:"rounds"`
	} `mapstructure:"sat"`
	GlobalVariance bool          `mapstructure:"global_variance"`
	Timeout        time.Duration `mapstructure:"timeout"         min:"1s"`
	Derived        int
}

func defaults() settings {
	s := settings{GlobalVariance: true, Timeout: time.Minute, Derived: 7}
	s.Clustering.Method, s.Clustering.MDLFactor, s.Clustering.Rounds = "shared-tree", 1, 2
	s.Corpus.Select = []string{"a", "b", "c"}
	return s
}

func file(text string) Sources      { return Sources{File: "r.yaml", Text: []byte(text)} }
func flags(pairs ...string) Sources { return Sources{Overrides: pairs} }
func variables(pairs ...string) Sources {
	return Sources{Environment: pairs, Ignore: []string{"TUTTI_STORE"}}
}

func expect(t *testing.T, sources Sources, want settings) {
	t.Helper()
	got := defaults()
	shared := got.Corpus.Select
	if err := Load(&got, sources); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%q gives %+v, %v; want %+v", sources, got, err, want)
	}
	if !reflect.DeepEqual(shared, defaults().Corpus.Select) {
		t.Errorf("%q changes the default list to %q", sources, shared)
	}
}

func TestEverySourceAgrees(t *testing.T) {
	want := defaults()
	want.Clustering.Method, want.Clustering.MDLFactor, want.Corpus.Limit = "pooled", 0.5, 10
	want.Corpus.Select, want.GlobalVariance, want.Timeout = []string{"gender=female"}, false, 90*time.Second
	for _, sources := range []Sources{
		file("clustering:\n  method: pooled\n  mdl_factor: .5\ncorpus:\n  limit: 10\n  select:\n    - gender=female\nsat:\nglobal_variance: false\ntimeout: 90s\n"),
		file("\ufeff---\r\nClustering.Method: “pooled”\r\nclustering: {mdl_factor: 5e-1}\r\ncorpus:\r\n\u00a0 limit: 010 # ten\r\n  select: gender=female\r\nglobal_variance: FALSE\r\ntimeout: 1m30s\r\n---\r\n"),
		variables("TUTTI_CLUSTERING_METHOD=pooled", "TUTTI_CLUSTERING_MDL_FACTOR=0.5", "TUTTI_CORPUS_LIMIT=10\n", "TUTTI_CORPUS_SELECT=gender=female", "TUTTI_GLOBAL_VARIANCE=false", "TUTTI_TIMEOUT=90s"),
		flags("clustering.method=pooled", "clustering.mdl_factor = 0.5", "corpus.limit=10", `corpus.select=["gender=female"]`, "global_variance=false", "timeout=90s"),
	} {
		expect(t, sources, want)
	}
}

func TestPrecedence(t *testing.T) {
	want := defaults()
	want.Clustering.Rounds, want.Corpus.Limit, want.SAT.Rounds, want.Corpus.Select = 1, 2, 3, []string{}
	sources := file("clustering: {rounds: &one 1}\ncorpus: {limit: *one, select: [x]}\nsat: {rounds: 1}")
	sources.Environment = []string{"TUTTI_CORPUS_LIMIT=2", "TUTTI_SAT_ROUNDS=2"}
	sources.Overrides = []string{"sat.rounds=9", "sat.rounds=3", "corpus.select="}
	expect(t, sources, want)
}

func TestWhatChangesNothing(t *testing.T) {
	expect(t, Sources{}, defaults())
	expect(t, file("# nothing yet\n"), defaults())
	expect(
		t,
		variables(
			"HOME=/",
			"TUTTI_STORE=x",
			"TUTTI_CORPUS_LIMIT=",
			"TUTTI_SERVICE_HOST=h",
			"TUTTI_NATS_SERVICE_HOST=h",
			"TUTTI_NATS_SERVICE_PORT=4222",
			"TUTTI_NATS_SERVICE_PORT_CLIENT=4222",
			"TUTTI_PORT=tcp://h:4222",
			"TUTTI_S3_PORT=tcp://h:7070",
			"TUTTI_PORT_4222_TCP=tcp://h:4222",
			"TUTTI_NATS_PORT_4222_TCP_ADDR=h",
		),
		defaults(),
	)
	var own []string
	for _, key := range Keys(new(defaults())) {
		own = append(own, key.Name+"="+key.Default)
	}
	expect(t, flags(own...), defaults())
}

func TestErrors(t *testing.T) {
	for _, test := range []struct {
		sources Sources
		want    string
	}{
		{file("corpus:\n  limit: 1\n  slect: a"), `r.yaml:3: unknown key "corpus.slect"; did you mean corpus.select?`},
		{file("clusterng:\n  method: pooled"), `r.yaml:1: unknown key "clusterng"; did you mean clustering?`},
		{file("sat:\n  limit: 1"), "r.yaml:2: unknown key \"sat.limit\"; did you mean corpus.limit?"},
		{file("sat:\n  mdl-factor: 1"), "did you mean clustering.mdl_factor?"},
		{file("sat:\n  round: 1"), "did you mean sat.rounds?"},
		{file("rounds: 1"), "did you mean clustering.rounds or sat.rounds?"},
		{file("corpus:\n  global_variance: true"), "did you mean global_variance?"},
		{file("corpus:\n  zzz: 1"), "the keys here are corpus.limit, corpus.select"},
		{file("derived: 1"), "unknown key"},
		{file("corpus:\n  limit: 1\n  LIMIT: 2"), "r.yaml:3: corpus.limit is already given on line 2"},
		{file("corpus.limit: 1\ncorpus:\n  limit: 2"), "r.yaml:3: corpus.limit is already given on line 1"},
		{file("corpus:\n  limit: 2.9"), `r.yaml:2: corpus.limit must be a whole number, not "2.9"`},
		{file("corpus:\n  limit: true"), "must be a whole number"},
		{file("corpus:\n  limit: [1]"), "must be a whole number"},
		{file("corpus:\n  limit:"), "r.yaml:2: corpus.limit has no value"},
		{file("corpus:\n  limit:5"), "r.yaml:2: expected lines of \"key: value\""},
		{file("corpus:\n  select:\n    - gender: female"), "item 1 of corpus.select"},
		{file("corpus:\n\tlimit: 5"), "r.yaml:2: is not valid YAML"},
		{file("timeout: 30"), "r.yaml:1: timeout must be a time with a unit"},
		{file("timeout: 5ms"), "must be at least 1s, not 5ms"},
		{file("global_variance: 1"), "must be true or false"},
		{file("clustering: {mdl_factor: .nan}"), "must be a finite number"},
		{file("\nclustering: {mdl_factor: 11}"), "r.yaml:2: clustering.mdl_factor must be at most 10, not 11"},
		{file("clustering: {method: shared_tree}"), `must be one of pooled, shared-tree, not "shared_tree"; did you mean "shared-tree"?`},
		{file("timeout: 2s\n---\nglobal_variance: true"), "r.yaml:2: starts a second YAML document"},
		{file("corpus: &a {select: *a}"), "must be a list"},
		{file("# caf\xe9"), "r.yaml:1: is not valid Unicode"},
		{variables("TUTTI_CORPUS_LIMT=1"), "variable TUTTI_CORPUS_LIMT is not a setting; did you mean TUTTI_CORPUS_LIMIT?"},
		{variables("TUTTI_SAT_MDL_FACTOR=1"), "did you mean TUTTI_CLUSTERING_MDL_FACTOR?"},
		{variables("TUTTI_STOR=x"), "did you mean TUTTI_STORE?"},
		{variables("TUTTI_CORPUS=x"), "TUTTI_CORPUS is not a setting"},
		{variables("TUTTI_PORT=80"), "TUTTI_PORT is not a setting"},
		{variables("TUTTI_CLUSTERING_MDL_FACTOR=NaN"), "variable TUTTI_CLUSTERING_MDL_FACTOR: clustering.mdl_factor must be a finite number"},
		{flags("clustering.mdl_factor=inf"), "must be a finite number"},
		{flags("corpus.limit=1", "clustering.rounds=0"), "--set clustering.rounds: clustering.rounds must be at least 1"},
		{flags("clusterin.rounds=1"), "did you mean clustering.rounds?"},
		{flags("corpus_limit=1"), "did you mean corpus.limit?"},
		{flags("corpus=1"), "corpus is a section"},
		{flags("=1"), "unknown key"},
		{flags("corpus.limit"), "write --set key=value"},
	} {
		got := defaults()
		if err := Load(&got, test.sources); err == nil || !strings.Contains(err.Error(), test.want) ||
			!reflect.DeepEqual(got, defaults()) {
			t.Errorf("%q gives %v and %+v; want %q", test.sources, err, got, test.want)
		}
	}
}

func TestKeys(t *testing.T) {
	keys := Keys(new(defaults()))
	want := Key{
		"clustering.method",
		"TUTTI_CLUSTERING_METHOD",
		"shared-tree",
		"How trees are grown.",
		"",
		"",
		[]string{"pooled", "shared-tree"},
	}
	if len(keys) != 8 || !reflect.DeepEqual(keys[0], want) {
		t.Errorf("got %+v", keys)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("clustering: &a\n  mdl_factor: 2\ncorpus: {select: [a, b]}\n", "sat.rounds=1")
	f.Add("? [a]\n: *b\n---\n", "..=")
	f.Fuzz(func(t *testing.T, text, override string) {
		got, sources := defaults(), file(text)
		sources.Overrides = []string{override}
		err := Load(&got, sources)
		if err != nil && !strings.HasPrefix(err.Error(), "r.yaml:") && !strings.HasPrefix(err.Error(), "--set ") {
			t.Errorf("the error names no source: %v", err)
		}
		if factor := got.Clustering.MDLFactor; !(0 <= factor && factor <= 10) {
			t.Errorf("the factor is %v", factor)
		}
	})
}
