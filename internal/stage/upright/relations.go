package upright

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
)

// Relation says how many clockwise quarter turns bring a pair's second photo the same way up as its first.
type Relation struct {
	pairing.Pair
	Quarters int
}

// Relate reads a pair's relation from the similarity that best fits its inliers.
func Relate(pair pairing.Pair, a, b []feature.Frame, inliers []feature.Match) Relation {
	var sumA, sumB, product complex128
	for _, m := range inliers {
		p, q := complex(float64(a[m.A].X), float64(a[m.A].Y)), complex(float64(b[m.B].X), float64(b[m.B].Y))
		sumA, sumB, product = sumA+p, sumB+q, product+p*cmplx.Conj(q)
	}
	angle := cmplx.Phase(product*complex(float64(len(inliers)), 0) - sumA*cmplx.Conj(sumB))
	return Relation{pair, int(math.Round(angle/(math.Pi/2))) & 3}
}

// Unrelated returns the pairs whose photos no chain of known relations links.
func Unrelated(photos int, known []Relation, pairs []pairing.Pair) []pairing.Pair {
	linked, _ := link(photos, known)
	return slices.DeleteFunc(slices.Clone(pairs), func(p pairing.Pair) bool { return linked.Find(p.A) == linked.Find(p.B) })
}

// link follows the earliest relations. The ID of an edge is its relation's quarters.
func link(photos int, known []Relation) (linked viewgraph.Sets, forest []viewgraph.Edge) {
	linked = viewgraph.NewSets(photos)
	for _, r := range known {
		if linked.Union(r.A, r.B) {
			forest = append(forest, viewgraph.Edge{A: r.A, B: r.B, ID: int32(r.Quarters)})
		}
	}
	return linked, forest
}

// Quarters returns the clockwise quarter turns of each photo. Of those that the
// relations link, as many as possible stay as they are.
func Quarters(photos int, relations []Relation) []int {
	_, edges := link(photos, relations)
	forest := viewgraph.New(photos, edges)
	quarters, reached := make([]int, forest.Photos()), make([]bool, forest.Photos())
	for _, tree := range forest.Components() {
		var counts vote
		reached[tree[0]] = true
		for queue := []int32{tree[0]}; len(queue) > 0; queue = queue[1:] {
			photo := queue[0]
			counts[quarters[photo]]++
			for _, next := range forest.Neighbors(photo) {
				if !reached[next.Photo] {
					step := int(next.ID) * cmp.Compare(next.Photo, photo)
					quarters[next.Photo], reached[next.Photo] = (quarters[photo]+step)&3, true
					queue = append(queue, next.Photo)
				}
			}
		}
		for _, photo := range tree {
			quarters[photo] = (quarters[photo] - counts.winner()) & 3
		}
	}
	return quarters
}
