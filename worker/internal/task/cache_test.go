package task

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/tutti-speech/tutti/internal/store"
)

func keyOf(n int) cacheKey { return cacheKey{hash: store.Hash{byte(n)}} }

// The objects of these tests are numbers, each as large as its value.
func (c *Cache) number(n int) (value any, fetched bool) {
	value, _, _ = c.get(keyOf(n), func() (any, int, error) {
		fetched = true
		return n, n, nil
	})
	return value, fetched
}

func TestCacheMatchesAPlainList(t *testing.T) {
	const limit = 30
	random, c := rand.New(rand.NewPCG(1, 1)), NewCache(limit)
	var recent []int // oldest first
	for range 5000 {
		n := 1 + random.IntN(1+random.IntN(limit+5))
		if value, fetched := c.number(n); value != n || fetched == slices.Contains(recent, n) {
			t.Fatalf("with %v cached, %d gives %v, and fetched is %v", recent, n, value, fetched)
		}
		if n <= limit {
			recent = append(slices.DeleteFunc(recent, func(m int) bool { return m == n }), n)
		}
		for sum(recent) > limit {
			recent = recent[1:]
		}
	}
}

func sum(numbers []int) (total int) {
	for _, n := range numbers {
		total += n
	}
	return total
}

func TestCacheStaysWithinItsBoundUnderLoad(t *testing.T) {
	const limit = 40
	c := NewCache(limit)
	var slots sync.WaitGroup
	for slot := range 8 {
		slots.Go(func() {
			random := rand.New(rand.NewPCG(2, uint64(slot)))
			for range 5000 {
				n := 1 + random.IntN(limit+5)
				value, _ := c.number(n)
				c.mu.Lock()
				used := c.used
				c.mu.Unlock()
				if value != n || used > limit {
					t.Errorf("%d gives %v, with %d bytes cached", n, value, used)
					return
				}
			}
		})
	}
	slots.Wait()
	held := 0
	for key := range c.entries {
		held += int(key.hash[0])
	}
	if held != c.used || c.recent.Len() != len(c.entries) {
		t.Errorf("the Cache holds %d bytes and counts %d", held, c.used)
	}
}

func TestSlotsShareOneFetch(t *testing.T) {
	failure := errors.New("no")
	for name, c := range map[string]struct {
		fetch func() (any, int, error)
		want  error
	}{
		"that works":  {func() (any, int, error) { return 1, 1, nil }, nil},
		"that fails":  {func() (any, int, error) { return nil, 0, failure }, failure},
		"that panics": {func() (any, int, error) { panic("no") }, errAbandoned},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cache, release := NewCache(10), make(chan struct{})
				var fetches atomic.Int32
				for range 4 {
					go func() {
						defer func() { _ = recover() }()
						if _, _, err := cache.get(keyOf(1), func() (any, int, error) {
							fetches.Add(1)
							<-release
							return c.fetch()
						}); !errors.Is(err, c.want) {
							t.Errorf("got %v, want %v", err, c.want)
						}
					}()
				}
				synctest.Wait()
				close(release)
				synctest.Wait()
				if _, fetched := cache.number(1); fetches.Load() != 1 || fetched != (c.want != nil) {
					t.Errorf("four slots made %d fetches, and a later one fetched: %v", fetches.Load(), fetched)
				}
			})
		})
	}
}
