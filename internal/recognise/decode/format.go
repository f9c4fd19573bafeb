package decode

import (
	"encoding/json"
	"maps"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/wire"
)

var (
	countsFormat  = wire.Format{Name: "decoder's counts", Magic: "TUTTIdcn", Version: 1}
	resultsFormat = wire.Format{Name: "list of recognised utterances", Magic: "TUTTIrec", Version: 1}
)

const maxCount = 1 << 40

// storedSize is at least what a word and its count take.
func storedSize(word string) int { return len(word) + 24 }

// Encode returns the counts' stored form.
func (c *Counts) Encode() []byte {
	w := countsFormat.NewWriter(40*(len(c.words)+len(c.confusions)) + 16*len(c.pairs) + 64)
	words := slices.Sorted(maps.Keys(c.words))
	w.Int(len(words))
	for _, word := range words {
		w.String(word)
		w.Int(c.words[word])
	}
	w.Int(len(c.pairs))
	for _, pair := range slices.SortedFunc(maps.Keys(c.pairs), comparePairs) {
		first, _ := slices.BinarySearch(words, pair[0])
		second, _ := slices.BinarySearch(words, pair[1])
		w.Int(first*len(words) + second)
		w.Int(c.pairs[pair])
	}
	w.Int(len(c.confusions))
	for _, pair := range slices.SortedFunc(maps.Keys(c.confusions), comparePairs) {
		w.String(pair[0])
		w.String(pair[1])
		w.Int(c.confusions[pair])
	}
	return w.Bytes()
}

// ReadCounts reads what Counts.Encode wrote. The result does not share data's memory.
func ReadCounts(data []byte) (*Counts, error) {
	r, c := countsFormat.NewReader(data), NewCounts()
	words := make([]string, r.Count(16))
	for i := range words {
		words[i] = r.Text()
		c.words[words[i]] = r.IntIn(1, maxCount)
	}
	for range r.Count(16) {
		if pair := r.IntIn(0, len(words)*len(words)-1); len(words) > 0 {
			c.pairs[[2]string{words[pair/len(words)], words[pair%len(words)]}] = r.IntIn(1, maxCount)
		}
	}
	for range r.Count(24) {
		pair := [2]string{r.Text(), r.Text()}
		c.confusions[pair] = r.IntIn(1, maxCount)
	}
	return c, r.Close()
}

// EncodeResults returns the stored form of some results.
func EncodeResults(results []Result) []byte {
	w := resultsFormat.NewWriter(0)
	w.Int(len(results))
	for _, r := range results {
		tally, _ := json.Marshal(r.Tally) // it holds only integers
		w.String(string(tally))
		w.Float(r.Misfit)
		w.Int(len(r.Phones))
		for _, p := range r.Phones {
			w.String(p.Name)
			w.Int(p.Start)
			w.Int(p.End)
		}
		w.Int(len(r.Sentences))
		for _, s := range r.Sentences {
			w.Float(s.Score)
			w.Float(s.Acoustic)
			w.Strings(s.Words)
		}
		w.Int(len(r.Graph.Arcs))
		for _, a := range r.Graph.Arcs {
			w.Int(a.From)
			w.Int(a.To)
			w.String(a.Word)
			w.Float(a.Score)
		}
	}
	return w.Bytes()
}

// ReadResults reads what EncodeResults wrote. The results do not share data's memory.
func ReadResults(data []byte) ([]Result, error) {
	r := resultsFormat.NewReader(data)
	score := func() float64 {
		x := r.Float()
		r.Check(math.Abs(x) < math.MaxFloat32, "a score is out of range")
		return x
	}
	results := make([]Result, r.Count(256))
	for i := range results {
		own := &results[i]
		r.Check(json.Unmarshal([]byte(r.Text()), &own.Tally) == nil, "its errors cannot be read")
		own.Misfit = score()
		for range r.Count(24) {
			p := phones.Phone{Name: r.Text(), Start: r.IntIn(0, math.MaxInt32), End: r.IntIn(0, math.MaxInt32)}
			own.Phones = append(own.Phones, p)
		}
		for range r.Count(24) {
			s := Sentence{Score: score(), Acoustic: score()}
			s.Words = r.Texts()
			own.Sentences = append(own.Sentences, s)
		}
		arcs, from := r.Count(32), 0
		for range arcs {
			from = r.IntIn(from, from+1)
			a := Arc{from, r.IntIn(from+1, arcs), r.Text(), score()}
			own.Graph = Graph{max(own.Graph.Nodes, a.To+1), append(own.Graph.Arcs, a)}
		}
	}
	return results, r.Close()
}
