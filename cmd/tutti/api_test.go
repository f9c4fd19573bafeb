package main

import (
	"encoding"
	"encoding/json"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/listening"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/testkit"
)

var addPromises = flag.Bool("promise", false, "add what is new to api.txt")

// results are what each command's --json prints.
var results = map[string]any{
	"train": result.Summary{}, "adapt": result.Summary{}, "demo": result.Summary{},
	"check": result.Findings{}, "eval": result.Evaluation{}, "sweep": output.Ranking{}, "compare": output.Ranking{},
	"prosody": result.Prosody{}, "tones": result.ToneTest{}, "recognize": result.Recognition{},
	"synth": synthesised{}, "align": aligned{}, "export": exported{}, "listening": listening.Results{},
	"status": output.Status{}, "cancel": cancelled{}, "gc": runs.Collected{}, "version": build{},
	"voices": published{}, "fetch": registry.Version{}, "rollback": rolledBack{},
}

// The listing only grows, as a release has promised every line of it.
func TestAPIListing(t *testing.T) {
	path := filepath.Join(testkit.Root(), "api.txt")
	promised := strings.Split(strings.TrimSpace(string(readFile(t, path))), "\n")
	offered := slices.Concat(commandLines(t), recipeLines(), goLines(t), chartLines(t), metricLines(t))
	slices.Sort(offered)
	offered = slices.Compact(offered)
	for _, line := range promised {
		if line != "" && !slices.Contains(offered, line) {
			t.Errorf("this was promised, and is gone: %s", line)
		}
	}
	if *addPromises && !t.Failed() {
		writeFile(t, path, strings.Join(offered, "\n")+"\n")
		return
	}
	for _, line := range offered {
		if !slices.Contains(promised, line) {
			t.Errorf("this is new; to promise it for good, run go test ./cmd/tutti -run APIListing -promise: %s", line)
		}
	}
}

func commandLines(t *testing.T) (lines []string) {
	root := newRoot()
	addFlags := func(command string, flags *pflag.FlagSet) {
		flags.VisitAll(func(f *pflag.Flag) {
			if !f.Hidden {
				lines = append(lines, fmt.Sprintf("flag %s --%s %s", command, f.Name, f.Value.Type()))
			}
		})
	}
	addFlags("*", root.PersistentFlags())
	for _, cmd := range root.Commands() {
		lines = append(lines, "command "+cmd.Name())
		addFlags(cmd.Name(), cmd.LocalFlags())
		got, listed := results[cmd.Name()]
		if listed != (cmd.Flags().Lookup("json") != nil) {
			t.Errorf("results must have %s if and only if it has --json", cmd.Name())
		}
		if !listed {
			continue
		}
		if _, isSummary := got.(result.Summary); isSummary && cmd.Name() != "train" {
			lines = append(lines, "json "+cmd.Name()+" is that of train")
		} else if cmd.Name() == "compare" {
			lines = append(lines, "json compare is that of sweep")
		} else {
			lines = append(lines, jsonLines(t, "json "+cmd.Name()+" ", reflect.TypeOf(got))...)
		}
	}
	for _, name := range []string{kernel.Variable, tokenVariable, userVariable, passwordVariable} {
		lines = append(lines, "variable "+name)
	}
	for name, status := range map[string]int{"failed": exitFailed, "usage": exitUsage, "held": exitHeld, "cancelled": exitCancelled} {
		lines = append(lines, fmt.Sprint("status ", status, " ", name))
	}
	return append(lines, jsonLines(t, "json prosody/parameters ", reflect.TypeFor[output.Parameters]())...)
}

var snakeCase = regexp.MustCompile(`^[a-z][a-z0-9]*(_[a-z0-9]+)*$`)

// jsonLines gives the path and the type of each value in a document.
func jsonLines(t *testing.T, path string, of reflect.Type) (lines []string) {
	switch kind := of.Kind(); {
	case of.Implements(reflect.TypeFor[encoding.TextMarshaler]()), kind == reflect.String:
		return []string{path + " string"}
	case kind == reflect.Pointer:
		return jsonLines(t, path, of.Elem())
	case kind == reflect.Slice, kind == reflect.Array:
		return jsonLines(t, path+"[]", of.Elem())
	case kind == reflect.Map:
		return jsonLines(t, path+".*", of.Elem())
	case kind == reflect.Bool:
		return []string{path + " boolean"}
	case kind == reflect.Interface:
		return []string{path + " any"}
	case kind != reflect.Struct:
		return []string{path + " number"}
	}
	for field := range of.Fields() {
		switch name, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
		case name == "" && field.Anonymous:
			lines = append(lines, jsonLines(t, path, field.Type)...)
		case name == "-" || !field.IsExported():
		case !snakeCase.MatchString(name):
			t.Errorf("%s.%s needs a JSON name in snake case", path, field.Name)
		default:
			lines = append(lines, jsonLines(t, path+"."+name, field.Type)...)
		}
	}
	return lines
}

func recipeLines() (lines []string) {
	for _, key := range config.Keys(new(recipe.Default())) {
		lines = append(lines, "key "+key.Name)
		for _, value := range key.OneOf {
			lines = append(lines, "key "+key.Name+"="+value)
		}
	}
	for _, name := range configs.RecipeNames() {
		lines = append(lines, "recipe "+name)
	}
	for _, name := range configs.LanguageNames() {
		lines = append(lines, "language "+name)
	}
	return lines
}

// sources calls visit with the slash-separated path of each Go file of the product.
func sources(t *testing.T, visit func(name, text string)) {
	check(t, filepath.WalkDir(testkit.Root(), func(path string, entry fs.DirEntry, err error) error {
		name, _ := filepath.Rel(testkit.Root(), path)
		if err == nil && entry.IsDir() && (name == "tools" || name == "out" || name == ".git") {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go") {
			visit(filepath.ToSlash(name), string(readFile(t, path)))
		}
		return err
	}))
}

var isPrivate = regexp.MustCompile(`(^|/)(internal|testdata)/`)

func goLines(t *testing.T) (lines []string) {
	sources(t, func(name, text string) {
		file, err := parser.ParseFile(token.NewFileSet(), name, text, 0)
		check(t, err)
		if file.Name.Name == "main" || isPrivate.MatchString(name) {
			return
		}
		internal := []string{"internal"}
		for _, spec := range file.Imports {
			if imported := strings.Trim(spec.Path.Value, `"`); isPrivate.MatchString(imported) {
				internal = append(internal, filepath.Base(imported))
			}
		}
		takesInternal := regexp.MustCompile(`\b(` + strings.Join(internal, "|") + `)\.`)
		ast.FileExports(file)
		add := func(parts ...string) { lines = append(lines, "go "+filepath.Dir(name)+" "+strings.Join(parts, " ")) }
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.FuncDecl:
				name := node.Name.Name
				// No other module can make an internal argument, and so none can call this.
				if takesInternal.MatchString(typesOf(node.Type.Params)) {
					break
				}
				if node.Recv != nil {
					receiver := types.ExprString(node.Recv.List[0].Type)
					if !token.IsExported(strings.TrimPrefix(receiver, "*")) {
						break
					}
					name = "(" + receiver + ")." + name
				}
				add(name, "func("+typesOf(node.Type.Params)+")", "("+typesOf(node.Type.Results)+")")
			case *ast.TypeSpec:
				structure, isStruct := node.Type.(*ast.StructType)
				if !isStruct {
					add(node.Name.Name, "type", types.ExprString(node.Type))
					break
				}
				add(node.Name.Name, "struct")
				for _, field := range structure.Fields.List {
					for _, name := range field.Names {
						add(node.Name.Name+"."+name.Name, types.ExprString(field.Type))
					}
				}
			case *ast.ValueSpec:
				for _, name := range node.Names {
					add(name.Name, "value")
				}
			default:
				return true
			}
			return false
		})
	})
	return lines
}

func typesOf(fields *ast.FieldList) string {
	var names []string
	for i := 0; fields != nil && i < len(fields.List); i++ {
		names = append(
			names,
			slices.Repeat([]string{types.ExprString(fields.List[i].Type)}, max(1, len(fields.List[i].Names)))...)
	}
	return strings.Join(names, ", ")
}

func metricLines(t *testing.T) (lines []string) {
	metric := regexp.MustCompile(`"(tutti_[a-z_]+)"`)
	sources(t, func(_, text string) {
		for _, match := range metric.FindAllStringSubmatch(text, -1) {
			lines = append(lines, "metric "+match[1])
		}
	})
	return lines
}

// valueSchema is as much of a JSON schema as names the chart's values.
type valueSchema struct {
	Reference   string                 `json:"$ref"`
	Properties  map[string]valueSchema `json:"properties"`
	Definitions map[string]valueSchema `json:"definitions"`
}

func chartLines(t *testing.T) (lines []string) {
	var root valueSchema
	check(t, json.Unmarshal(readFile(t, testkit.Root(), "charts", "tutti", "values.schema.json"), &root))
	var walk func(path string, s valueSchema)
	walk = func(path string, s valueSchema) {
		if s.Reference != "" {
			definition, found := root.Definitions[strings.TrimPrefix(s.Reference, "#/definitions/")]
			if s = definition; !found {
				t.Errorf("%s refers to no definition", path)
			}
		}
		if len(s.Properties) == 0 {
			lines = append(lines, "chart "+path[1:])
		}
		for name := range maps.Keys(s.Properties) {
			walk(path+"."+name, s.Properties[name])
		}
	}
	walk("", root)
	return lines
}
