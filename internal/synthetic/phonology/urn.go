package phonology

import "math/rand/v2"

// A share is how much of something a value should make up.
type share[T any] struct {
	value  T
	amount float64
}

// An urn deals values without replacement, so that when it is empty each has
// had its share, however uneven the draws were.
type urn[T any] []share[T]

// newUrn divides total in proportion to shares.
func newUrn[T any](shares []share[T], total float64) urn[T] {
	sum := 0.0
	for _, s := range shares {
		sum += s.amount
	}
	u := make(urn[T], len(shares))
	for i, s := range shares {
		u[i] = share[T]{s.value, s.amount * total / sum}
	}
	return u
}

// draw takes amount from one of the allowed values, chosen by what is left of each.
func (u urn[T]) draw(random *rand.Rand, amount float64, allowed func(T) bool) T {
	const lastResort = 1e-9 // lets a value that has run out serve when no other may
	chosen, sum := 0, 0.0
	for i, s := range u {
		if !allowed(s.value) {
			continue
		}
		left := max(s.amount, lastResort)
		sum += left
		if random.Float64()*sum < left {
			chosen = i
		}
	}
	u[chosen].amount -= amount
	return u[chosen].value
}

func anything[T any](T) bool { return true }
