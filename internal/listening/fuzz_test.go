package listening

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func FuzzKeyAndSheet(f *testing.F) {
	k := design(2, 1, 1)
	key, err := json.Marshal(k)
	if err != nil {
		f.Fatal(err)
	}
	for _, rows := range k.sheets() {
		for _, row := range rows[1:] {
			row[len(row)-1] = "1"
		}
		f.Add(key, encodeSheet(rows))
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, key, sheet []byte) {
		check(t, os.WriteFile(filepath.Join(dir, "key"), key, 0o666))
		check(t, os.WriteFile(filepath.Join(dir, "sheet"), sheet, 0o666))
		k, err := ReadKey(filepath.Join(dir, "key"))
		if err != nil {
			return
		}
		if filled, err := k.ReadSheet(filepath.Join(dir, "sheet")); err == nil {
			results := k.Score([]*Sheet{filled})
			check(t, results.Print(io.Discard))
			check(t, json.NewEncoder(io.Discard).Encode(results)) // it refuses NaN
		}
	})
}
