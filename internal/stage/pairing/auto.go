package pairing

import (
	"context"
	"fmt"
)

// Auto chooses every pair of a small set. For a larger one, Choose gives a first
// round from retrieval, GPS and names, and Extend a second from its outcome.
type Auto struct {
	// PairsPerPhoto bounds the pairs of both rounds, divided by the number of
	// photos. A set is small if all its pairs fit within that.
	PairsPerPhoto int
	// Enough is the number of partners that [Auto.Thin] chooses for each photo. Zero keeps every candidate.
	Enough int
}

// NewAuto returns the defaults.
func NewAuto() Auto { return Auto{PairsPerPhoto: 25, Enough: 5} }

func (a Auto) takesAll(photos int) bool { return photos/2 <= a.PairsPerPhoto }

// Choose implements [Method].
func (a Auto) Choose(ctx context.Context, photos *Photos) (Plan, error) {
	n := len(photos.Names)
	if a.takesAll(n) {
		return Exhaustive{}.Choose(ctx, photos)
	}
	// The first round gets at most three fifths of the pairs.
	chosen := newChoice(nil, max(n, n*a.PairsPerPhoto*3/5))
	byRetrieval, byGPS, byName := max(1, a.PairsPerPhoto), max(1, a.PairsPerPhoto/3), max(1, a.PairsPerPhoto/12)

	order := naturalOrder(photos.Names)
	inOrder, closesLoop := photos.alongVideos(order, max(1, a.PairsPerPhoto/4))
	chosen.takeInTurns(inOrder)
	inVideos := len(chosen.pairs)

	similar, err := photos.similar(ctx, indices(n), byRetrieval, closesLoop)
	if err != nil {
		return Plan{}, err
	}
	places, _ := photos.places()
	added := chosen.takeInTurns(
		similar.neighbors(),
		Spatial{Neighbors: byGPS}.nearest(places, n),
		following(order, byName))
	sources := fmt.Sprintf("%d by retrieval, %d by GPS and %d by name", added[0], added[1], added[2])
	if inVideos > 0 {
		sources = fmt.Sprintf("%d in the order of a video, %s", inVideos, sources)
	}
	return Plan{chosen.sorted(), fmt.Sprintf("Chose %d of the %d possible pairs: %s.", len(chosen.pairs), n*(n-1)/2, sources)}, nil
}

// choice gathers new pairs up to a limit.
type choice struct {
	pairs []Pair
	limit int
	taken map[Pair]struct{}
}

func newChoice(earlier []Pair, limit int) *choice {
	c := &choice{limit: limit, taken: make(map[Pair]struct{}, len(earlier))}
	for _, p := range earlier {
		c.taken[p] = struct{}{}
	}
	return c
}

func (c *choice) has(i, j int32) bool {
	_, taken := c.taken[newPair(i, j)]
	return taken
}

func (c *choice) take(i, j int32) bool {
	if len(c.pairs) >= c.limit || c.has(i, j) {
		return false
	}
	c.taken[newPair(i, j)] = struct{}{}
	c.pairs = append(c.pairs, newPair(i, j))
	return true
}

// takeInTurns takes every photo's first partner from each source, then the
// second, and so on. It returns the number of pairs that each source added.
func (c *choice) takeInTurns(sources ...neighbors) []int {
	added := make([]int, len(sources))
	for rank, more := 0, true; more; rank++ {
		more = false
		for s, lists := range sources {
			for i, list := range lists {
				if rank < len(list) {
					more = true
					if c.take(int32(i), list[rank]) {
						added[s]++
					}
				}
			}
		}
	}
	return added
}

func (c *choice) sorted() []Pair { return distinct(c.pairs) }
