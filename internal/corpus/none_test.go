package corpus

import (
	"path/filepath"
	"testing"
)

func TestRecordingsAloneNeedNoAnnotation(t *testing.T) {
	root := build(
		t,
		"ann/a.wav",
		"ann/b.wav",
		"ann/b.lab",
		"ann/stray.lab",
		"bob/c.flac",
		"all.csv=audio,label\nann/a.wav,gone.lab\nann/b.wav,\nbob/c.flac,\n",
	)
	for _, location := range []string{root, filepath.Join(root, "all.csv")} {
		c, err := Scan(location, None)
		if err != nil {
			t.Fatal(err)
		}
		if c.Files != 3 || len(c.Skipped) > 0 || c.Speakers[0].Utterances[1].Label != "" {
			t.Errorf("%s holds %+v", location, c)
		}
	}
}
