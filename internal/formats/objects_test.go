package formats

import (
	"bytes"
	"path/filepath"
	"testing"
)

const objectsFolder = "testdata/objects"

type sample struct {
	path string
	data []byte
}

// storedObjects goes by each sample's own header. File names are only for people.
func storedObjects(t *testing.T) map[header]sample {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(objectsFolder, "*.gz"))
	check(t, err)
	samples := map[header]sample{}
	for _, path := range paths {
		data := readCompressed(t, path)
		h, ok := headerOf(data)
		if _, taken := samples[h]; !ok || taken {
			t.Fatalf("%s has no header, or that of another sample; remove it", path)
		}
		samples[h] = sample{path, data}
	}
	return samples
}

// checkWhole decodes an object. One of the current version must encode to the
// same bytes, and an older one to something that does.
func checkWhole(t *testing.T, name string, data []byte) {
	t.Helper()
	h, _ := headerOf(data)
	recode := codecs[h.magic]
	if recode == nil {
		t.Fatalf("%s has the magic %q, which codecs lacks", name, h.magic)
	}
	if !isCurrent(t, data) {
		data = recode(t, data)
	}
	if !bytes.Equal(recode(t, bytes.Clone(data)), data) {
		t.Errorf("%s encodes to other bytes; if %s has changed, raise its version as docs/formats.md says", name, h.magic)
	}
}

func TestEveryVersionOfEveryFormatHasASample(t *testing.T) {
	formats, samples := declared(t), storedObjects(t)
	for magic, d := range formats {
		if codecs[magic] == nil {
			t.Errorf("%s: add the decoder and encoder of %s to codecs", d.place, magic)
		}
		for version := 1; version <= d.version; version++ {
			if _, found := samples[header{magic, version}]; !found {
				t.Errorf("%s: version %d of %s has no sample; run %s", d.place, version, magic, generator)
			}
		}
	}
	for h, s := range samples {
		if h.version > formats[h.magic].version {
			t.Errorf("%s has version %d of %s, which the source no longer declares", s.path, h.version, h.magic)
		}
	}
}

func TestEveryObjectOpensWhole(t *testing.T) {
	for _, s := range storedObjects(t) {
		t.Run(filepath.Base(s.path), func(t *testing.T) { checkWhole(t, s.path, s.data) })
	}
}
