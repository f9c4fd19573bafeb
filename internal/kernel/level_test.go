package kernel

import "testing"

func TestVariableOnlyLowersTheLevel(t *testing.T) {
	for _, c := range []struct {
		name       string
		best, want Level
	}{{"", AVX512, AVX512}, {"AVX2", AVX512, AVX2}, {"avx512", AVX2, AVX2}, {"portable", AVX2, Portable}} {
		if got, err := choose(c.name, c.best); got != c.want || err != nil {
			t.Errorf("choose(%q, %v) = %v, %v; want %v", c.name, c.best, got, err, c.want)
		}
	}
	if _, err := choose("sse", AVX2); err == nil {
		t.Error("an unknown level was accepted")
	}
}

func TestVectorLevelsShareAClassOfTheirOwn(t *testing.T) {
	defer func(level Level) { Active = level }(Active)
	class := func(level Level) string { Active = level; return Class() }
	if class(AVX2) != class(AVX512) || class(AVX2) == class(Portable) {
		t.Errorf("classes: %s, %s, %s", class(Portable), class(AVX2), class(AVX512))
	}
}
