package corpus

import (
	"io/fs"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestLayouts(t *testing.T) {
	const mlf = "#!MLF!#\n"
	for name, test := range map[string]struct{ files, want string }{
		"parallel": {"wav/1.wav wav/10.MP3 Labels/10.TextGrid Labels/1.lab Labels/1.TextGrid",
			"root wav/1.wav Labels/1.lab|root wav/10.MP3 Labels/10.TextGrid"},
		"speakers below": {"wav48/a/1.wav wav48/gen/1.wav lab/a/1.lab lab/gen/1.lab",
			"a wav48/a/1.wav lab/a/1.lab|gen wav48/gen/1.wav lab/gen/1.lab"},
		"speakers above": {"a/wav/1.wav a/lab/1.lab b/wav/1.wav b/lab/2.lab",
			"a a/wav/1.wav a/lab/1.lab|b/lab/2.lab: has no recording|b/wav/1.wav: has no labels"},
		"one tree of links": {"../x/a/1.wav wav->../x a/1.lab", "a wav/a/1.wav a/1.lab"},
		"named like kinds": {"audio1/1.wav audio1/1.lab mono/1.wav mono/1.lab raw/1.wav raw/1.lab",
			"audio1 audio1/1.wav|mono mono/1.wav|raw raw/1.wav"},
		"never across speakers": {
			"a/1.wav a/1.lab a/2.wav b/2.lab",
			"a a/1.wav|a/2.wav: has no labels; put 2.lab beside it, or pair it with b/2.lab in a manifest|" +
				"b/2.lab: has no recording",
		},
		"ambiguous": {
			"wav/1.wav lab/1.lab labels/1.lab wav/2.wav audio/2.wav lab/2.lab wav/3.wav wav/3.lab lab/3.lab",
			"root wav/3.wav wav/3.lab|audio/2.wav: has the same name as wav/2.wav|" +
				"wav/1.wav: could go with lab/1.lab or with labels/1.lab|wav/2.wav: has the same name as audio/2.wav",
		},
		"HTS demo": {
			"data/raw/cmu_us_slt_a1.raw data/cmp/cmu_us_slt_a1.cmp data/raw/cmu_us_slt_a2.raw data/raw/cmu_us_slt_a3.raw " +
				"data/labels/gen/alice.lab gen/qst001/alice.raw " +
				"data/labels/full/cmu_us_slt_a1.lab data/labels/full/cmu_us_slt_a2.lab data/labels/mono/cmu_us_slt_a1.lab " +
				"data/labels/mono/cmu_us_slt_a3.lab",
			"slt data/raw/cmu_us_slt_a1.raw data/labels/full/|slt data/raw/cmu_us_slt_a2.raw data/labels/full/|" +
				"data/raw/cmu_us_slt_a3.raw: has no labels",
		},
		"two speakers of a demo": {
			"cmp/x_ann_1.cmp cmp/x_ann_2.cmp cmp/x_anna_1.cmp cmp/x_anna_2.cmp labels/full/x_ann_1.lab " +
				"labels/full/x_ann_2.lab labels/full/x_anna_1.lab labels/full/x_anna_2.lab",
			"ann cmp/x_ann_1|ann cmp/x_ann_2|anna cmp/x_anna_1|anna cmp/x_anna_2",
		},
		"numbered, not named": {"raw/1_a.raw raw/2_a.raw labels/full/1_a.lab labels/full/2_a.lab",
			"root raw/1_a|root raw/2_a"},
		"only monophones": {"wav/1.wav labels/mono/1.lab", "root wav/1.wav labels/mono/1.lab"},
		"Merlin": {
			"mgc/1.mgc lf0/1.lf0 bap/1.bap label_state_align/1.lab label_phone_align/1.lab binary_label_425/1.lab " +
				"nn_mgc_lf0_vuv_bap_187/1.cmp " +
				"mgc/2.mgc lf0/2.lf0 label_state_align/2.lab mgc/3.mgc label_state_align/3.lab lf0/4.lf0",
			"root mgc/1.mgc label_phone_align/1.lab lf0/1.lf0 bap/1.bap|root mgc/2.mgc label_state_align/2.lab lf0/2.lf0|" +
				"lf0/4.lf0: has no mel-cepstra|mgc/3.mgc: has no log F0",
		},
		"own output": {
			"1.wav 1.lab quiet/model.tutti s/tutti-store s/1.wav voice/model.tutti voice/said/1.wav voice/said/1.lab " +
				"voice/said/2.wav",
			"root 1.wav|voice: is tutti's own output",
		},
		"entries": {
			"a/1.wav b/1.wav b/2.wav c/1.wav c/3.wav all.mlf=" + mlf + "\"*/a/1.lab\"\nx\n.\n/old/labels/b/1.lab\ny\n.\n" +
				"*/2.rec\nz\n.\n*/9.lab\nz\n.\n*/3.lab\n.\n mono.mlf=" + mlf + "*/1.lab\nx\n.\n",
			"a a/1.wav all.mlf:3|b b/1.wav all.mlf:6|b b/2.wav all.mlf:9|all.mlf:11: the entry \"*/9.lab\" has no recording|" +
				"c/1.wav: has no labels|c/3.wav: has an empty entry",
		},
		"entries that do not decide": {
			"a/1.wav b/1.wav b/2.wav c/1.wav c/own.mlf=" + mlf + "*/1.lab\nx\n.\n all.mlf=" + mlf + "*/1.lab\nx\n.\n" +
				"*/2.lab\nx\n.\n*/2.lab\ny\n.\n bad.mlf=" + mlf + "*/5.lab\nx\n empty.mlf",
			"c c/1.wav c/own.mlf:3|a/1.wav: shares the labels at all.mlf:3 with b/1.wav|b/1.wav: shares|" +
				"b/2.wav: could go with all.mlf:6 or with all.mlf:9|bad.mlf:2: this entry has no end|empty.mlf: is empty",
		},
		"redirections": {
			"a/x1.wav a/y1.wav a/z1.wav elsewhere/x1.lab ../deep/a/y1.lab labels/to.mlf=" + mlf +
				"\"*/x*.lab\"\t->\telsewhere\n\"*/y*\"\t=>\t../../deep\n\"*/z?.lab\"\t->\t/gone\n",
			"a a/x1.wav elsewhere/x1.lab|a a/y1.wav /|a/z1.wav: has no labels|labels/to.mlf:4: it leads to /gone",
		},
	} {
		t.Run(name, func(t *testing.T) {
			files := strings.Split(test.files, " ")
			root := build(t, files...)
			expect(t, scan(t, root), root, strings.Split(test.want, "|")...)
		})
	}
}

func TestTranscriptsInAParallelTree(t *testing.T) {
	root := build(t, "wav/a/1.wav", "txt/a/1.txt", "wav/a/2.wav", "aligned/a/2.TextGrid", "aligned/a/1.TextGrid")
	c, err := Scan(root, Transcripts)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, c, root, "a wav/a/1.wav txt/a/1.txt", "a wav/a/2.wav aligned/a/2.TextGrid")
}

func TestPreferFeatures(t *testing.T) {
	root := build(
		t,
		"1.wav",
		"1.cmp",
		"1.mgc",
		"1.lf0",
		"1.lab",
		"2.wav",
		"2.cmp",
		"2.mgc",
		"2.lab",
		"3.wav",
		"3.lf0",
		"3.lab",
	)
	c := scan(t, root)
	other := *c
	other.PreferFeatures()
	expect(t, &other, root, "root 1.mgc 1.lab 1.lf0", "root 2.cmp 2.lab", "root 3.wav")
	expect(t, c, root, "root 1.wav", "root 2.wav", "root 3.wav")
}

func TestManifestOfFeaturesAndMasterLabels(t *testing.T) {
	root := build(
		t,
		"mgc/1.mgc",
		"lf0/1.lf0",
		"mgc/2.mgc",
		"pitch",
		"mgc/3.mgc",
		"a/4.wav",
		"b/4.wav",
		"b/5.wav",
		"b/5.TextGrid",
		"l.mlf=#!MLF!#\n*/1.lab\nx\n.\n*/2.lab\nx\n.\n*/a/4.lab\nx\n.\n",
		"m.csv=audio,label,lf0\nmgc/1.mgc,l.mlf\nmgc/2.mgc,l.mlf,pitch\nmgc/3.mgc,l.mlf\nb/4.wav,l.mlf\na/4.wav,l.mlf\n"+
			"b/5.wav\n",
	)
	expect(
		t,
		scan(t, filepath.Join(root, "m.csv")),
		root,
		"root a/4.wav l.mlf:9",
		"root b/5.wav b/5.TextGrid",
		"root mgc/1.mgc l.mlf:3 lf0/1.lf0",
		"root mgc/2.mgc l.mlf:6 pitch",
		"b/4.wav: has no entry in l.mlf",
		"mgc/3.mgc: has no log F0",
	)
}

func TestNameSpeakers(t *testing.T) {
	root := build(
		t,
		"x_ann_1.wav",
		"x_ann_1.lab",
		"x_ann_2.wav",
		"x_ann_2.lab",
		"x_มานี_1_b.wav",
		"x_มานี_1_b.lab",
		"speakers.tsv=speaker\tage\nann\t30\n",
	)
	for pattern, want := range map[string]string{
		"":              "root:3",
		"x_{speaker}_*": "ann:2 มานี:1",
		"*/x_%%%*.cmp":  "ann:2 มาน:1",
		"%?%*":          "xa:2 xม:1",
		"x_%%%_*":       "does not match " + root + "/x_มานี",
		"x_*":           "does not say where",
	} {
		c := scan(t, root)
		if err := c.NameSpeakers(pattern); err == nil && sizes(c) != want ||
			err != nil && (!strings.Contains(err.Error(), want) || sizes(c) != "root:3") {
			t.Errorf("%q gives %s and %v, want %s", pattern, sizes(c), err, want)
		}
		if first := c.Speakers[0]; first.Name == "ann" && first.Attributes["age"] != "30" {
			t.Errorf("%q loses the attributes", pattern)
		}
	}
}

// limitAllocation returns a function to call when input of that size has been parsed.
func limitAllocation(t *testing.T, size int) func() {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	return func() {
		if runtime.ReadMemStats(&after); int(after.TotalAlloc-before.TotalAlloc) > 4<<20+4000*size {
			t.Errorf("%d bytes took %d", size, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

// memory is a tree whose files all have one text.
type memory struct {
	*bucket
	content string
}

func (m memory) text(path string) (string, error) {
	if _, kind := classify(path); kind == masterLabels || strings.HasSuffix(path, "/m.csv") {
		return m.content, nil
	}
	return "", fs.ErrNotExist
}

func (memory) locate(folder, cell string) string { return join(folder, cell) }

// FuzzScan holds the scanner to its accounts, whatever the names, the manifest and the master label files.
func FuzzScan(f *testing.F) {
	f.Add(
		"raw/x_a_1.raw raw/x_a_2.raw labels/full/x_a_1.lab labels/full/x_a_2.lab b/1.wav b/2.mgc b/2.lf0 l.mlf",
		"#!MLF!#\n*/b/1.lab\nx\n.\n\"*\" => labels\n",
		"{speaker}*",
	)
	f.Add("m.csv 1.wav 1.lab 2.mgc l.mlf", "audio;label\n1.wav\n2.mgc;l.mlf\n", "%*")
	f.Fuzz(func(t *testing.T, names, content, pattern string) {
		const root = scheme + "b"
		b := &bucket{stamps: map[string]Stamp{}, folders: map[string][]entry{}}
		for name := range strings.FieldsSeq(names) {
			if !fs.ValidPath(name) || name == "." || len(name) > 200 {
				return
			}
			b.stamps[join(root, name)] = Stamp{}
			for path, mode := join(root, name), fs.FileMode(0); path != root; path, mode = parentOf(path), fs.ModeDir {
				if e := (entry{filepath.Base(path), mode}); !slices.Contains(b.folders[parentOf(path)], e) {
					b.folders[parentOf(path)] = append(b.folders[parentOf(path)], e)
				}
			}
		}
		defer limitAllocation(t, len(names)+len(content)+len(pattern))()
		for _, location := range []string{root, root + "/m.csv"} {
			s := scanner{files: memory{b, content}, utterances: map[string][]Utterance{}}
			c, err := s.scan(location)
			if err != nil {
				continue
			}
			_, _ = c.NameSpeakers(pattern), c.Select([]string{"speaker!=" + pattern + "\x00"})
			used := map[string]bool{}
			for _, speaker := range c.Speakers {
				for _, u := range speaker.Utterances {
					if _, exists := b.stamps[u.Audio]; !exists || used[u.Audio] || u.Label == "" || speaker.Name == "" {
						t.Fatalf("%q has %+v", speaker.Name, u)
					}
					used[u.Audio] = true
				}
			}
		}
	})
}
