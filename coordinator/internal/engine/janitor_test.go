package engine

import (
	"testing"

	"github.com/tutti-speech/tutti/internal/store"
)

func TestAnItemGoesWithItsLastHolder(t *testing.T) {
	objects, err := store.Options{}.Open(t.Context(), t.TempDir())
	check(t, err)
	j := newJanitor(t.Context(), objects, func() { t.Error("deleting failed") })
	j.deleted = map[store.Hash]bool{}
	hash, err := objects.Put(t.Context(), []byte("a partial sum"))
	check(t, err)
	it := item{hash: hash}
	there := func() bool { return objects.Check(t.Context(), hash, true) == nil }

	j.pin(it)
	j.pin(it)
	j.release(map[item]bool{it: true})
	if j.wait(); !there() {
		t.Fatal("it went while another stage pinned it")
	}
	j.release(map[item]bool{it: false})
	// A stage that comes now must not see it, only to lose it later.
	if j.pin(it); there() {
		t.Error("it is still there")
	}
	if !j.hasDeleted(t.Context(), hash) {
		t.Error("a job that made it meanwhile would not be run again")
	}
	_, err = objects.Put(t.Context(), []byte("a partial sum"))
	if check(t, err); j.hasDeleted(t.Context(), hash) {
		t.Error("it counts as taken, though it has been made again")
	}
	j.wait()
}
