package pairing

import (
	"context"
	"fmt"
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

const (
	// Unrelated photos reach 15 to 30 inliers by chance. A pair must have
	// firmInliers to put its photos in one group, and looseInliers to suggest
	// further pairs.
	firmInliers  = 100
	looseInliers = 30
)

// Extend chooses a second round, given the inliers of each pair that has been
// tried, in any order. It tries to join separate groups of photos, then pairs
// neighbours of neighbours. The plan is empty if nothing is worth trying.
func (a Auto) Extend(ctx context.Context, photos *Photos, tried []Pair, inliers []int) (Plan, error) {
	n := len(photos.Names)
	if a.takesAll(n) || len(tried) >= n*a.PairsPerPhoto {
		return Plan{}, nil
	}
	budget := n*a.PairsPerPhoto - len(tried)
	graph := newGraph(n, tried, inliers)
	groups := graph.AtLeast(firmInliers).Components()
	chosen := newChoice(tried, budget/2)
	if len(groups) > 1 {
		if err := a.joinGroups(ctx, photos, groups, chosen); err != nil {
			return Plan{}, err
		}
	}
	joining := len(chosen.pairs)
	chosen.limit = budget
	second := secondNeighbors(graph, a.PairsPerPhoto, chosen)
	for photo, weak := range weakPhotos(graph) {
		if a.Enough > 0 && !weak {
			second[photo] = nil // Tracks already join it to its neighbours' neighbours.
		}
	}
	chosen.takeInTurns(second)
	if len(chosen.pairs) == 0 {
		return Plan{}, nil
	}
	summary := fmt.Sprintf("Chose %d more pairs: neighbours of neighbours.", len(chosen.pairs))
	if joining > 0 {
		summary = fmt.Sprintf("Chose %d more pairs: %d that may join the %d groups of photos, and %d neighbours of neighbours.",
			len(chosen.pairs), joining, len(groups), len(chosen.pairs)-joining)
	}
	return Plan{chosen.sorted(), summary}, nil
}

// newGraph keeps the pairs that were found to overlap.
func newGraph(photos int, pairs []Pair, inliers []int) *viewgraph.Graph {
	var edges []viewgraph.Edge
	for k, p := range pairs {
		if inliers[k] >= looseInliers {
			edges = append(edges, viewgraph.Edge{A: p.A, B: p.B, Weight: int32(inliers[k])})
		}
	}
	return viewgraph.New(photos, edges)
}

// secondNeighbors ranks, for each photo, k untried photos by the strength of the
// two-step paths to them.
func secondNeighbors(g *viewgraph.Graph, k int, chosen *choice) neighbors {
	// Only a photo's strongest pairs count, which bounds the work around a hub.
	strongest := func(i int32) []viewgraph.Neighbor {
		all := g.Neighbors(i)
		return all[:min(len(all), 2*k)]
	}
	lists := make(neighbors, g.Photos())
	strength := make([]float64, g.Photos())
	var reached []int32
	for i := range int32(g.Photos()) {
		reached = reached[:0]
		for _, first := range strongest(i) {
			for _, second := range strongest(first.Photo) {
				if strength[second.Photo] == 0 {
					reached = append(reached, second.Photo)
				}
				strength[second.Photo] += math.Sqrt(float64(first.Weight) * float64(second.Weight))
			}
		}
		r := ranking{k: k}
		for _, j := range reached {
			if j != i && !chosen.has(i, j) {
				r.offer(j, strength[j])
			}
			strength[j] = 0
		}
		lists[i] = r.photos()
	}
	return lists
}
