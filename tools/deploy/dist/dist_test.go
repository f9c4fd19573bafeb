package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"helm.sh/helm/v4/pkg/chart/v2/loader"
)

const checkout = "../../.."

func TestHelmReadsThePackagedChartAsItsFolder(t *testing.T) {
	out := t.TempDir()
	if err := run(checkout, out, nil); err != nil {
		t.Fatal(err)
	}
	want, err := loader.Load(checkout + "/charts/tutti")
	if err != nil {
		t.Fatal(err)
	}
	name := "tutti-" + want.Metadata.Version + ".tgz"
	got, err := loader.Load(filepath.Join(out, name))
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(got.Metadata, want.Metadata) || len(got.Raw) != len(want.Raw) {
		t.Fatalf("the package has %d files and %+v", len(got.Raw), got.Metadata)
	}
	for i, file := range want.Raw {
		if got.Raw[i].Name != file.Name || !bytes.Equal(got.Raw[i].Data, file.Data) {
			t.Errorf("%s differs", file.Name)
		}
	}
	data, _ := os.ReadFile(filepath.Join(out, name))
	if sums, _ := os.ReadFile(filepath.Join(out, "SHA256SUMS")); string(
		sums,
	) != fmt.Sprintf(
		"%x  %s\n",
		sha256.Sum256(data),
		name,
	) {
		t.Errorf("SHA256SUMS is %q", sums)
	}
}

func TestEveryModuleNeedsALicence(t *testing.T) {
	text, err := licences("a\t" + checkout + "\n\na\t" + checkout + "\n")
	if err != nil || strings.Count(string(text), "==== a: LICENSE") != 1 ||
		!strings.Contains(string(text), "Apache License") {
		t.Errorf("got %.80q and %v", text, err)
	}
	if _, err := licences("bare\t" + t.TempDir()); err == nil {
		t.Error("a module without a licence passes")
	}
}
