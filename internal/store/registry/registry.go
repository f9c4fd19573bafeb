// Package registry keeps the numbered versions of named voices in the store.
//
//	voices/NAME/index              a pointer to an Index
//	voices/NAME/3-ab12…/FILE       the files of version 3, as they were written
//
// A version's files are stored before the index names them, and never change.
package registry

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

const (
	folder       = "voices"
	indexFile    = "index"
	indexVersion = 1
)

// ErrUnknown is wrapped by the error for a voice or version that is not there.
var ErrUnknown = errors.New("not published")

// Index lists a voice's versions.
type Index struct {
	Format   int       `json:"format"`
	Name     string    `json:"name"`
	Latest   int       `json:"latest"`
	Versions []Version `json:"versions"` // version 1 first

	stored store.Version
}

// Version is one model of a voice.
type Version struct {
	Number     int                   `json:"version"`
	Published  time.Time             `json:"published"`
	Files      map[string]store.Hash `json:"files"`
	Corpus     store.Hash            `json:"corpus"` // follows from the audio and labels that were used
	Speakers   int                   `json:"speakers"`
	Utterances int                   `json:"utterances"`
	Scores     score.Scores          `json:"scores"`
	// Held says why the version has never been the latest.
	Held string `json:"held,omitempty"`
	// RolledBack keeps it from becoming the latest again, except by hand.
	RolledBack bool `json:"rolled_back,omitempty"`
}

func (v *Version) key(voice, file string) string {
	return path.Join(folder, voice, fmt.Sprintf("%d-%.12s", v.Number, v.Files[model.File]), file)
}

// readIndex returns an index without versions for a new name.
func readIndex(ctx context.Context, s *store.Store, name string) (*Index, error) {
	if err := runs.CheckName(name); err != nil {
		return nil, fmt.Errorf("the voice is %w: %w", ErrUnknown, err)
	}
	key := path.Join(folder, name, indexFile)
	body, stored, err := s.GetPointer(ctx, key)
	if errors.Is(err, store.ErrDamaged) {
		return nil, fmt.Errorf("%w; restore %s from a backup, or delete it to number versions from 1 again; "+
			"their files are still beside it", err, key)
	}
	if err != nil {
		return nil, err
	}
	if stored == "" {
		return &Index{Format: indexVersion, Name: name}, nil
	}
	index := &Index{stored: stored}
	return index, index.decode(name, body)
}

func (x *Index) decode(name string, body []byte) error {
	valid := json.Unmarshal(body, x) == nil && x.Format == indexVersion && x.Name == name &&
		1 <= x.Latest && x.Latest <= len(x.Versions)
	for i, v := range x.Versions {
		valid = valid && v.Number == i+1
	}
	if !valid {
		return fmt.Errorf("the voice %s was published by a newer tutti; upgrade this one", name)
	}
	return nil
}

func (x *Index) write(ctx context.Context, s *store.Store) error {
	body, err := json.Marshal(x)
	if err == nil {
		_, err = s.SwapPointer(ctx, path.Join(folder, x.Name, indexFile), x.stored, body)
	}
	return err
}

// Open returns the index of a voice that has been published.
func Open(ctx context.Context, s *store.Store, name string) (*Index, error) {
	index, err := readIndex(ctx, s, name)
	if err == nil && len(index.Versions) == 0 {
		return nil, fmt.Errorf("the voice %s is %w in this store; `tutti voices` lists those that are", name, ErrUnknown)
	}
	return index, err
}

// List returns the indexes of all voices, by name.
func List(ctx context.Context, s *store.Store) ([]*Index, error) {
	all := []*Index{}
	for entry, err := range s.List(ctx, folder) {
		if err != nil {
			return nil, err
		}
		if parts := strings.Split(entry.Key, "/"); len(parts) == 3 && parts[2] == indexFile {
			index, err := Open(ctx, s, parts[1])
			if err != nil {
				return nil, err
			}
			all = append(all, index)
		}
	}
	slices.SortFunc(all, func(a, b *Index) int { return strings.Compare(a.Name, b.Name) })
	return all, nil
}

// Find takes NAME, NAME@latest or NAME@3.
func Find(ctx context.Context, s *store.Store, reference string) (*Index, *Version, error) {
	name, which, numbered := strings.Cut(reference, "@")
	index, err := Open(ctx, s, name)
	if err != nil {
		return nil, nil, err
	}
	number := index.Latest
	if numbered && which != "latest" {
		number, err = strconv.Atoi(which)
		if err != nil || number < 1 || number > len(index.Versions) {
			return nil, nil, fmt.Errorf("%s is %w; after the @ write latest, or a number from 1 to %d",
				reference, ErrUnknown, len(index.Versions))
		}
	}
	return index, &index.Versions[number-1], nil
}

// Read returns a file of one of the voice's versions, checked against its hash.
func (x *Index) Read(ctx context.Context, s *store.Store, v *Version, file string) ([]byte, error) {
	data, err := s.GetFile(ctx, v.key(x.Name, file), v.Files[file])
	if err != nil {
		return nil, fmt.Errorf("%s of %s@%d: %w; training again on its corpus with its recipe restores it",
			file, x.Name, v.Number, err)
	}
	return data, nil
}

// RollBack makes the version that a reference names the latest. A bare name means
// the last one before it that has been the latest, and has not been rolled back.
func RollBack(ctx context.Context, s *store.Store, reference string) (from, to int, err error) {
	for {
		index, target, err := Find(ctx, s, reference)
		if err != nil {
			return 0, 0, err
		}
		from, to = index.Latest, target.Number
		if !strings.Contains(reference, "@") {
			to--
			for to > 0 && (index.Versions[to-1].Held != "" || index.Versions[to-1].RolledBack) {
				to--
			}
		}
		if to == 0 {
			return 0, 0, fmt.Errorf("%s has no version before %d to go back to: one is %w, "+
				"or all were held or rolled back; `tutti voices` lists them", index.Name, from, ErrUnknown)
		}
		index.Versions[from-1].RolledBack = to < from // going forward says nothing against it
		index.Versions[to-1].RolledBack = false
		index.Versions[to-1].Held = ""
		index.Latest = to
		if err := index.write(ctx, s); !errors.Is(err, store.ErrConflict) {
			return from, to, err
		}
		reference = fmt.Sprint(index.Name, "@", to) // the write may have been ours after all
	}
}
