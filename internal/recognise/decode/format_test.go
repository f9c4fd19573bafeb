package decode

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func twoWays(word string) Graph {
	return Graph{4, []Arc{{0, 1, word, -1.5}, {0, 2, "คน", -20.0625}, {1, 2, "ni3", 0.25}, {2, 3, "", 0}}}
}

func TestWrittenGraphs(t *testing.T) {
	g := twoWays(`'a "b"\&`)
	for _, c := range [][2]string{{string(g.HTK("my take")), `VERSION=1.0
UTTERANCE=my\040take
N=4 L=4
I=0
I=1
I=2
I=3
J=0 S=0 E=1 W=\'a\040"b"\\& a=-1.5
J=1 S=0 E=2 W=คน a=-20.0625
J=2 S=1 E=2 W=ni3 a=0.25
J=3 S=2 E=3 W=!NULL a=0
`}, {string(g.DOT("my take")), `digraph words {
	label="my take";
	rankdir=LR;
	node [shape=circle];
	3 [shape=doublecircle];
	0 -> 1 [label="'a \"b\"\\&amp;\n-1.5"];
	0 -> 2 [label="คน\n-20.0625"];
	1 -> 2 [label="ni3\n0.25"];
	2 -> 3 [label="\n0"];
}
`}} {
		if c[0] != c[1] {
			t.Errorf("got\n%swant\n%s", c[0], c[1])
		}
	}
}

var (
	htkEscape = regexp.MustCompile(`\\([0-7]{3}|.)`)
	dotArc    = regexp.MustCompile(`(?m)^\t(\d+) -> (\d+) \[label="((?:[^"\\\n]|\\["\\])*)\\n([-.\d]+)"\];$`)
)

func readHTK(text []byte) (g Graph, utterance string) {
	unescape := func(value string) string {
		return htkEscape.ReplaceAllStringFunc(value, func(escape string) string {
			if len(escape) == 4 {
				return string([]byte{byte(must(strconv.ParseUint(escape[1:], 8, 8)))})
			}
			return escape[1:]
		})
	}
	for line := range strings.Lines(string(text)) {
		fields := map[string]string{}
		for field := range strings.FieldsSeq(line) {
			name, value, _ := strings.Cut(field, "=")
			fields[name] = value
		}
		switch {
		case fields["UTTERANCE"] != "":
			utterance = unescape(fields["UTTERANCE"])
		case fields["I"] != "":
			g.Nodes++
		case fields["J"] != "":
			a := Arc{
				must(strconv.Atoi(fields["S"])),
				must(strconv.Atoi(fields["E"])),
				"",
				must(strconv.ParseFloat(fields["a"], 64)),
			}
			if fields["W"] != "!NULL" {
				a.Word = unescape(fields["W"])
			}
			g.Arcs = append(g.Arcs, a)
		}
	}
	return g, utterance
}

func readDOT(text []byte) (g Graph) {
	unescape := strings.NewReplacer(`\\`, `\`, `\"`, `"`)
	for _, m := range dotArc.FindAllStringSubmatch(string(text), -1) {
		a := Arc{
			must(strconv.Atoi(m[1])),
			must(strconv.Atoi(m[2])),
			html.UnescapeString(unescape.Replace(m[3])),
			must(strconv.ParseFloat(m[4], 64)),
		}
		g = Graph{max(g.Nodes, a.To+1), append(g.Arcs, a)}
	}
	return g
}

func FuzzUsersTextStaysText(f *testing.F) {
	for _, word := range []string{
		"!NULL", `"];x->y[a="`, `\N`, `a\`, "&lt;", "a\nJ=9 S=0", "\xff\x00", "\u2028", `\101`, "<b>",
	} {
		f.Add(word)
	}
	f.Fuzz(func(t *testing.T, word string) {
		want := twoWays(word)
		if got, name := readHTK(want.HTK(word)); !reflect.DeepEqual(got, want) || name != word {
			t.Errorf("HTK: %q has %v", name, got)
		}
		dot := want.DOT(word)
		got := readDOT(dot)
		if visible := utf8.ValidString(word) && !strings.ContainsFunc(word, unicode.IsControl); !visible {
			got.Arcs[0].Word = word
		}
		if !reflect.DeepEqual(got, want) || !utf8.Valid(dot) || bytes.Count(dot, []byte("\n")) != 10 {
			t.Errorf("DOT:\n%s", dot)
		}
	})
}

func FuzzReadCounts(f *testing.F) {
	m, test := pinyin.train(4), pinyin.say(2, 1, 2)
	f.Add(m.Counts.Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		var err error
		if m.Counts, err = ReadCounts(data); err != nil {
			return
		}
		if !reflect.DeepEqual(must(ReadCounts(m.Counts.Encode())), m.Counts) {
			t.Error("they do not survive storing")
		}
		results, _ := test.decode(must(New(m)))
		for _, s := range results[0].Sentences {
			if math.IsNaN(s.Score) || math.IsInf(s.Score, 0) {
				t.Error(s)
			}
		}
	})
}

func FuzzReadResults(f *testing.F) {
	results, _ := pinyin.say(2, 1, 1).decode(must(New(pinyin.train(4))))
	f.Add(EncodeResults(results))
	f.Fuzz(func(t *testing.T, data []byte) {
		results, err := ReadResults(data)
		if err != nil {
			return
		}
		if again := must(ReadResults(EncodeResults(results))); fmt.Sprint(again) != fmt.Sprint(results) {
			t.Error("they do not survive storing")
		}
		for _, r := range results {
			if got, _ := readHTK(r.Graph.HTK("")); !reflect.DeepEqual(got, r.Graph) {
				t.Errorf("%v reads as %v", r.Graph, got)
			}
		}
	})
}
