package formats

import (
	"encoding/binary"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
)

const headerSize = 16

// header is the start of every binary object.
type header struct {
	magic   string
	version int
}

func headerOf(data []byte) (h header, ok bool) {
	if len(data) < headerSize || string(data[:5]) != "TUTTI" {
		return h, false
	}
	return header{string(data[:8]), int(binary.LittleEndian.Uint64(data[8:]))}, true
}

// withNested returns an object and those that it holds as arrays of bytes.
func withNested(data []byte) [][]byte {
	all := [][]byte{data}
	for at := headerSize + 8; at < len(data); at += 8 {
		if _, ok := headerOf(data[at:]); ok {
			if size := binary.LittleEndian.Uint64(data[at-8:]); headerSize <= size && size <= uint64(len(data)-at) {
				all = append(all, data[at:at+int(size)])
			}
		}
	}
	return all
}

// declaration is a wire.Format in the source. A field that is not a plain literal is left zero.
type declaration struct {
	header
	name, place string
}

// The path is absolute because some tests change the working folder.
var moduleRoot, _ = filepath.Abs("../..")

var parseDeclarations = sync.OnceValues(func() (found []declaration, err error) {
	positions := token.NewFileSet()
	err = filepath.WalkDir(moduleRoot, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != moduleRoot && (entry.Name()[0] == '.' || entry.Name() == "testdata" || entry.Name() == "vendor"):
			return filepath.SkipDir
		case entry.IsDir() || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		text, err := os.ReadFile(path)
		if err != nil || !strings.Contains(string(text), `/wire"`) {
			return err
		}
		file, err := parser.ParseFile(positions, path, text, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if literal, ok := node.(*ast.CompositeLit); ok {
				if d, ok := declarationOf(literal); ok {
					d.place = positions.Position(literal.Pos()).String()
					found = append(found, d)
				}
			}
		}
		return nil
	})
	return found, err
})

// declarationOf also goes by the field Magic, as the items of a list name no type.
func declarationOf(literal *ast.CompositeLit) (d declaration, ok bool) {
	fields := map[string]string{}
	for _, element := range literal.Elts {
		if pair, ok := element.(*ast.KeyValueExpr); ok {
			if key, ok := pair.Key.(*ast.Ident); ok {
				fields[key.Name] = ""
				if value, ok := pair.Value.(*ast.BasicLit); ok {
					fields[key.Name] = value.Value
				}
			}
		}
	}
	if _, ok = fields["Magic"]; !ok {
		kind, named := literal.Type.(*ast.SelectorExpr)
		if named && kind.Sel.Name == "Format" {
			owner, _ := kind.X.(*ast.Ident)
			ok = owner != nil && owner.Name == "wire"
		}
	}
	d.name, _ = strconv.Unquote(fields["Name"])
	d.magic, _ = strconv.Unquote(fields["Magic"])
	d.version, _ = strconv.Atoi(fields["Version"])
	return d, ok
}

// declared returns the formats by their magics.
func declared(t *testing.T) map[string]declaration {
	t.Helper()
	found, err := parseDeclarations()
	check(t, err)
	formats := map[string]declaration{}
	for _, d := range found {
		if len(d.magic) != 8 || !strings.HasPrefix(d.magic, "TUTTI") || d.version < 1 || d.name == "" {
			t.Fatalf("%s: give Name, Magic (TUTTI and three letters) and Version (from 1) as literals, with their keys", d.place)
		}
		if other, taken := formats[d.magic]; taken {
			t.Fatalf("%s and %s share the magic %s; give the newer format another", other.place, d.place, d.magic)
		}
		formats[d.magic] = d
	}
	return formats
}

// isCurrent reports whether an object and all within it have the versions that are written now.
func isCurrent(t *testing.T, data []byte) bool {
	t.Helper()
	formats := declared(t)
	for _, part := range withNested(data) {
		if h, _ := headerOf(part); h != formats[h.magic].header {
			return false
		}
	}
	return true
}
