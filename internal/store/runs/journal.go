package runs

import (
	"context"
	"encoding/binary"
	"errors"
	"maps"
	"path"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Journal records what a coordinator does. The zero value is ready, and safe for concurrent use.
type Journal struct {
	JobsRun, JobsReused, Repairs atomic.Int64

	mu   sync.Mutex
	used hashSet
}

// hashSet keeps the first eight bytes of hashes. A collision only keeps some garbage.
type hashSet map[uint64]bool

func hashPrefix(hash store.Hash) uint64 { return binary.BigEndian.Uint64(hash[:]) }

// Use notes an object or a record that the run needs.
func (j *Journal) Use(hash store.Hash) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.used == nil {
		j.used = hashSet{}
	}
	j.used[hashPrefix(hash)] = true
}

func (j *Journal) uses() []uint64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Collect(maps.Keys(j.used))
}

const usesFolder = "uses"

var usesFormat = wire.Format{Name: "list of uses", Magic: "TUTTIuse", Version: 1}

// usesPointer is the stored list of what a run has used. Until an attempt has
// succeeded it also lists what earlier ones used, as this one may yet need it.
type usesPointer struct {
	store   *store.Store
	key     string
	version store.Version
	earlier []uint64
	saved   int // how many of this attempt's uses are stored
	due     time.Time
}

func openUses(ctx context.Context, s *store.Store, name string) (*usesPointer, error) {
	u := &usesPointer{store: s, key: path.Join(usesFolder, name)}
	body, version, err := readPointer(ctx, s, u.key)
	u.version = version
	if body == nil {
		return u, err
	}
	u.earlier, err = decodeUses(body)
	return u, err
}

func decodeUses(body []byte) ([]uint64, error) {
	r := usesFormat.NewReader(slices.Clone(body)) // which aligns it
	hashes := wire.Slice[uint64](r)
	return hashes, r.Close()
}

// saveIfDue limits writes of the list to about 1 MB/s, however long it is.
func (u *usesPointer) saveIfDue(ctx context.Context, j *Journal) error {
	if time.Now().Before(u.due) {
		return nil
	}
	err := u.save(ctx, j, false)
	u.due = time.Now().Add(time.Duration(u.saved+len(u.earlier)) * 8 * time.Microsecond)
	return err
}

func (u *usesPointer) save(ctx context.Context, j *Journal, complete bool) error {
	all := j.uses()
	own := len(all)
	if !complete && own == u.saved {
		return nil
	}
	if !complete {
		all = append(all, u.earlier...)
	}
	slices.Sort(all)
	w := usesFormat.NewWriter(8*len(all) + 16)
	wire.PutSlice(w, slices.Compact(all))
	version, err := u.store.SwapPointer(ctx, u.key, u.version, w.Bytes())
	if errors.Is(err, store.ErrConflict) { // a reply was lost, or the store was emptied
		_, version, err = readPointer(ctx, u.store, u.key)
		if err == nil {
			version, err = u.store.SwapPointer(ctx, u.key, version, w.Bytes())
		}
	}
	if err == nil {
		u.version, u.saved = version, own
	}
	return err
}
