package shard

import (
	"cmp"
	"slices"
	"sort"
)

// Cut groups items by the leading bits of their keys, halving a group until it
// weighs at most limit or cannot be halved. Adding an item therefore changes
// only the group that it joins. Groups and their items come in order of key,
// and items with equal keys keep their order.
func Cut[T any](items []T, key func(T) uint64, weight func(T) int, limit int) [][]T {
	sorted := slices.Clone(items)
	slices.SortStableFunc(sorted, func(a, b T) int { return cmp.Compare(key(a), key(b)) })
	var groups [][]T
	var halve func(group []T, bit uint64)
	halve = func(group []T, bit uint64) {
		total := 0
		for _, item := range group {
			total += weight(item)
		}
		switch {
		case len(group) == 0:
		case total <= limit || len(group) == 1 || bit == 0:
			groups = append(groups, group)
		default:
			middle := sort.Search(len(group), func(i int) bool { return key(group[i])&bit != 0 })
			halve(group[:middle:middle], bit>>1)
			halve(group[middle:], bit>>1)
		}
	}
	halve(sorted, 1<<63)
	return groups
}
