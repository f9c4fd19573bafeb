// Dist writes what a release consists of: an archive of the program for each system,
// the packaged chart, and their checksums. One commit and Go version give the same bytes.
//
//	dist -checkout FOLDER -out FOLDER [OS/ARCH...]
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

func main() {
	checkout := flag.String("checkout", ".", "the top `folder` of the source")
	out := flag.String("out", "dist", "write into this `folder`")
	flag.Parse()
	if err := run(*checkout, *out, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

func run(checkout, out string, systems []string) error {
	version, chart, err := packChart(filepath.Join(checkout, "charts", "tutti"))
	if err != nil {
		return err
	}
	files := map[string][]byte{"tutti-" + version.Chart + ".tgz": chart}
	for _, system := range systems {
		goos, goarch, isPair := strings.Cut(system, "/")
		if !isPair {
			return fmt.Errorf("%q is no system; write one as linux/amd64", system)
		}
		name := fmt.Sprintf("tutti-%s-%s-%s", version.Program, goos, goarch)
		if files[name+".tar.gz"], err = packProgram(checkout, name, version.Program, goos, goarch); err != nil {
			return fmt.Errorf("%s: %w", system, err)
		}
	}
	var sums []byte
	err = os.MkdirAll(out, 0o777)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(files[name]), name)
		err = errors.Join(err, os.WriteFile(filepath.Join(out, name), files[name], 0o666))
	}
	fmt.Printf("%s", sums)
	return errors.Join(err, os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o666))
}
