package pairing

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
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
	links := newGraph(n, tried, inliers)
	group, sizes := links.groups()
	chosen := newChoice(tried, budget/2)
	if len(sizes) > 1 {
		if err := a.joinGroups(ctx, photos, group, sizes, chosen); err != nil {
			return Plan{}, err
		}
	}
	joining := len(chosen.pairs)
	chosen.limit = budget
	chosen.takeInTurns(links.secondNeighbors(a.PairsPerPhoto, chosen))
	if len(chosen.pairs) == 0 {
		return Plan{}, nil
	}
	summary := fmt.Sprintf("Chose %d more pairs: neighbours of neighbours.", len(chosen.pairs))
	if joining > 0 {
		summary = fmt.Sprintf("Chose %d more pairs: %d that may join the %d groups of photos, and %d neighbours of neighbours.",
			len(chosen.pairs), joining, len(sizes), len(chosen.pairs)-joining)
	}
	return Plan{chosen.sorted(), summary}, nil
}

// graph lists, for each photo, the photos that it was found to overlap.
type graph [][]edge

type edge struct{ photo, inliers int32 }

func newGraph(photos int, pairs []Pair, inliers []int) graph {
	g := make(graph, photos)
	for k, p := range pairs {
		if inliers[k] >= looseInliers {
			g[p.A] = append(g[p.A], edge{p.B, int32(inliers[k])})
			g[p.B] = append(g[p.B], edge{p.A, int32(inliers[k])})
		}
	}
	for _, edges := range g {
		slices.SortFunc(edges, func(p, q edge) int { return cmp.Or(cmp.Compare(q.inliers, p.inliers), cmp.Compare(p.photo, q.photo)) })
	}
	return g
}

// groups numbers the sets of photos that firm pairs connect.
func (g graph) groups() (group []int32, sizes []int) {
	group = slices.Repeat([]int32{-1}, len(g))
	for first := range g {
		if group[first] >= 0 {
			continue
		}
		group[first] = int32(len(sizes))
		members := []int32{int32(first)}
		for k := 0; k < len(members); k++ {
			for _, e := range g[members[k]] {
				if e.inliers >= firmInliers && group[e.photo] < 0 {
					group[e.photo] = group[first]
					members = append(members, e.photo)
				}
			}
		}
		sizes = append(sizes, len(members))
	}
	return group, sizes
}

// secondNeighbors ranks, for each photo, k untried photos by the strength of the
// two-step paths to them.
func (g graph) secondNeighbors(k int, chosen *choice) neighbors {
	// Only a photo's strongest pairs count, which bounds the work around a hub.
	strongest := func(i int32) []edge { return g[i][:min(len(g[i]), 2*k)] }
	lists := make(neighbors, len(g))
	strength := make([]float64, len(g))
	var reached []int32
	for i := range int32(len(g)) {
		reached = reached[:0]
		for _, first := range strongest(i) {
			for _, second := range strongest(first.photo) {
				if strength[second.photo] == 0 {
					reached = append(reached, second.photo)
				}
				strength[second.photo] += math.Sqrt(float64(first.inliers) * float64(second.inliers))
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
