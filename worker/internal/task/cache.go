package task

import (
	"container/list"
	"errors"
	"reflect"
	"sync"

	"github.com/tutti-speech/tutti/internal/store"
)

// Cache keeps the most recently used decoded objects, up to a total of stored
// bytes. Slots that want one object at the same time share one fetch.
type Cache struct {
	mu          sync.Mutex
	limit, used int
	entries     map[cacheKey]*list.Element
	recent      list.List // of *cacheEntry, newest first
}

type cacheKey struct {
	hash store.Hash
	form reflect.Type
}

type cacheEntry struct {
	key     cacheKey
	ready   chan struct{}
	value   any
	size    int
	err     error
	counted int // its part of cache.used
}

var errAbandoned = errors.New("the job that was fetching this input failed")

// NewCache returns a cache of at most limit bytes.
func NewCache(limit int) *Cache { return &Cache{limit: limit, entries: map[cacheKey]*list.Element{}} }

func (c *Cache) get(key cacheKey, fetch func() (value any, size int, err error)) (any, int, error) {
	c.mu.Lock()
	element, found := c.entries[key]
	if !found {
		element = c.recent.PushFront(&cacheEntry{key: key, ready: make(chan struct{}), err: errAbandoned})
		c.entries[key] = element
	}
	c.recent.MoveToFront(element)
	c.mu.Unlock()

	entry := element.Value.(*cacheEntry)
	if found {
		<-entry.ready
	} else {
		defer c.admit(element) // even after a panic, so that no slot waits for ever
		entry.value, entry.size, entry.err = fetch()
	}
	return entry.value, entry.size, entry.err
}

func (c *Cache) admit(element *list.Element) {
	entry := element.Value.(*cacheEntry)
	c.mu.Lock()
	defer c.mu.Unlock()
	close(entry.ready)
	if c.entries[entry.key] != element {
		return // evicted while it was fetched
	}
	if entry.err != nil || entry.size > c.limit {
		c.remove(element)
		return
	}
	entry.counted = entry.size
	for c.used += entry.size; c.used > c.limit; {
		c.remove(c.recent.Back())
	}
}

func (c *Cache) remove(element *list.Element) {
	entry := c.recent.Remove(element).(*cacheEntry)
	delete(c.entries, entry.key)
	c.used -= entry.counted
}

// Size returns the bytes in use.
func (c *Cache) Size() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.used
}
