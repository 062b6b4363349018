package report

import (
	"cmp"
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

// minInliers is the fewest with which COLMAP's mapper uses a pair.
const minInliers = 15

// A pair is a verified one. Its photos are indices in name order, and its
// weight counts its inliers.
type pair struct {
	viewgraph.Edge
	config colmap.Config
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
	groups [][]int32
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
			if err := visit(pair{Edge: viewgraph.Edge{A: int32(a), B: int32(b), Weight: int32(p.Inliers)}, config: p.Config}); err != nil {
				return err
			}
		}
	}
	return nil
}

// readPhotos lists them by name, which is how the page numbers them.
func readPhotos(db *colmap.Reader) ([]colmap.Image, error) {
	photos, err := db.Images()
	slices.SortFunc(photos, func(a, b colmap.Image) int { return cmp.Compare(a.Name, b.Name) })
	return photos, err
}

func readGraph(ctx context.Context, db *colmap.Reader, maxPairs int) (*graph, error) {
	photos, err := readPhotos(db)
	if err != nil {
		return nil, err
	}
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
		g.partners[p.A]++
		g.partners[p.B]++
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
	view := g.view()
	stronger := make([]int, len(g.photos))
	for _, e := range view.Edges() {
		g.pairs[e.ID].rank = min(stronger[e.A], stronger[e.B])
		stronger[e.A]++
		stronger[e.B]++
	}
	for _, branch := range view.SpanningForest() {
		g.pairs[branch.ID].rank = -1
	}
	g.groups = view.Components()
	slices.SortFunc(g.pairs, func(p, q pair) int { return cmp.Or(p.rank-q.rank, viewgraph.Compare(p.Edge, q.Edge)) })
	g.pairs = g.pairs[:min(limit, len(g.pairs))]
}

// view returns the graph of the pairs, with their indices as IDs.
func (g *graph) view() *viewgraph.Graph {
	edges := make([]viewgraph.Edge, len(g.pairs))
	for i, p := range g.pairs {
		edges[i] = p.Edge
		edges[i].ID = int32(i)
	}
	return viewgraph.New(len(g.photos), edges)
}
