package corpus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// ErrUnavailable is wrapped by an error that S3 gave, as opposed to a fault in the corpus.
var ErrUnavailable = errors.New("cannot read the corpus")

// Stamp identifies the content of a file on S3. It is zero for a local file.
type Stamp struct {
	ETag string
	Size int64
}

// bucket is the fileSystem below an S3 prefix, from one listing.
type bucket struct {
	ctx     context.Context
	options store.Options
	root    *store.Bucket
	stamps  map[string]Stamp   // by address
	folders map[string][]entry // by address
	badKeys []string           // addresses that no path can name
	err     error              // the first from S3, which fails the whole scan
}

// openBucket lists a prefix or, given a manifest's address, the prefix that
// holds it. It returns the normalised address.
func openBucket(ctx context.Context, options store.Options, location string) (*bucket, string, error) {
	b := &bucket{ctx: ctx, options: options}
	b.load(location)
	if b.err != nil {
		return nil, "", b.err
	}
	location = b.root.String()
	if folder := parentOf(location); len(b.folders) == 0 && folder != location {
		above, err := options.OpenBucket(ctx, folder)
		exists := false
		if err == nil {
			exists, err = above.Exists(ctx, location)
		}
		b.fail(err)
		if exists {
			b.load(folder)
		}
	}
	return b, location, b.err
}

func (b *bucket) fail(err error) {
	if err != nil && !errors.Is(err, store.ErrLocation) {
		err = fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	b.err = cmp.Or(b.err, err)
}

// load replaces the listing by that of another prefix.
func (b *bucket) load(prefix string) {
	root, err := b.options.OpenBucket(b.ctx, prefix)
	if err != nil {
		b.fail(err)
		return
	}
	b.root, b.badKeys = root, nil
	b.stamps = map[string]Stamp{}
	b.folders = map[string][]entry{}
	for file, err := range root.List(b.ctx) {
		switch address := root.String() + "/" + file.Key; {
		case err != nil:
			b.fail(err)
		case strings.HasSuffix(address, "/"): // a folder marker, as web consoles create
		case !root.Holds(address):
			b.badKeys = append(b.badKeys, address)
		case file.ETag == "":
			b.fail(fmt.Errorf("%s has no ETag, so a change to it would go unnoticed; upload it again through S3", address))
		default:
			b.stamps[address] = Stamp{file.ETag, file.Size}
			b.enter(address, 0)
		}
	}
	for _, entries := range b.folders {
		slices.SortFunc(entries, func(a, b entry) int {
			return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.mode, b.mode))
		})
	}
}

// enter adds a file or a folder to its parent, and creates missing parents.
func (b *bucket) enter(address string, mode fs.FileMode) {
	parent := parentOf(address)
	if b.folders[parent] == nil && parent != b.root.String() {
		b.enter(parent, fs.ModeDir)
	}
	b.folders[parent] = append(b.folders[parent], entry{path.Base(address), mode})
}

func (b *bucket) mode(address string) (fs.FileMode, error) {
	if _, ok := b.stamps[address]; ok {
		return 0, nil
	}
	_, err := b.list(address)
	return fs.ModeDir, err
}

func (b *bucket) list(folder string) ([]entry, error) {
	if b.folders[folder] == nil {
		return nil, fs.ErrNotExist
	}
	return b.folders[folder], nil
}

func (b *bucket) resolve(folder string) (string, error) { return folder, nil }
func (b *bucket) stamp(address string) Stamp            { return b.stamps[address] }

// locate lists a wider prefix if the cell points elsewhere in the same bucket.
// A cell cannot reach another bucket or local files.
func (b *bucket) locate(folder, cell string) string {
	if strings.HasPrefix(cell, "/") {
		return cell
	}
	if rest, ok := strings.CutPrefix(cell, scheme); ok {
		folder, cell = scheme, rest
	}
	address, prefix := join(folder, cell), b.root.String()
	for !strings.HasPrefix(address+"/", prefix+"/") {
		if prefix == parentOf(prefix) {
			return address
		}
		prefix = parentOf(prefix)
	}
	if prefix != b.root.String() && b.err == nil {
		b.load(prefix)
	}
	return address
}

func (b *bucket) text(address string) (string, error) {
	stamp, ok := b.stamps[address]
	if !ok {
		return "", fs.ErrNotExist
	}
	return readText(b.ctx, b.root, address, stamp)
}

func readText(ctx context.Context, from *store.Bucket, address string, stamp Stamp) (string, error) {
	if stamp.Size > textfile.MaxSize {
		return "", textfile.Errorf(address, 0,
			"is over %d MiB, too large for a text file; check that it is the right one", textfile.MaxSize>>20)
	}
	data, err := from.Read(ctx, address, stamp.ETag, stamp.Size)
	if errors.Is(err, store.ErrConflict) {
		err = fmt.Errorf("%s has changed since it was listed; run the command again", address)
	}
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return textfile.Decode(address, data)
}
