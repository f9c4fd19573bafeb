package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const program = "./cmd/tutti"

// packProgram builds a static tutti, and packs it with its manual and the licences of what it holds.
func packProgram(checkout, folder, version, goos, goarch string) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "tutti-dist-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	goTool := func(args ...string) (string, error) {
		cmd := exec.Command("go", args...)
		// GOAMD64=v3 would be another numerics class.
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+goarch, "GOAMD64=v1")
		cmd.Dir, cmd.Stderr = checkout, os.Stderr
		text, err := cmd.Output()
		return string(text), err
	}
	built := filepath.Join(scratch, "tutti")
	if _, err := goTool("build", "-trimpath", "-ldflags=-s -X main.release=v"+version, "-o", built, program); err != nil {
		return nil, err
	}
	binary, err := os.ReadFile(built)
	if err != nil {
		return nil, err
	}
	modules, err := goTool("list", "-deps", "-f",
		"{{with .Module}}{{if not .Main}}{{.Path}}\t{{.Dir}}{{end}}{{else}}Go\t{{.Root}}{{end}}", program)
	if err != nil {
		return nil, err
	}
	notices, err := licences(modules)
	if err != nil {
		return nil, err
	}
	a := newArchive(folder)
	a.add("tutti", 0o755, binary)
	a.add("THIRD-PARTY-LICENSES", 0o644, notices)
	a.copy(checkout, "LICENSE", "README.md", "docs")
	return a.finish()
}

var licenceFile = regexp.MustCompile(`(?i)^((un)?licen[cs]e|copying|notice)`)

// licences takes lines of a module's name, a tab and its folder.
func licences(modules string) ([]byte, error) {
	var text bytes.Buffer
	for _, module := range slices.Compact(slices.Sorted(strings.SplitSeq(modules, "\n"))) {
		name, dir, found := strings.Cut(module, "\t")
		if !found {
			continue
		}
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool {
			return e.IsDir() || !licenceFile.MatchString(e.Name())
		})
		if len(entries) == 0 {
			return nil, fmt.Errorf("%s has no licence in %s, so it cannot be passed on", name, dir)
		}
		for _, entry := range entries {
			licence, err := os.ReadFile(filepath.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			fmt.Fprintf(&text, "==== %s: %s\n\n%s\n", name, entry.Name(), licence)
		}
	}
	return text.Bytes(), nil
}
