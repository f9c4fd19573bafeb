package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// manual returns the text of each page, by its path in the checkout.
func manual(t *testing.T) map[string]string {
	root := os.DirFS(testkit.Root())
	names, err := fs.Glob(root, "docs/*.md")
	check(t, err)
	pages := map[string]string{}
	for _, name := range append(names, "README.md") {
		pages[name] = string(readFile(t, testkit.Root(), name))
	}
	return pages
}

var (
	fenced   = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	codeSpan = regexp.MustCompile("`([^`]+)`")
	link     = regexp.MustCompile(`\]\(([^)#]*)(?:#([^)]+))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.+)$`)
	noAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func TestManualsLinksLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for name, text := range pages {
		if inTable := "(" + name + ")"; name != "README.md" && !strings.Contains(pages["README.md"], inTable) {
			t.Errorf("the README does not list %s", name)
		}
		for _, match := range link.FindAllStringSubmatch(fenced.ReplaceAllString(text, ""), -1) {
			target, anchor := name, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(name), match[1])
			}
			_, err := os.Stat(filepath.Join(testkit.Root(), target))
			named := func(h []string) bool {
				return anchor == strings.ReplaceAll(noAnchor.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-")
			}
			if err != nil || anchor != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(pages[target], -1), named) {
				t.Errorf("%s: %s leads nowhere", name, match[0])
			}
		}
	}
}

func TestManualNamesOnlyFlagsAndKeysThatExist(t *testing.T) {
	known := map[string]bool{"--help": true, "--version": true}
	for _, cmd := range commands(newRoot()) {
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { known["--"+f.Name] = true })
	}
	sections := map[string]bool{}
	for _, key := range config.Keys(new(recipe.Default())) {
		section, _, _ := strings.Cut(key.Name, ".")
		known[key.Name], sections[section] = true, true
	}
	flagOrKey := regexp.MustCompile(`(?:^| )(--[a-z][a-z0-9-]+|([a-z_]+)\.[\w.]+)`)
	fileName := regexp.MustCompile(`\.(csv|scp|go|json)$`)
	for name, text := range manual(t) {
		for _, span := range codeSpan.FindAllStringSubmatch(fenced.ReplaceAllString(text, ""), -1) {
			for _, match := range flagOrKey.FindAllStringSubmatch(span[1], -1) {
				// The chart's values and the recipe's keys share some sections.
				ofChart := slices.Contains(chartLines(t), "chart "+match[1])
				if (match[2] == "" || sections[match[2]]) && !known[match[1]] && !ofChart && !fileName.MatchString(match[1]) {
					t.Errorf("%s: there is no %s", name, match[1])
				}
			}
		}
	}
}

// Each page's commands run in order, in a shell, on tiny synthetic corpora
// that have the names which the manual uses.
func TestCommandsInTheManualAndTheHelpRun(t *testing.T) {
	t.Parallel()
	testkit.Program(t, "sh")
	scripts := map[string][]string{}
	unfenced := regexp.MustCompile(`(?m)^    (bin/)?(tutti|make|go) .*`)
	for name, text := range manual(t) {
		if line := unfenced.FindString(fenced.ReplaceAllString(text, "")); line != "" {
			t.Errorf("%s: put this in a block marked sh, so that it is run: %s", name, line)
		}
		for _, block := range fenced.FindAllStringSubmatch(text, -1) {
			if block[1] == "sh" {
				scripts[name] = append(scripts[name], block[2])
			}
		}
	}
	for _, cmd := range commands(newRoot()) {
		scripts[cmd.CommandPath()] = []string{cmd.Example}
	}
	shared := newMaterials(t)
	for name, blocks := range scripts {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newReader(t, shared, strings.Join(blocks, "\n"))
			for _, block := range blocks {
				r.follow(block)
			}
		})
	}
}
