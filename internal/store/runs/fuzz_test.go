package runs

import (
	"testing"

	"github.com/tutti-speech/tutti/internal/store"
)

func FuzzRecordAndUses(f *testing.F) {
	s, err := store.Options{}.Open(f.Context(), f.TempDir())
	if err != nil {
		f.Fatal(err)
	}
	run := newRun("x")
	run.Voice = "x"
	run.Journal.Use(store.Sum(nil))
	if err := Hold(f.Context(), s, run, nothing); err != nil {
		f.Fatal(err)
	}
	record, _, _ := s.GetPointer(f.Context(), "runs/x")
	uses, _, _ := s.GetPointer(f.Context(), "uses/x")
	f.Add(record, uses)
	f.Fuzz(func(t *testing.T, record, uses []byte) {
		if r, err := decodeRecord("x", record); err == nil && (r.Name != "x" || renewInterval(r.lease()) <= 0) {
			t.Errorf("got %+v", r)
		}
		if hashes, err := decodeUses(uses); err == nil && 8*len(hashes) > len(uses) {
			t.Errorf("%d bytes hold %d hashes", len(uses), len(hashes))
		}
	})
}
