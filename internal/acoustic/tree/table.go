package tree

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Layout is the shape of the distributions that a tree ties: {1, 75, false} for
// a spectrum, {3, 1, true} for log F0 and {1, 5, false} for durations.
type Layout struct {
	Gaussians  int  `json:"gaussians"`
	Dim        int  `json:"dim"`
	MultiSpace bool `json:"multi_space"`
}

// Width returns the length of a row of moments: the occupancy, then for each
// Gaussian its voiced occupancy (if MultiSpace), Dim means and Dim unfloored
// variances.
func (l Layout) Width() int { return 1 + l.parameters() }

// parameters counts the free parameters of a leaf.
func (l Layout) parameters() int {
	if l.MultiSpace {
		return l.Gaussians * (2*l.Dim + 1)
	}
	return l.Gaussians * 2 * l.Dim
}

// Contexts holds each row's speaker, and its answers to the questions.
// The tables of all the trees of one batch of speech can share it.
type Contexts struct {
	Speakers []int32  // per row, ascending
	Words    int      // in one row's answers
	Answers  []uint64 // row after row
}

// Row returns the answers of one row.
func (c *Contexts) Row(row int) question.Answers { return c.Answers[row*c.Words : (row+1)*c.Words] }

// Table holds one tree's untied statistics for a batch of speech. A tree's data
// is a list of tables in which speakers ascend. A speaker may span tables, and
// a context may recur.
type Table struct {
	Contexts *Contexts
	Moments  []float32 // row after row; see Layout.Width
}

var (
	contextsFormat = wire.Format{Name: "context table", Magic: "TUTTICTX", Version: 1}
	tableFormat    = wire.Format{Name: "table of moments", Magic: "TUTTITBL", Version: 1}
)

// Encode returns the stored form of c.
func (c *Contexts) Encode() []byte {
	w := contextsFormat.NewWriter(c.size())
	c.write(w)
	return w.Bytes()
}

// DecodeContexts reads what Encode wrote. The result shares data's memory.
func DecodeContexts(data []byte) (*Contexts, error) {
	r := contextsFormat.NewReader(data)
	c := readContexts(r)
	return c, r.Close()
}

func (c *Contexts) size() int { return 32 + 4*len(c.Speakers) + 8*len(c.Answers) }

func (c *Contexts) write(w *wire.Writer) {
	wire.PutSlice(w, c.Speakers)
	w.Int(c.Words)
	wire.PutSlice(w, c.Answers)
}

func readContexts(r *wire.Reader) *Contexts {
	c := &Contexts{wire.Slice[int32](r), r.IntIn(0, maxQuestions/64), wire.Slice[uint64](r)}
	r.Check(len(c.Answers) == len(c.Speakers)*c.Words, "its answers do not fit its rows")
	r.Check(len(c.Speakers) == 0 || slices.Min(c.Speakers) >= 0, "a speaker is negative")
	return c
}

// maxQuestions bounds what a damaged object can make a reader allocate.
const maxQuestions = 1 << 20

// Encode returns the stored form of t, which includes its Contexts unless nil.
func (t Table) Encode() []byte {
	size := 24 + 4*len(t.Moments)
	if t.Contexts != nil {
		size += t.Contexts.size()
	}
	w := tableFormat.NewWriter(size)
	w.Bool(t.Contexts != nil)
	if t.Contexts != nil {
		t.Contexts.write(w)
	}
	wire.PutSlice(w, t.Moments)
	return w.Bytes()
}

// DecodeTable reads what Encode wrote, and uses shared if that included no
// Contexts. The result shares data's memory.
func DecodeTable(data []byte, shared *Contexts) (Table, error) {
	r := tableFormat.NewReader(data)
	t := Table{Contexts: shared}
	if r.Bool() {
		t.Contexts = readContexts(r)
	}
	t.Moments = wire.Slice[float32](r)
	if r.Check(t.Contexts != nil, "it came without its contexts") && len(t.Moments) > 0 {
		rows := len(t.Contexts.Speakers)
		r.Check(rows > 0 && len(t.Moments)%rows == 0, "its moments do not fit its contexts")
	}
	return t, r.Close()
}
