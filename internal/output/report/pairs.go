package report

import (
	"cmp"
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
)

// minInliers is the fewest with which COLMAP's mapper uses a pair.
const minInliers = 15

// A pair is a verified one. Its photos are indices in name order.
type pair struct {
	a, b, inliers int
	config        colmap.Config
	// rank is its better place among the pairs of either photo, or -1 if it is
	// needed to keep a group connected.
	rank int
	// The page holds drawn of its matches, from position first.
	first, drawn int
}

// A graph is what the page knows of the photos and their pairs.
type graph struct {
	photos []colmap.Image
	index  map[int]int // by image ID
	// pairs holds the most important ones, in order of importance.
	pairs           []pair
	partners        []int
	tried, verified int
	// groups lists the connected photos, the largest group first.
	groups [][]int
}

// eachVerified visits the pairs that a mapper would use.
func (g *graph) eachVerified(ctx context.Context, db *colmap.Reader, visit func(pair) error) error {
	for p, err := range db.Pairs() {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		a, knownA := g.index[p.A]
		b, knownB := g.index[p.B]
		if knownA && knownB && a != b && p.Inliers >= minInliers {
			if err := visit(pair{a: a, b: b, inliers: p.Inliers, config: p.Config}); err != nil {
				return err
			}
		}
	}
	return nil
}

func readGraph(ctx context.Context, db *colmap.Reader, maxPairs int) (*graph, error) {
	photos, err := db.Images()
	if err != nil {
		return nil, err
	}
	slices.SortFunc(photos, func(a, b colmap.Image) int { return cmp.Compare(a.Name, b.Name) })
	g := &graph{photos: photos, index: map[int]int{}, partners: make([]int, len(photos))}
	for i, photo := range photos {
		g.index[photo.ID] = i
	}
	maxPairs = max(maxPairs, len(photos))
	if g.tried, err = db.CountPairs(); err != nil {
		return nil, err
	}
	err = g.eachVerified(ctx, db, func(p pair) error {
		g.verified++
		g.partners[p.a]++
		g.partners[p.b]++
		if g.pairs = append(g.pairs, p); len(g.pairs) >= 2*maxPairs {
			g.keep(maxPairs)
		}
		return nil
	})
	g.keep(maxPairs)
	return g, err
}

// keep finds the groups, and drops all but the limit most important pairs.
// Importance is relative to each photo, so weakly matched photos, which users
// most need to see, keep their pairs.
func (g *graph) keep(limit int) {
	parent := make([]int, len(g.photos))
	for i := range parent {
		parent[i] = i
	}
	root := func(i int) int {
		for ; parent[i] != i; i = parent[i] {
			parent[i] = parent[parent[i]]
		}
		return i
	}
	slices.SortFunc(g.pairs, func(p, q pair) int { return cmp.Or(q.inliers-p.inliers, p.a-q.a, p.b-q.b) })
	stronger := make([]int, len(g.photos))
	for i := range g.pairs {
		p := &g.pairs[i]
		p.rank = min(stronger[p.a], stronger[p.b])
		stronger[p.a]++
		stronger[p.b]++
		if a, b := root(p.a), root(p.b); a != b {
			parent[max(a, b)], p.rank = min(a, b), -1
		}
	}
	slices.SortFunc(g.pairs, func(p, q pair) int { return cmp.Or(p.rank-q.rank, q.inliers-p.inliers, p.a-q.a, p.b-q.b) })
	g.pairs = g.pairs[:min(limit, len(g.pairs))]

	members := make([][]int, len(g.photos))
	for i := range g.photos {
		members[root(i)] = append(members[root(i)], i)
	}
	g.groups = slices.DeleteFunc(members, func(group []int) bool { return group == nil })
	slices.SortStableFunc(g.groups, func(a, b []int) int { return len(b) - len(a) })
}
