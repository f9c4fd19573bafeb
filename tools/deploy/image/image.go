// Package image packs a static program into a container image, without a
// registry or a daemon. The image's bytes depend only on the program's.
package image

import (
	"archive/tar"
	"bytes"
	"debug/buildinfo"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"golang.org/x/crypto/x509roots/fallback/bundle"
)

// Image holds one program, as its entry point, with CA certificates and /tmp.
type Image struct {
	entrypoint, architecture string
	files                    []file
}

type file struct {
	name string
	mode fs.FileMode
	data []byte
}

// New makes the image of a Go program that was built for Linux without cgo.
func New(program string) (*Image, error) {
	data, err := os.ReadFile(program)
	if err != nil {
		return nil, err
	}
	info, err := buildinfo.Read(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", program, err)
	}
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	if settings["GOOS"] != "linux" || settings["CGO_ENABLED"] != "0" {
		return nil, fmt.Errorf("%s would not run in an empty image; build it with GOOS=linux CGO_ENABLED=0", program)
	}
	const folder = fs.ModeDir | 0o755
	base := filepath.Base(program)
	return &Image{entrypoint: "/" + base, architecture: settings["GOARCH"], files: []file{
		{"etc", folder, nil},
		{"etc/ssl", folder, nil},
		{"etc/ssl/certs", folder, nil},
		{"etc/ssl/certs/ca-certificates.crt", 0o644, certificates()},
		{"tmp", fs.ModeDir | fs.ModeSticky | 0o777, nil},
		{base, 0o755, data},
	}}, nil
}

// certificates returns Mozilla's roots as go.sum pins them, since the building
// machine's own would make each image different.
func certificates() (text []byte) {
	for root := range bundle.Roots() {
		if root.Constraint == nil { // PEM cannot say that a root is partly distrusted
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	return text
}

// WriteFolder writes the image's files into a new folder.
func (im *Image) WriteFolder(dir string) error {
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	for _, f := range im.files {
		path := filepath.Join(dir, f.name)
		var err error
		if f.mode.IsDir() {
			err = os.Mkdir(path, 0o700)
		} else {
			err = os.WriteFile(path, f.data, 0o600)
		}
		if err != nil {
			return err
		}
		if err := os.Chmod(path, f.mode); err != nil { // whatever the umask
			return err
		}
	}
	return nil
}

// WriteArchive writes a file for `docker load`, and returns the image's id.
func (im *Image) WriteArchive(path, tag string) (id string, err error) {
	reference, err := name.NewTag(tag)
	if err != nil {
		return "", err
	}
	layer, err := im.layer()
	if err != nil {
		return "", err
	}
	packed, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS: "linux", Architecture: im.architecture, RootFS: v1.RootFS{Type: "layers"},
		Config: v1.Config{Entrypoint: []string{im.entrypoint}, User: "65532:65532"},
	})
	if err != nil {
		return "", err
	}
	if packed, err = mutate.AppendLayers(packed, layer); err != nil {
		return "", err
	}
	digest, err := packed.ConfigName()
	return digest.String(), errors.Join(err, tarball.WriteToFile(path, reference, packed))
}

func (im *Image) layer() (v1.Layer, error) {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, f := range im.files {
		header := tar.Header{Typeflag: tar.TypeReg, Name: f.name, Mode: int64(f.mode.Perm()), Size: int64(len(f.data))}
		if f.mode.IsDir() {
			header.Typeflag = tar.TypeDir
		}
		if f.mode&fs.ModeSticky != 0 {
			header.Mode |= 0o1000
		}
		if err := w.WriteHeader(&header); err != nil {
			return nil, err
		}
		if _, err := w.Write(f.data); err != nil {
			return nil, err
		}
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return tarball.LayerFromOpener(func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(archive.Bytes())), nil
	}, tarball.WithCompressedCaching)
}
