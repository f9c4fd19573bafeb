package shard

import (
	"cmp"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

type item struct {
	key    uint64
	weight int
}

func cut(items []item, limit int) [][]item {
	return Cut(items, func(i item) uint64 { return i.key }, func(i item) int { return i.weight }, limit)
}

func TestCut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		limit, items := 1+random.IntN(60), make([]item, 1+random.IntN(80))
		for i := range items {
			items[i] = item{random.Uint64() >> random.IntN(3), 1 + random.IntN(20)}
		}
		given := slices.Clone(items)
		groups := cut(items, limit)
		sorted := slices.SortedFunc(slices.Values(given), func(a, b item) int { return cmp.Compare(a.key, b.key) })
		if !slices.Equal(slices.Concat(groups...), sorted) ||
			!slices.Equal(items, given) {
			t.Fatalf("%v is cut into %v", given, groups)
		}
		for _, group := range groups {
			weight := 0
			for _, i := range group {
				weight += i.weight
			}
			if len(group) == 0 || len(group) > 1 && weight > limit {
				t.Fatalf("with a limit of %d, a group is %v", limit, group)
			}
		}

		changed := 0
		for _, old := range cut(items[1:], limit) {
			if !slices.ContainsFunc(groups, func(group []item) bool { return slices.Equal(group, old) }) {
				changed++
			}
		}
		if changed > 1 {
			t.Fatalf("adding %v to %v changes %d groups", items[0], items[1:], changed)
		}
	}
}

func TestCutHalvesNoMoreThanItMust(t *testing.T) {
	const top = 1 << 63
	for _, c := range []struct {
		items []item
		want  [][]item
	}{
		{nil, nil},
		{[]item{{top, 5}, {0, 5}}, [][]item{{{0, 5}, {top, 5}}}},
		{[]item{{top, 5}, {0, 5}, {1, 1}}, [][]item{{{0, 5}, {1, 1}}, {{top, 5}}}},
		{[]item{{1, 9}, {0, 9}}, [][]item{{{0, 9}}, {{1, 9}}}},
		{[]item{{7, 9}, {7, 8}, {7, 10}}, [][]item{{{7, 9}, {7, 8}, {7, 10}}}},
	} {
		if got := cut(c.items, 10); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%v is cut into %v, want %v", c.items, got, c.want)
		}
	}
}

var sampleShard = &Shard{[]Recording{
	{3, [][]float32{{1, 2, 3, 4, 5, 6}, {-1e10, 5.1, 5.2}}},
	{1, [][]float32{{7, 8}, {4.9}}},
}}

// roundTrip checks that a value comes back, and that no other length of its bytes does.
func roundTrip[T interface{ Encode() []byte }](t *testing.T, want T, decode func([]byte) (T, error)) {
	t.Helper()
	data := want.Encode()
	if got, err := decode(data); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	longer := append(slices.Clone(data), make([]byte, 8)...)
	for n := range len(longer) + 1 {
		if _, err := decode(longer[:n]); err == nil && n != len(data) {
			t.Errorf("%d bytes are accepted for %d", n, len(data))
		}
	}
}

func TestShardCodec(t *testing.T) {
	roundTrip(t, sampleShard, Decode)
	for _, bad := range []Recording{{0, [][]float32{{1}}}, {2, [][]float32{{1, 2, 3}}}, {2, [][]float32{{}}}} {
		if _, err := Decode((&Shard{[]Recording{bad}}).Encode()); err == nil {
			t.Errorf("%v is accepted", bad)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(sampleShard.Encode())
	f.Add(new(Shard).Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := Decode(data); err == nil && len(s.Encode()) != len(data) {
			t.Errorf("%d bytes are read as %v", len(data), s)
		}
	})
}
