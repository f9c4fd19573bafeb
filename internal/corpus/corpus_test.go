package corpus

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// build makes a folder named "root" from "path", "path=content" and "link->target".
func build(t testing.TB, files ...string) string {
	t.Helper()
	root := filepath.Join(t.TempDir(), "root")
	for _, file := range files {
		name, content, _ := strings.Cut(file, "=")
		name, target, isLink := strings.Cut(name, "->")
		path := filepath.Join(root, name)
		err := os.MkdirAll(filepath.Dir(path), 0o777)
		if err == nil && isLink {
			err = os.Symlink(target, path)
		} else if err == nil {
			err = os.WriteFile(path, []byte(content), 0o666)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func scan(t testing.TB, location string) *Corpus {
	t.Helper()
	c, err := Scan(location, Labels)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// expect compares with lines of "speaker audio label", then of "file: start of the reason".
func expect(t *testing.T, c *Corpus, root string, want ...string) {
	t.Helper()
	var got []string
	for _, s := range c.Speakers {
		for _, u := range s.Utterances {
			got = append(got, s.Name+" "+u.Audio+" "+strings.TrimSpace(u.labelLocation()+" "+u.LogF0+" "+u.Aperiodicity))
			if !isFile(disk{}, u.Audio) || !isFile(disk{}, u.Label) {
				t.Errorf("%v does not open", u)
			}
		}
	}
	recordings := len(got)
	for _, s := range c.Skipped {
		if got = append(got, Utterance{Label: s.File, Line: s.Line}.labelLocation()+": "+s.Reason); s.Recording {
			recordings++
		}
	}
	if recordings != c.Files {
		t.Errorf("%d recordings are used or skipped, of %d", recordings, c.Files)
	}
	for i := range got {
		got[i] = strings.ReplaceAll(got[i], root+"/", "")
	}
	if !slices.EqualFunc(got, want, strings.HasPrefix) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestFolders(t *testing.T) {
	for name, test := range map[string]struct{ files, want []string }{
		"flat": {
			[]string{"2.WAV", "2.Lab", "10 a.b.flac", "10 a.b.lab", "README.txt"},
			[]string{"root 10 a.b.flac 10 a.b.lab", "root 2.WAV 2.Lab"},
		},
		"nested, with one name twice": {
			[]string{"สมชาย/x/1.wav", "สมชาย/x/1.lab", "สมชาย/y/1.wav", "สมชาย/y/1.lab", "a/1.wav", "a/1.lab"},
			[]string{"a a/1.wav a/1.lab", "สมชาย สมชาย/x/1.wav สมชาย/x/1.lab", "สมชาย สมชาย/y/1.wav สมชาย/y/1.lab"},
		},
		"normal forms": {
			[]string{"e\u0301/e\u0301.wav", "e\u0301/\u00e9.lab"},
			[]string{"\u00e9 e\u0301/e\u0301.wav e\u0301/\u00e9.lab"},
		},
		"litter": {
			[]string{"a/1.wav", "a/1.lab", "a/._1.wav", ".DS_Store", ".git/2.wav", "__MACOSX/a/1.wav"},
			[]string{"a a/1.wav a/1.lab"},
		},
		"orphans and twins": {
			[]string{"a/1.wav", "a/1.flac", "a/1.lab", "a/2.wav", "a/3.lab", "a/4.ogg", "a/4.lab", "b/2.lab"},
			[]string{
				"a a/1.flac a/1.lab", "a/1.wav: has the same name as 1.flac", "a/2.wav: has no labels; put 2.lab",
				"a/3.lab: has no recording", "a/4.ogg: is in an audio format", "b/2.lab: has no recording",
			},
		},
		"links": {
			[]string{
				"z/1.wav", "z/1.lab", "z/2.wav->1.wav", "z/2.lab->1.lab", "z/3.wav->gone", "z/up->..", "z/top->../..", "alias->z",
				"../outside/1.wav", "../outside/1.lab", "../outside/again->.", "b->../outside",
			},
			[]string{"b b/1.wav b/1.lab", "z z/1.wav z/1.lab", "z z/2.wav z/2.lab", "alias: is the same folder as z",
				"z/3.wav: is a broken link"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			root := build(t, test.files...)
			expect(t, scan(t, root), root, test.want...)
		})
	}
}

func TestTranscripts(t *testing.T) {
	root := build(
		t,
		"a/1.wav",
		"a/1.TXT",
		"a/1.lab",
		"a/2.wav",
		"a/2.lab",
		"a/3.wav",
		"a/4.txt",
		"README.txt",
		"a/5.wav",
		"a/5.txt",
		"list.tsv=audio\ttext\na/1.wav\t\na/3.wav\tsaid\n",
	)
	c, err := Scan(root, Transcripts)
	if err != nil {
		t.Fatal(err)
	}
	expect(
		t,
		c,
		root,
		"a a/1.wav a/1.TXT",
		"a a/2.wav a/2.lab",
		"a a/5.wav a/5.txt",
		"a/3.wav: has no transcript",
		"a/4.txt: has no recording",
	)
	expect(
		t,
		scan(t, root),
		root,
		"a a/1.wav a/1.lab",
		"a a/2.wav a/2.lab",
		"a/3.wav: has no labels",
		"a/5.wav: has a transcript but no labels; train with --language",
	)

	if c, err = Scan(filepath.Join(root, "list.tsv"), Transcripts); err != nil {
		t.Fatal(err)
	}
	if u := c.Speakers[0].Utterances; len(u) != 2 || filepath.Base(u[0].Label) != "1.TXT" || u[1].Text != "said" ||
		filepath.Base(u[1].labelLocation()) != "list.tsv:3" {
		t.Errorf("the manifest gives %+v", u)
	}
}

func TestManifestSpellings(t *testing.T) {
	for name, text := range map[string]string{
		"tabs":      "audio\tspeaker\tstyle\na/1.wav\tx\tsad\na/\u00e9.wav\ty\t\n",
		"reordered": "style,speaker,audio\n,y,./a/\u00e9.wav\nsad,x,a/1.wav",
		"spreadsheet": "\ufeffMy audio;;\r\n\r\n Audio ;SPEAKER;Style;\r\n\"a\\1.wav\";x ;sad;\r\n;;;\r\n" +
			"a\\\u00e9.wav;y;;\r\n",
		"labels":      "audio, label, speaker, style\na/1.wav, a/1.LAB, x, \"sad\"\na/\u00e9.wav, , y\n",
		"numbered":    ",audio,speaker,style\n0,a/1.wav,x,sad\n,audio,speaker,style\n1,a/\u00e9.wav,y,\n",
		"long speech": "audio\tspeaker\tstyle\ttext\na/1.wav\tx\tsad\t\"Go.\na/\u00e9.wav\ty\t\tNow.\"\n",
		"bare quotes": "audio\tspeaker\tstyle\ttext\na/1.wav\tx\tsad\t\"Go, he said\na/\u00e9.wav\t\"y\"\t\t\"No\" said I\n",
	} {
		t.Run(name, func(t *testing.T) {
			root := build(
				t,
				"m.csv="+text,
				"a/1.wav",
				"a/1.LAB",
				"a/e\u0301.wav",
				"a/e\u0301.lab",
				"speakers.tsv=Speaker\tGender\ny\tmale\n",
			)
			c := scan(t, filepath.Join(root, "m.csv"))
			expect(t, c, root, "x a/1.wav a/1.LAB", "y a/e\u0301.wav a/e\u0301.lab")
			style := c.Speakers[0].Utterances[0].Attributes["style"]
			gender := c.Speakers[1].Attributes["gender"]
			if style != "sad" || gender != "male" {
				t.Errorf("style %q and gender %q", style, gender)
			}
		})
	}
}

func TestManifestAccountsForEveryRow(t *testing.T) {
	root := build(
		t,
		"1.wav",
		"1.lab",
		"2.wav",
		"3.wav",
		"4.wav",
		"4.lab",
		"5.ogg",
		"m.csv=title\naudio,label,speaker\n1.wav,,a\n1.wav,,a\n2.wav,,a\n3.wav,no.lab,a\n4.wav,,\n5.ogg,1.lab,a\n"+
			"6.wav,,a\n,,a\n",
	)
	expect(
		t,
		scan(t, filepath.Join(root, "m.csv")),
		root,
		"a 1.wav 1.lab",
		"1.wav: is named again at m.csv:4, after line 3",
		"2.wav: has no labels",
		"3.wav: has its labels in no.lab by m.csv:6",
		"4.wav: has no speaker at m.csv:7",
		"5.ogg: is in an audio format",
		"6.wav: is named at m.csv:9",
		"m.csv:10: names no recording",
	)
}

func TestSpeakersTableSurvivesASpreadsheet(t *testing.T) {
	c := scan(
		t,
		build(
			t,
			"03/1.wav",
			"03/1.lab",
			"ann/1.wav",
			"ann/1.lab",
			"bo/1.wav",
			"bo/1.lab",
			"speakers.csv=speaker;age\n3;30\nAnn;40\nabsent;50\n",
		),
	)
	for i, want := range []string{"30", "40", ""} {
		if got := c.Speakers[i].Attributes["age"]; got != want {
			t.Errorf("%s is aged %q, want %q", c.Speakers[i].Name, got, want)
		}
	}
}

func TestScanErrors(t *testing.T) {
	for _, test := range []struct{ location, file, want string }{
		{"absent", "x", "no such file"},
		{".", "notes.txt", "has no recordings"},
		{".", "1.wav", "1.wav: has no labels"},
		{"1.wav", "1.wav", "give its folder"},
		{"m", "m= \n", "m: is empty"},
		{"m", "m=x", `m:1: has no header with a column "audio"`},
		{"m", "m=audio,speaker_id\n", `m:1: has a column "speaker_id" but none named "speaker"`},
		{"m", "m=audio,speaker\n1.wav,ann\n2.wav,Ann.\n", `m:3: speaker "Ann." looks like the earlier "ann"`},
		{"m", "m=audio,labels\n", `none named "label"`},
		{"m", "m=\naudio,Style,style\n", `m:2: has two columns named "style"`},
		{"m", "m=audio,text\n1.wav,one, two\n", "m:2: has more cells"},
		{"m", "m=title\naudio,text\n1.wav,\"one\n2.wav,two\n", "m:3: has a stray quotation mark"},
		{".", "speakers.tsv=speaker\tage\na\t1\na\t2\n", `speakers.tsv:3: describes speaker "a" a second time`},
		{".", "speakers.tsv=a\tmale\n", `no header with a column "speaker"`},
	} {
		if _, err := Scan(filepath.Join(build(t, test.file), test.location), Labels); err == nil ||
			!strings.Contains(err.Error(), test.want) {
			t.Errorf("%q gives %v, want %q", test.file, err, test.want)
		}
	}
	if _, err := Scan("gs://bucket/corpus", Labels); err == nil || !strings.Contains(err.Error(), "s3://bucket/prefix") {
		t.Errorf("another scheme gives %v", err)
	}
}

func sizes(c *Corpus) string {
	var parts []string
	for _, s := range c.Speakers {
		parts = append(parts, fmt.Sprintf("%s:%d", s.Name, len(s.Utterances)))
	}
	return strings.Join(parts, " ")
}

func sample() *Corpus {
	sad := Utterance{Attributes: map[string]string{"style": "sad"}}
	return &Corpus{Speakers: []Speaker{
		{"f1", map[string]string{"gender": "female"}, []Utterance{sad}},
		{"f2", map[string]string{"gender": "Female"}, []Utterance{{}, {}, sad, {}, {}}},
		{"m.", map[string]string{"gender": "male"}, []Utterance{{}, sad, {}}},
		{"m4", nil, []Utterance{{}, {}}},
	}}
}

func TestSelect(t *testing.T) {
	for conditions, want := range map[string]string{
		"gender=female":            "f1:1 f2:5",
		"Gender = male":            "m.:3",
		"gender!=female":           "m.:3 m4:2",
		"speaker=f*,style!=sad":    "f2:4",
		"speaker=?1 | m.":          "f1:1 m.:3",
		"sex=male":                 `no attribute "sex", only "gender", "speaker", "style"`,
		"speaker=f*,gender=male":   `the values of gender to choose from are "Female", "female"`,
		"speaker=F1":               "leaves no utterance",
		"female":                   "write key=value",
		"speaker=m4,style=neutral": "leaves no utterance",
	} {
		c := sample()
		if err := c.Select(strings.Split(conditions, ",")); err == nil && sizes(c) != want {
			t.Errorf("%s keeps %s, want %s", conditions, sizes(c), want)
		} else if err != nil && (!strings.Contains(err.Error(), want) || sizes(c) != sizes(sample())) {
			t.Errorf("%s gives %v and keeps %s, want %s", conditions, err, sizes(c), want)
		}
	}
}

func TestLimit(t *testing.T) {
	for n, want := range map[int]string{
		0: "f1:1 f2:5 m.:3 m4:2", 1: "f1:1", 2: "f1:1 m.:1", 4: "f1:1 f2:1 m.:1 m4:1",
		7: "f1:1 f2:2 m.:2 m4:2", 10: "f1:1 f2:4 m.:3 m4:2", 99: "f1:1 f2:5 m.:3 m4:2",
	} {
		c := sample()
		if c.Limit(n); sizes(c) != want {
			t.Errorf("a limit of %d keeps %s, want %s", n, sizes(c), want)
		}
	}
}

func TestRealCorpus(t *testing.T) {
	c := scan(t, testkit.Shared(t, "corpora", "english", "train"))
	if len(c.Speakers) != 32 || len(c.Skipped) != 0 {
		t.Fatalf("%d speakers, and skipped %v", len(c.Speakers), c.Skipped)
	}
	if err := c.Select([]string{"gender=female"}); err != nil || strings.Count(sizes(c), ":20") != 16 {
		t.Errorf("the women are %s (%v)", sizes(c), err)
	}
}

func FuzzParseTable(f *testing.F) {
	f.Add("title\naudio;b\n\"x\ny\";2\n")
	f.Add("audio\tb\n\"\t1\n")
	f.Fuzz(func(t *testing.T, text string) {
		defer limitAllocation(t, len(text))()
		header, rows, err := parseTable("f", text, "audio")
		if err == nil && !slices.Contains(header.fields, "audio") {
			t.Errorf("the header is %q", header.fields)
		}
		for _, r := range rows {
			if r.line <= header.line || r.line > strings.Count(text, "\n")+1 {
				t.Errorf("a row is at line %d", r.line)
			}
		}
	})
}

func BenchmarkScan40000Files(b *testing.B) {
	var files []string
	for i := range 20_000 {
		stem := fmt.Sprintf("s%d/%d", i/20, i)
		files = append(files, stem+".wav", stem+".lab")
	}
	root := build(b, files...)
	for b.Loop() {
		scan(b, root)
	}
}
