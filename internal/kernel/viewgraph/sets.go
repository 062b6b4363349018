package viewgraph

import (
	"cmp"
	"slices"
)

// Sets is a union-find structure. It holds each element's parent, or at a root
// minus the size of the set.
type Sets []int32

// NewSets returns n sets of one element each.
func NewSets(n int) Sets { return slices.Repeat(Sets{-1}, n) }

// Find returns the element that stands for the set of i. It writes nothing:
// union by size alone keeps the trees shallow.
func (s Sets) Find(i int32) int32 {
	for s[i] >= 0 {
		i = s[i]
	}
	return i
}

// Size counts the elements in the set of i.
func (s Sets) Size(i int32) int { return int(-s[s.Find(i)]) }

// Union merges the sets of a and b, and reports whether they were apart.
func (s Sets) Union(a, b int32) bool {
	a, b = s.Find(a), s.Find(b)
	if a == b {
		return false
	}
	if s[a] > s[b] {
		a, b = b, a
	}
	s[a], s[b] = s[a]+s[b], a
	return true
}

// Members lists the sets, each in ascending order: the largest first, and equal
// ones by their first elements.
func (s Sets) Members() [][]int32 {
	members := make([][]int32, len(s))
	for i := range int32(len(s)) {
		root := s.Find(i)
		members[root] = append(members[root], i)
	}
	members = slices.DeleteFunc(members, func(m []int32) bool { return m == nil })
	slices.SortFunc(members, func(a, b []int32) int { return cmp.Or(cmp.Compare(len(b), len(a)), cmp.Compare(a[0], b[0])) })
	return members
}

// Labels gives each element of a partition the index of its set.
func Labels(sets [][]int32) []int32 {
	n := 0
	for _, members := range sets {
		n += len(members)
	}
	labels := make([]int32, n)
	for i, members := range sets {
		for _, m := range members {
			labels[m] = int32(i)
		}
	}
	return labels
}
