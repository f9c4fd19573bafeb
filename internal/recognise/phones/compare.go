package phones

import "slices"

// Errors counts how a recognised string of phones, syllables or words differs from what was said.
type Errors struct {
	Said        int `json:"said"`
	Substituted int `json:"substituted"`
	Deleted     int `json:"deleted"`
	Inserted    int `json:"inserted"`
}

// Add adds other to e.
func (e *Errors) Add(other Errors) {
	e.Said += other.Said
	e.Substituted += other.Substituted
	e.Deleted += other.Deleted
	e.Inserted += other.Inserted
}

// Wrong returns the number of errors.
func (e Errors) Wrong() int { return e.Substituted + e.Deleted + e.Inserted }

// Right returns how many of those said were heard.
func (e Errors) Right() int { return e.Said - e.Substituted - e.Deleted }

// Percent returns the errors for each hundred said, and 0 if nothing was.
func (e Errors) Percent() float64 {
	if e.Said == 0 {
		return 0
	}
	return 100 * float64(e.Wrong()) / float64(e.Said)
}

// Compare counts the fewest errors that turn said into heard. Of equal counts it
// takes one with the most right.
func Compare[T comparable](said, heard []T) Errors {
	c := NewComparison(said)
	for _, symbol := range heard {
		c = c.After(symbol)
	}
	return c.Errors()
}

// Comparison holds the edit distances between something heard and each prefix of
// what was said. It can follow the paths of a graph, and is never changed.
type Comparison[T comparable] struct {
	said  []T
	costs []cost
}

// cost packs errors, substitutions and insertions, in their order of importance.
type cost int64

const (
	costBits     = 21
	deletion     = cost(1) << (2 * costBits)
	substitution = deletion + 1<<costBits
	insertion    = deletion + 1
)

// NewComparison starts with nothing heard.
func NewComparison[T comparable](said []T) Comparison[T] {
	c := Comparison[T]{said, make([]cost, len(said)+1)}
	for i := range c.costs {
		c.costs[i] = cost(i) * deletion
	}
	return c
}

// After returns the comparison once a further symbol is heard.
func (c Comparison[T]) After(heard T) Comparison[T] {
	next := make([]cost, len(c.costs))
	next[0] = c.costs[0] + insertion
	for i, said := range c.said {
		paired := c.costs[i]
		if said != heard {
			paired += substitution
		}
		next[i+1] = min(paired, c.costs[i+1]+insertion, next[i]+deletion)
	}
	return Comparison[T]{c.said, next}
}

// Or returns the comparison of whichever is closer. c may be the zero value, for no path.
func (c Comparison[T]) Or(other Comparison[T]) Comparison[T] {
	costs := slices.Clone(other.costs)
	for i, own := range c.costs {
		costs[i] = min(costs[i], own)
	}
	return Comparison[T]{other.said, costs}
}

// Errors returns those against all that was said.
func (c Comparison[T]) Errors() Errors {
	const mask = 1<<costBits - 1
	total := c.costs[len(c.said)]
	wrong := int(total >> (2 * costBits))
	substituted := int(total >> costBits & mask)
	inserted := int(total & mask)
	return Errors{len(c.said), substituted, wrong - substituted - inserted, inserted}
}

// Pair returns an alignment with Compare's errors, in order. A deleted symbol is
// paired with "", and so is an inserted one. Memory grows as the product of the lengths.
func Pair(said, heard []string) (pairs [][2]string) {
	rows := []Comparison[string]{NewComparison(said)}
	for j, symbol := range heard {
		rows = append(rows, rows[j].After(symbol))
	}
	for i, j := len(said), len(heard); i+j > 0; {
		switch own := rows[j].costs[i]; {
		case j > 0 && own == rows[j-1].costs[i]+insertion:
			j--
			pairs = append(pairs, [2]string{"", heard[j]})
		case i > 0 && own == rows[j].costs[i-1]+deletion:
			i--
			pairs = append(pairs, [2]string{said[i], ""})
		default:
			i--
			j--
			pairs = append(pairs, [2]string{said[i], heard[j]})
		}
	}
	slices.Reverse(pairs)
	return pairs
}
