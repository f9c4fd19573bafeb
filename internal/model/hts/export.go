package hts

import (
	"bufio"
	_ "embed"
	"fmt"
	"io"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// Utterance is a recording to export, analysed with the voice's settings.
type Utterance struct {
	Speaker, Name string // any text; the files' names are made from them
	Labels        label.Sequence
	Features      shard.Recording
}

//go:embed export_readme.txt
var readme string

// config states the byte order of the features, and the limits and floors that
// make HERest match package hsmm.
const config = `NATURALREADORDER = T
NATURALWRITEORDER = T
APPLYVFLOOR = T
APPLYDURVARFLOOR = T
DURVARFLOORPERCENTILE = 1.0
MAXSTDDEVCOEF = 10
MINDUR = 5
`

// Export writes v into dir as HTS's tools read it, with a README.txt that lists
// the files. It replaces files of the same names, and deletes none.
//
// The utterances become features, labels and a model for each context; they are
// read one at a time. If they are nil, there are only the densities and trees,
// from which HHEd can make any context.
func Export(dir string, v *model.Voice, utterances iter.Seq2[Utterance, error]) error {
	if err := Exportable(v); err != nil {
		return err
	}
	files, err := treeFiles(v)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	var contexts []string
	phones := v.Model.Phones
	if utterances != nil {
		c, err := exportCorpus(dir, v, utterances)
		if err != nil {
			return err
		}
		contexts = slices.Sorted(maps.Keys(c.contexts))
		phones = slices.Sorted(maps.Keys(c.phones))
		files["train.scp"] = c.script.String()
		for _, kind := range []string{"mono", "full"} {
			files[kind+".mlf"] = fmt.Sprintf("#!MLF!#\n\"*/*.lab\" -> \"labels/%s\"\n", kind)
		}
	}
	models := modelsOf(v, contexts)
	names := make([]string, len(models))
	for i, m := range models {
		names[i] = m.name
	}
	files["full.list"] = modelList(names)
	files["mono.list"] = modelList(phones)
	files["hts.conf"] = config
	files["README.txt"] = readme
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(files[name]), 0o666); err != nil {
			return err
		}
	}
	err = writeFile(filepath.Join(dir, "cmp.mmf"), func(w io.Writer) { writeOutputs(w, v.Model, models) })
	if err != nil {
		return err
	}
	return writeFile(filepath.Join(dir, "dur.mmf"), func(w io.Writer) { writeDurations(w, v.Model, models) })
}

// treeFiles returns the question file and a tree file for each set of banks.
func treeFiles(v *model.Voice) (files map[string]string, err error) {
	files = map[string]string{"questions.hed": questionFile(v.Questions)}
	scopes := make([]string, len(v.Model.Streams)+1) // none for the durations
	numbers := make([][]string, len(v.Model.Streams))
	for i, s := range htkStreams(v.Model) {
		numbers[s.stream] = append(numbers[s.stream], fmt.Sprint(i+1))
		scopes[s.stream] = ".stream[" + strings.Join(numbers[s.stream], ",") + "]"
	}
	for i, set := range append(outputSets(v.Model), durationSet(v.Model)) {
		if files[set.name+".inf"], err = set.trees(v.Questions, htkSyntax, scopes[i]); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// questionFile leaves a comment in place of a question that HHEd would misread.
// The tree files can still ask it.
func questionFile(questions *question.Set) string {
	var text strings.Builder
	for i, q := range questions.Questions() {
		if patterns, err := editSyntax.patterns(q); err == nil {
			fmt.Fprintf(&text, "QS \"%s\" {%s}\n", questionName(questions, i), patterns)
		} else {
			fmt.Fprintf(&text, "// %s is left out, as QS cannot read one of its patterns\n", questionName(questions, i))
		}
	}
	return text.String()
}

func modelList(names []string) string {
	var text strings.Builder
	for _, name := range names {
		text.WriteString(htkWord(name) + "\n")
	}
	return text.String()
}

// writeFile streams files that grow with the corpus. Write errors surface
// when the buffer is flushed.
func writeFile(path string, write func(io.Writer)) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer file.Close()
	buffer := bufio.NewWriter(file)
	write(buffer)
	if err := buffer.Flush(); err != nil {
		return err
	}
	return file.Close()
}
