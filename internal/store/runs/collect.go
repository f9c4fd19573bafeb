package runs

import (
	"context"
	"path"
	"slices"
	"time"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// StageRecords is the kind of store record that holds a stage's result.
const StageRecords = "stages"

const (
	// recordTTL is how long a run's record is kept.
	recordTTL = 30 * 24 * time.Hour
	// resumeTTL is how long a failed or interrupted run's work is kept for resuming.
	resumeTTL = 24 * time.Hour
)

// CollectOptions holds the options of a garbage collection.
type CollectOptions struct {
	Keep   time.Duration // also keep the work of runs that ended this recently; default 0
	DryRun bool          // delete nothing; default off
}

// Amount counts keys.
type Amount struct {
	Keys  int   `json:"keys"`
	Bytes int64 `json:"bytes"`
}

// Collected is what a collection deleted, or would delete, and what it left.
type Collected struct {
	DryRun  bool     `json:"dry_run"`
	Deleted Amount   `json:"deleted"`
	Kept    Amount   `json:"kept"`
	KeptFor []string `json:"kept_for"` // runs
}

// Collect deletes all objects and results but those used by a run that is live,
// resumable or publishes a voice. It never touches published versions. A run
// that needs something deleted makes it again.
func (c CollectOptions) Collect(ctx context.Context, s *store.Store) (Collected, error) {
	// The listing comes first, so that nothing is deleted that was made after the runs were read.
	var entries []store.Entry
	for _, folder := range []string{StageRecords, rpc.ResultRecords, store.Objects} {
		for entry, err := range s.List(ctx, folder) {
			if err != nil {
				return Collected{}, err
			}
			entries = append(entries, entry)
		}
	}
	records, err := List(ctx, s)
	if err != nil {
		return Collected{}, err
	}

	result := Collected{DryRun: c.DryRun, KeptFor: []string{}}
	now := time.Now()
	needed := hashSet{}
	fresh := now.Add(clockSkew) // anything newer is kept
	var stale []string
	for _, r := range records {
		age := now.Sub(r.Renewed)
		resumable := r.State != Done && r.State != Cancelled && age < resumeTTL
		switch {
		case r.State == Running || r.Voice != "" || age < c.Keep || resumable:
			uses, err := openUses(ctx, s, r.Name)
			if err != nil {
				return Collected{}, err
			}
			for _, hash := range uses.earlier {
				needed[hash] = true
			}
			result.KeptFor = append(result.KeptFor, r.Name)
		case age > recordTTL:
			stale = append(stale, path.Join(usesFolder, r.Name), path.Join(recordFolder, r.Name))
		}
		// Workers store objects before their run records the use.
		if since := r.Started.Add(-clockSkew); r.State == Running && since.Before(fresh) {
			fresh = since
		}
	}
	var keys []string
	discard := func(entry store.Entry) {
		keys = append(keys, entry.Key)
		result.Deleted.add(entry)
	}
	for _, entry := range entries {
		if hash, ours := entry.Hash(); !ours || needed[hashPrefix(hash)] || entry.Modified.After(fresh) {
			result.Kept.add(entry)
		} else {
			discard(entry)
		}
	}
	for entry, err := range s.Leftovers(ctx) {
		if err != nil {
			return Collected{}, err
		}
		discard(entry)
	}
	if c.DryRun {
		return result, nil
	}
	for part := range slices.Chunk(append(keys, stale...), 1000) {
		if err := s.Remove(ctx, part...); err != nil {
			return Collected{}, err
		}
	}
	return result, nil
}

func (a *Amount) add(entry store.Entry) {
	a.Keys++
	a.Bytes += entry.Size
}
