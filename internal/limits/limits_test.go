package limits

import (
	"math"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/fstest"
)

func TestCgroupMemory(t *testing.T) {
	const v1, v2 = "sys/fs/cgroup/memory/", "sys/fs/cgroup/"
	for name, c := range map[string]struct {
		groups string
		files  map[string]string
		want   int64
	}{
		"no groups":    {},
		"junk":         {"junk\n0::/\n", map[string]string{v2 + "memory.max": "-5"}, 0},
		"v2 container": {"0::/\n", map[string]string{v2 + "memory.max": "512\n"}, 512},
		"v2 unlimited": {"0::/a\n", map[string]string{v2 + "a/memory.max": "max\n"}, 0},
		"v2 ancestor": {
			"0::/a/b/c\n",
			map[string]string{
				v2 + "a/b/c/memory.max": "max\n", v2 + "a/b/memory.max": "900\n",
				v2 + "a/memory.max": "700\n", v2 + "z/memory.max": "1\n",
			},
			700,
		},
		"v1 unlimited": {"4:memory:/\n", map[string]string{v1 + "memory.limit_in_bytes": "9223372036854771712\n"}, 0},
		"v1 host's path": {
			"5:cpu:/x\n4:memory:/docker/a\n0::/\n",
			map[string]string{v1 + "memory.limit_in_bytes": "300\n", v1 + "x/memory.limit_in_bytes": "1\n"},
			300,
		},
		"v1 own": {
			"4:cpu,memory:/a/b\n",
			map[string]string{v1 + "a/b/memory.limit_in_bytes": "200\n", v1 + "a/memory.limit_in_bytes": "300\n"},
			200,
		},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(c.groups)}}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got, limited := cgroupMemory(root); got != c.want || limited != (c.want > 0) {
			t.Errorf("%s gives %d, %v; want %d", name, got, limited, c.want)
		}
	}
}

func TestFit(t *testing.T) {
	for _, c := range []struct {
		processors     int
		bytes          int64
		slots, cacheMB int
	}{{8, math.MaxInt64, 8, 96}, {2, 4 << 30, 2, 96}, {64, 1 << 30, 6, 96}, {4, 512 << 20, 3, 64}, {4, 64 << 20, 1, 8}} {
		if slots, cacheMB := fit(c.processors, c.bytes); slots != c.slots || cacheMB != c.cacheMB {
			t.Errorf("%+v gives %d slots and %d MB", c, slots, cacheMB)
		}
	}
}

func TestLimitThatIsSetIsKeptAndWatched(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "96MiB")
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(96 << 20))
	if slots, cacheMB := Apply(); slots != 1 || cacheMB != 12 || debug.SetMemoryLimit(-1) != 96<<20 {
		t.Errorf("got %d slots, %d MB and the limit %d", slots, cacheMB, debug.SetMemoryLimit(-1))
	}
	ballast := make([]byte, 70<<20)
	if runtime.GC(); !Tight() {
		t.Error("70 of 96 MB is not tight")
	}
	runtime.KeepAlive(ballast)
	if runtime.GC(); Tight() {
		t.Error("an empty heap is tight")
	}
}
