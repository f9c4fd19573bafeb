// Package language turns transcripts into full-context labels, and generates
// the questions about them. All that it knows of a language comes from a
// profile, in YAML, and from a lexicon.
package language

import (
	"encoding/json"
	"fmt"
	"sync"

	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
	"github.com/tutti-speech/tutti/internal/wire"
)

// The phones at the ends of an utterance, and between its words.
const (
	Silence = label.Silence
	Pause   = "pau"
)

// Source is a decoded text file. File names it in errors.
type Source struct{ File, Text string }

// Language is a profile with its lexicon. It is safe for concurrent use.
type Language struct {
	profile   profile
	inventory *inventory
	script    *script
	spellings []*spelling
	tags      map[string]string // the parts of speech, by their names in lower case
	lexicon   lexicon
	questions func() *question.Set
}

// New reads a profile and a lexicon, which may be the zero Source. It also
// returns a *textfile.Error for each line of the lexicon that it cannot use,
// and fails if most are such.
func New(profile, lexicon Source) (l *Language, ignored []error, err error) {
	if l, err = readProfile(profile); err != nil {
		return nil, nil, err
	}
	if lexicon != (Source{}) {
		if l.lexicon, ignored, err = l.readLexicon(lexicon); err != nil {
			return nil, nil, err
		}
	}
	return l, ignored, nil
}

// compile checks a profile, and builds the tables that reading needs.
func compile(p profile) (*Language, *fault) {
	var c checker
	if !isSymbol(p.Name, "-_") {
		c.fail(path{"name"}, "the name is %q; give one of ASCII letters, digits, - and _", p.Name)
	}
	l := &Language{profile: p, inventory: newInventory(p, &c), script: newScript(p.Script, &c)}
	l.tags = c.symbols(path{"parts-of-speech"}, p.PartsOfSpeech)
	for i, rules := range p.Spellings {
		l.spellings = append(l.spellings, newSpelling(rules, l.inventory, path{"spellings", i}, &c))
	}
	l.questions = sync.OnceValue(l.generateQuestions)
	return l, c.first
}

// Name returns the name that the profile gives.
func (l *Language) Name() string { return l.profile.Name }

// Questions returns the questions about the language's labels.
func (l *Language) Questions() *question.Set { return l.questions() }

// Tones returns the tones and their place in the labels. It is zero for a
// language without tones.
func (l *Language) Tones() tone.System { return l.profile.Tones.system() }

var format = wire.Format{Name: "language", Magic: "TUTTILNG", Version: 1}

// Encode returns the stored form, which depends only on what the sources mean.
func (l *Language) Encode() []byte {
	profile, _ := json.Marshal(l.profile) // it holds only strings and flags
	w := format.NewWriter(len(profile) + len(l.lexicon.entries) + 4*len(l.lexicon.ends) + 64)
	w.String(string(profile))
	wire.PutSlice(w, l.lexicon.ends)
	w.String(l.lexicon.entries)
	return w.Bytes()
}

// Decode reads what Encode wrote. The result does not share the memory of data.
func Decode(data []byte) (*Language, error) {
	r := format.NewReader(data)
	var p profile
	r.Check(json.Unmarshal([]byte(r.Text()), &p) == nil, "its profile is not JSON")
	table := lexicon{ends: append([]uint32(nil), wire.Slice[uint32](r)...), entries: r.Text()}
	if err := r.Close(); err != nil {
		return nil, err
	}
	l, fault := compile(p)
	if fault != nil {
		return nil, fmt.Errorf("damaged language: %s", fault.reason)
	}
	if !table.wellFormed(l.inventory) {
		return nil, fmt.Errorf("damaged language: the lexicon of %s is malformed", l.Name())
	}
	l.lexicon = table
	return l, nil
}
