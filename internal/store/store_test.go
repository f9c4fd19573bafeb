package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unsafe"

	"github.com/tutti-speech/tutti/internal/wire"
)

func expectLost(t *testing.T, err error, want LostError) {
	t.Helper()
	if got, ok := errors.AsType[*LostError](err); !ok || *got != want {
		t.Errorf("got %v, want %v", err, &want)
	}
}

func testObjects(t *testing.T, s *Store, _ string) {
	ctx := t.Context()
	for _, size := range []int{0, 1, 9, 13, 4097, 17 << 20} { // minio-go would split the last
		data := noise(size)
		hash, err := s.Put(ctx, data)
		must(t, err)
		got, err := s.Get(ctx, hash)
		if err != nil || hash != Sum(data) || !bytes.Equal(got, data) || size > 0 && uintptr(unsafe.Pointer(&got[0]))%8 != 0 {
			t.Errorf("%d bytes come back as %d at %p, %v", size, len(got), got, err)
		}
		must(t, errors.Join(s.Check(ctx, hash, false), s.Check(ctx, hash, true), s.Delete(ctx, hash), s.Delete(ctx, hash)))
		_, err = s.Get(ctx, hash)
		for _, err := range []error{err, s.Check(ctx, hash, false), s.Check(ctx, hash, true)} {
			expectLost(t, err, LostError{Hash: hash})
		}
	}
}

func testDamage(t *testing.T, s *Store, _ string) {
	ctx, data := t.Context(), noise(300_000)
	hash, flipped := Sum(data), bytes.Clone(data)
	flipped[len(data)-1] ^= 1
	for _, damaged := range [][]byte{nil, data[:1000], flipped} {
		must(t, s.PutAs(ctx, hash, damaged))
		_, err := s.Get(ctx, hash)
		expectLost(t, err, LostError{hash, true})
		_, local := s.backend.(folder)
		expectLost(t, s.Check(ctx, hash, !local), LostError{hash, true})
		_, err = s.Put(ctx, data)
		must(t, errors.Join(err, s.Check(ctx, hash, true)))
	}
}

func testRecords(t *testing.T, s *Store, _ string) {
	ctx, id := t.Context(), Sum([]byte("job"))
	key := keyOf("results", id)
	expect := func(kind, want string, wantFound bool) {
		t.Helper()
		if body, found, err := s.GetRecord(ctx, kind, id); string(body) != want || found != wantFound || err != nil {
			t.Errorf("got %q, %v, %v; want %q", body, found, err, want)
		}
	}
	for _, body := range []string{"", "first", "second"} {
		must(t, s.PutRecord(ctx, "results", id, []byte(body)))
		expect("results", body, true)
	}
	expect("stages", "", false)
	must(t, s.DeleteRecord(ctx, "results", id))
	expect("results", "", false)

	sound := seal(recordFormat, key, []byte("body"))
	for _, damaged := range [][]byte{nil, sound[:len(sound)-1], seal(recordFormat, "results/other", []byte("body"))} {
		must(t, s.backend.Save(ctx, key, damaged))
		expect("results", "", false)
	}
	must(t, s.backend.Save(ctx, key, seal(newer(recordFormat), key, nil)))
	if _, _, err := s.GetRecord(ctx, "results", id); err == nil || !strings.Contains(err.Error(), "upgrade tutti") {
		t.Errorf("a newer record gives %v", err)
	}
	for _, kind := range []string{"", "objects", "a/b", ".."} {
		if s.PutRecord(ctx, kind, id, nil) == nil {
			t.Errorf("%q is taken as a kind", kind)
		}
	}
}

func newer(format wire.Format) wire.Format {
	format.Version++
	return format
}

func testMarker(t *testing.T, s *Store, location string) {
	must(t, s.backend.Save(t.Context(), markerKey, []byte("torn")))
	data, err := open(t, location).load(t.Context(), markerKey, maxRecordSize)
	must(t, err)
	if _, found, err := unseal(markerFormat, markerKey, data); !found {
		t.Errorf("a damaged marker is not written again (%v)", err)
	}
	must(t, s.backend.Save(t.Context(), markerKey, seal(newer(markerFormat), markerKey, nil)))
	if _, err := (Options{}).Open(t.Context(), location); err == nil || !strings.Contains(err.Error(), "upgrade tutti") {
		t.Errorf("a newer store gives %v", err)
	}
}

func TestAnyFlippedBitHidesARecord(t *testing.T) {
	data := seal(recordFormat, "key", []byte("body"))
	for bit := range 8 * len(data) {
		data[bit/8] ^= 1 << (bit % 8)
		if _, found, err := unseal(recordFormat, "key", data); found || err != nil {
			t.Fatalf("bit %d: %v, %v", bit, found, err)
		}
		data[bit/8] ^= 1 << (bit % 8)
	}
}

func TestOversizedObjectIsNotRead(t *testing.T) {
	root := t.TempDir()
	s := open(t, root)
	hash, err := s.Put(t.Context(), []byte("abc"))
	must(t, err)
	const name = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
	must(t, os.Truncate(filepath.Join(root, "objects", "ba", name), 1<<40))
	_, err = s.Get(t.Context(), hash)
	expectLost(t, err, LostError{hash, true})
	expectLost(t, s.Check(t.Context(), hash, true), LostError{hash, true})
}

func TestHashText(t *testing.T) {
	var got Hash
	want := Sum([]byte("abc"))
	text, _ := want.MarshalText()
	if !got.IsZero() || got.UnmarshalText(text) != nil || got != want || got.IsZero() {
		t.Errorf("%s comes back as %s", text, got)
	}
	for _, bad := range []string{
		"", want.String()[1:], want.String() + "00", strings.ToUpper(want.String()), strings.Repeat("g", 64),
	} {
		if got.UnmarshalText([]byte(bad)) == nil || got != want {
			t.Errorf("%q is taken, or changes the hash to %s", bad, got)
		}
	}
}

func FuzzUnseal(f *testing.F) {
	sound := seal(recordFormat, "key", []byte("body"))
	f.Add(sound[:len(sound)-len(Hash{})])
	f.Fuzz(func(t *testing.T, content []byte) {
		sum := checksum("key", content)
		body, found, err := unseal(recordFormat, "key", append(bytes.Clone(content), sum[:]...))
		if found == (err != nil) || !bytes.Contains(content, body) {
			t.Errorf("got %q, %v, %v", body, found, err)
		}
	})
}
