package rpc

import (
	"testing"

	"github.com/tutti-speech/tutti/internal/digest"
)

func TestIDFollowsFromEveryField(t *testing.T) {
	id := func(kind string, version int, class, args string) digest.Hash {
		job, err := Kind[string, string]{kind, version}.Job(class, args)
		if err != nil {
			t.Fatal(err)
		}
		return job.ID()
	}
	ids := map[digest.Hash]bool{
		id("a", 1, "x", "p"): true, id("b", 1, "x", "p"): true, id("a", 2, "x", "p"): true,
		id("a", 1, "y", "p"): true, id("a", 1, "x", "q"): true, id("a", 11, "", "p"): true, id("a", 1, "1", "p"): true,
	}
	if len(ids) != 7 || !ids[id("a", 1, "x", "p")] {
		t.Errorf("seven jobs have the ids %v", ids)
	}
}

func TestProtocolFollowsFromNamesAndVersionsAlone(t *testing.T) {
	a, b, newer := Kind[int, int]{"a", 1}, Kind[string, int]{"b", 1}, Kind[string, int]{"b", 2}
	if (Kinds{a, b}).Protocol() != (Kinds{b, Kind[any, any](a)}).Protocol() {
		t.Error("the order or the Go types of kinds change the protocol")
	}
	if (Kinds{a, b}).Protocol() == (Kinds{a, newer}).Protocol() || (Kinds{a, b}).Protocol() == (Kinds{a}).Protocol() {
		t.Error("another version or another kind leaves the protocol as it was")
	}
}
