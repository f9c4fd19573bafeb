package deploy

import (
	"archive/tar"
	"bytes"
	"crypto/x509"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"sigs.k8s.io/yaml"

	"github.com/tutti-speech/tutti/tools/deploy/image"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return data
}

func TestImageIsReproducibleAndMatchesTheDockerfile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	again, root := filepath.Join(dir, "tutti"), filepath.Join(dir, "root")
	check(t, os.WriteFile(again, read(t, tutti), 0o600)) // at another time, with another mode
	for archive, program := range map[string]string{"a.tar": tutti, "b.tar": again} {
		packed, err := image.New(program)
		check(t, err)
		_, err = packed.WriteArchive(filepath.Join(dir, archive), "tutti:test")
		check(t, err)
		if program == again {
			check(t, packed.WriteFolder(root))
		}
	}
	if !bytes.Equal(read(t, dir, "a.tar"), read(t, dir, "b.tar")) {
		t.Error("the same program gives two archives")
	}
	if !x509.NewCertPool().AppendCertsFromPEM(read(t, root, "etc/ssl/certs/ca-certificates.crt")) {
		t.Error("there are no certificates")
	}

	loaded, err := tarball.ImageFromPath(filepath.Join(dir, "a.tar"), nil)
	check(t, err)
	config, err := loaded.ConfigFile()
	check(t, err)
	want := "\nUSER " + config.Config.User + "\nENTRYPOINT [\"" + config.Config.Entrypoint[0] + "\"]\n"
	if !bytes.HasSuffix(read(t, checkout, "Dockerfile"), []byte(want)) {
		t.Errorf("the Dockerfile does not end with%s", want)
	}
	modes := map[string]fs.FileMode{}
	for files := tar.NewReader(mutate.Extract(loaded)); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		check(t, err)
		modes[header.Name] = header.FileInfo().Mode()
		if info, err := os.Stat(filepath.Join(root, header.Name)); err != nil || info.Mode() != modes[header.Name] ||
			!info.IsDir() && info.Size() != header.Size {
			t.Errorf("the folder's %s is not the archive's (%v)", header.Name, err)
		}
	}
	if modes["tmp"] != fs.ModeDir|fs.ModeSticky|0o777 || modes["tutti"] != 0o755 {
		t.Errorf("the modes are %v", modes)
	}
	if _, err := image.New(filepath.Join(checkout, "Dockerfile")); err == nil {
		t.Error("text passes for a program")
	}
}

func TestComposeFollowsTheChartAndTheProgram(t *testing.T) {
	var compose struct {
		Services map[string]struct {
			Image          string
			Command, Ports []string
			Environment    map[string]string
			ReadOnly       bool `json:"read_only"`
		}
	}
	check(t, yaml.Unmarshal(read(t, checkout, "compose.yaml"), &compose))
	r := install(t, everything)
	for name, role := range map[string]string{"nats": "nats", "s3": "s3", "worker": "worker", "train": "training"} {
		service, p := compose.Services[name], r.pod(role)
		if service.Image != p.container().Image || !service.ReadOnly {
			t.Fatalf("%s should be %s, read-only: %+v", name, p.container().Image, service)
		}
		for _, port := range service.Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s publishes %s beyond loopback", name, port)
			}
		}
		if p.isServer() {
			continue
		}
		variables := slices.Collect(maps.Keys(service.Environment))
		for _, fault := range newProgramChecker(t).faultsOfCommand(service.Command, variables) {
			t.Error(fault)
		}
	}
}
