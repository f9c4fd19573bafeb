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
	// recordLife is how long the record of a run outlasts what the run made.
	recordLife = 30 * 24 * time.Hour
	// resumeLife is how long the work of a run that broke off waits for it to start again.
	resumeLife = 24 * time.Hour
)

// Collection says what to collect.
type Collection struct {
	Keep   time.Duration // also keep the work of runs that ended this recently
	DryRun bool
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

// Collect deletes the objects and results that no live or lately broken run, and
// no run that publishes a voice, has used. Published versions are not among those, and are
// never touched. If a run comes to need something that is deleted, it makes it again.
func (c Collection) Collect(ctx context.Context, s *store.Store) (Collected, error) {
	// The listing comes first, so that nothing is deleted that was made after the runs were read.
	var entries, doomed []store.Entry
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

	result, now := Collected{DryRun: c.DryRun, KeptFor: []string{}}, time.Now()
	needed, fresh, stale := hashSet{}, now.Add(clockSkew), []string(nil)
	for _, r := range records {
		switch age := now.Sub(r.Renewed); {
		case r.State == Running || r.Voice != "" || age < c.Keep || r.State != Done && r.State != Cancelled && age < resumeLife:
			uses, err := openUses(ctx, s, r.Name)
			if err != nil {
				return Collected{}, err
			}
			for _, hash := range uses.earlier {
				needed[hash] = true
			}
			result.KeptFor = append(result.KeptFor, r.Name)
		case age > recordLife:
			stale = append(stale, path.Join(usesFolder, r.Name), path.Join(recordFolder, r.Name))
		}
		// Its workers store things before it hears of them.
		if since := r.Started.Add(-clockSkew); r.State == Running && since.Before(fresh) {
			fresh = since
		}
	}
	for _, entry := range entries {
		if hash, ours := entry.Hash(); !ours || needed[short(hash)] || entry.Modified.After(fresh) {
			result.Kept.add(entry)
		} else {
			doomed = append(doomed, entry)
		}
	}
	for entry, err := range s.Leftovers(ctx) {
		if err != nil {
			return Collected{}, err
		}
		doomed = append(doomed, entry)
	}

	keys := make([]string, len(doomed))
	for i, entry := range doomed {
		keys[i] = entry.Key
		result.Deleted.add(entry)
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

func (a *Amount) add(entry store.Entry) { a.Keys, a.Bytes = a.Keys+1, a.Bytes+entry.Size }
