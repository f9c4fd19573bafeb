package registry

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store"
)

// What publishing did to a voice's latest pointer.
const (
	Moved      = "moved"
	Unchanged  = "unchanged"   // the model is the latest already
	RolledBack = "rolled-back" // somebody has rolled this model back
	Held       = "held"        // the model scores worse
)

// Candidate is a model to publish.
type Candidate struct {
	Version // with its corpus and scores
	Content map[string][]byte
	// TolerancePercent is how much higher than the latest version's each of its scores may be.
	TolerancePercent float64
	// Score scores another model on the test corpus that the candidate was scored
	// on. Where the two cannot be compared it says why.
	Score func(ctx context.Context, model []byte) (scores score.Scores, incomparable string, err error)
}

// Outcome is what became of a candidate.
type Outcome struct {
	Voice   string `json:"voice"`
	Version int    `json:"version"`
	New     bool   `json:"new"` // whether this run made the version
	Latest  int    `json:"latest"`
	Verdict string `json:"verdict"`
	Reason  string `json:"reason,omitempty"` // why it is held
}

// Publish gives a model a version, unless it has one, and makes that the latest
// if it is no worse than the latest is on the same test corpus.
func Publish(ctx context.Context, s *store.Store, name string, c Candidate) (Outcome, error) {
	c.Published = time.Now().UTC()
	c.Files = map[string]store.Hash{}
	for file, data := range c.Content {
		c.Files[file] = store.Sum(data)
	}
	for {
		index, err := readIndex(ctx, s, name)
		if err != nil {
			return Outcome{}, err
		}
		outcome, err := c.addToIndex(ctx, s, index)
		if !errors.Is(err, store.ErrConflict) {
			return outcome, err
		}
	}
}

func (c *Candidate) addToIndex(ctx context.Context, s *store.Store, index *Index) (o Outcome, err error) {
	o = Outcome{Voice: index.Name, Latest: index.Latest}
	o.Version = 1 + slices.IndexFunc(index.Versions, func(v Version) bool {
		return v.Files[model.File] == c.Files[model.File]
	})
	if o.Version == 0 {
		if o.Version, err = c.findInOlderFormat(ctx, s, index); err != nil {
			return o, err
		}
	}
	o.New = o.Version == 0
	if o.New {
		c.Number = len(index.Versions) + 1
		index.Versions = append(index.Versions, c.Version)
		o.Version = c.Number
	}
	v := &index.Versions[o.Version-1]
	if err := c.store(ctx, s, index, v, o.New); err != nil {
		return o, err
	}
	switch {
	case o.Version == index.Latest:
		o.Verdict = Unchanged
		return o, nil
	case v.RolledBack:
		o.Verdict = RolledBack
		return o, nil
	case index.Latest > 0:
		if o.Reason, err = c.compareWithLatest(ctx, s, index); err != nil {
			return o, err
		}
	}
	if o.Reason == "" {
		o.Verdict = Moved
		o.Latest, index.Latest = o.Version, o.Version
		v.Held = ""
	} else {
		o.Verdict = Held
		if o.New || v.Held != "" {
			v.Held = o.Reason
		}
	}
	return o, index.write(ctx, s)
}

// findInOlderFormat returns the number of the latest or a rolled-back version that is the
// candidate once it is migrated, or 0. Otherwise an upgrade would undo a rollback.
func (c *Candidate) findInOlderFormat(ctx context.Context, s *store.Store, index *Index) (int, error) {
	for _, v := range index.Versions {
		if v.Corpus != c.Corpus || !v.RolledBack && v.Number != index.Latest {
			continue
		}
		data, err := index.Read(ctx, s, &v, model.File)
		if err != nil && !errors.Is(err, store.ErrDamaged) && !errors.Is(err, store.ErrNotFound) {
			return 0, err
		}
		if old, err := model.Decode(data); err == nil && bytes.Equal(old.Encode(), c.Content[model.File]) {
			return v.Number, nil
		}
	}
	return 0, nil
}

// store writes a new version's files, or those of an old one that are damaged and can be made again.
func (c *Candidate) store(ctx context.Context, s *store.Store, index *Index, v *Version, isNew bool) error {
	for file, data := range c.Content {
		if !isNew {
			if v.Files[file] != c.Files[file] {
				continue
			}
			if _, err := index.Read(ctx, s, v, file); err == nil {
				continue
			}
		}
		if err := s.PutFile(ctx, v.key(index.Name, file), data); err != nil {
			return err
		}
	}
	return nil
}

// compareWithLatest returns the reasons against the candidate. The latest version is scored
// again, since the test corpus may have changed.
func (c *Candidate) compareWithLatest(ctx context.Context, s *store.Store, index *Index) (string, error) {
	data, err := index.Read(ctx, s, &index.Versions[index.Latest-1], model.File)
	if errors.Is(err, store.ErrDamaged) || errors.Is(err, store.ErrNotFound) {
		return fmt.Sprintf("version %d is damaged, so there is nothing to compare with", index.Latest), nil
	}
	if err != nil {
		return "", err
	}
	latest, incomparable, err := c.Score(ctx, data)
	if err != nil || incomparable != "" {
		return fmt.Sprintf("it cannot be compared with version %d: %s", index.Latest, incomparable), err
	}
	var reasons []string
	for _, m := range score.Measures() {
		if m.Key == "tone_error_percent" { // a count of syllables, which chance moves by more than any tolerance
			continue
		}
		// A score that the candidate lacks, as F0 where nothing is voiced, counts against it.
		own, old := m.Of(c.Scores), m.Of(latest)
		if !math.IsNaN(old) && !(own <= old*(1+c.TolerancePercent/100)) {
			reasons = append(reasons,
				fmt.Sprintf("%s is %.*f %s against %.*f", m.Name, m.Decimals, own, m.Unit, m.Decimals, old))
		}
	}
	if len(reasons) == 0 {
		return "", nil
	}
	return fmt.Sprintf("it is over %v%% worse than version %d: %s",
		c.TolerancePercent, index.Latest, strings.Join(reasons, ", ")), nil
}
