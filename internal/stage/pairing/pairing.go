// Package pairing chooses which pairs of photos to match, and in which order.
// It knows photos by their indices, and its choices do not depend on the number
// of threads.
package pairing

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Pair is two photos, with A < B.
type Pair struct{ A, B int32 }

func newPair(a, b int32) Pair { return Pair{min(a, b), max(a, b)} }

// Photos describes the photos to choose from. It keeps the retrieval index from
// one call to the next, so it is not safe for concurrent use.
type Photos struct {
	Names []string
	// Positions is nil, or has an entry for each photo: nil if it has no GPS.
	Positions []*Position
	// Videos is nil, or names for each photo the video that it is a frame of: "" if none.
	Videos []string
	// Features returns photo i's features, from several goroutines at once. Only
	// the first RetrievalFeatures are read. Retrieval works at any rotation if
	// they do.
	Features func(i int) (*feature.Set, error)
	Threads  int

	index *index
}

// Plan is a choice of pairs.
type Plan struct {
	// Pairs are distinct and sorted.
	Pairs []Pair
	// Summary is a sentence that tells the user what was chosen.
	Summary string
}

// Method is a way to choose pairs.
type Method interface {
	Choose(ctx context.Context, photos *Photos) (Plan, error)
}

// Exhaustive chooses every pair.
type Exhaustive struct{}

// A list of all pairs of this many photos takes 400 MB.
const maxExhaustive = 10000

// Choose implements [Method].
func (Exhaustive) Choose(_ context.Context, photos *Photos) (Plan, error) {
	n := len(photos.Names)
	if n > maxExhaustive {
		return Plan{}, fmt.Errorf("%d photos are too many for exhaustive pairs (the limit is %d): set pairs.method to auto", n, maxExhaustive)
	}
	pairs := make([]Pair, 0, n*(n-1)/2)
	for a := range int32(n) {
		for b := a + 1; b < int32(n); b++ {
			pairs = append(pairs, Pair{a, b})
		}
	}
	return Plan{pairs, fmt.Sprintf("Chose every pair of the photos, %d in all.", len(pairs))}, nil
}

func comparePairs(p, q Pair) int { return cmp.Or(cmp.Compare(p.A, q.A), cmp.Compare(p.B, q.B)) }

// distinct sorts pairs and drops repeats, in place.
func distinct(pairs []Pair) []Pair {
	slices.SortFunc(pairs, comparePairs)
	return slices.Compact(pairs)
}

// neighbors lists partners for each photo, the best first.
type neighbors [][]int32

// pairs returns each photo paired with its first k partners.
func (lists neighbors) pairs(k int) []Pair {
	var pairs []Pair
	for i, list := range lists {
		for _, j := range list[:min(max(k, 0), len(list))] {
			pairs = append(pairs, newPair(int32(i), j))
		}
	}
	return distinct(pairs)
}

// ranking keeps the k candidates of highest score; among equals, the earliest.
type ranking struct {
	k    int
	best []scored
}

type scored struct {
	photo int32
	score float64
}

func (r *ranking) admits(score float64) bool {
	return len(r.best) < r.k || r.k > 0 && score > r.best[r.k-1].score
}

func (r *ranking) offer(photo int32, score float64) {
	if !r.admits(score) {
		return
	}
	if len(r.best) < r.k {
		r.best = append(r.best, scored{})
	}
	at := len(r.best) - 1
	for ; at > 0 && r.best[at-1].score < score; at-- {
		r.best[at] = r.best[at-1]
	}
	r.best[at] = scored{photo, score}
}

func (r *ranking) photos() []int32 {
	photos := make([]int32, len(r.best))
	for k, s := range r.best {
		photos[k] = s.photo
	}
	return photos
}

func indices(n int) []int32 {
	all := make([]int32, n)
	for i := range all {
		all[i] = int32(i)
	}
	return all
}
