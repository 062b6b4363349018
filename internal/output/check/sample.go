package check

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

// sampleSize matches tell a pair's motion as well as all of them.
const sampleSize = 150

// sample reads evenly spaced inliers of a pair, or its matches if it has no
// inliers, as x and y in the first photo and in the second.
func (g *graph) sample(l link) ([][4]float64, error) {
	a, b := g.photos[l.A].ID, g.photos[l.B].ID
	pair, errPair := g.db.Pair(a, b)
	framesA, errA := g.db.Keypoints(a)
	framesB, errB := g.db.Keypoints(b)
	if err := cmp.Or(errPair, errA, errB); err != nil {
		return nil, err
	}
	matches := pair.Inliers
	if len(matches) < readInliers {
		matches = pair.Matches
	}
	var points [][4]float64
	for i, count := 0, min(sampleSize, len(matches)); i < count; i++ {
		m := matches[i*len(matches)/count]
		p, q := framesA[m.A], framesB[m.B]
		if sum := float64(p.X + p.Y + q.X + q.Y); !math.IsNaN(sum) && !math.IsInf(sum, 0) {
			points = append(points, [4]float64{float64(p.X), float64(p.Y), float64(q.X), float64(q.Y)})
		}
	}
	return points, nil
}

// asSets puts points in the form that the estimators take.
func asSets(points [][4]float64, a, b view) (setA, setB *feature.Set, matches []feature.Match) {
	setA, setB = &feature.Set{Width: a.Width, Height: a.Height}, &feature.Set{Width: b.Width, Height: b.Height}
	for i, p := range points {
		setA.Frames = append(setA.Frames, feature.Frame{X: float32(p[0]), Y: float32(p[1]), A: [4]float32{1, 0, 0, 1}})
		setB.Frames = append(setB.Frames, feature.Frame{X: float32(p[2]), Y: float32(p[3]), A: [4]float32{1, 0, 0, 1}})
		matches = append(matches, feature.Match{A: int32(i), B: int32(i)})
	}
	return setA, setB, matches
}

func (g *graph) mayBeDuplicate(l link) bool {
	count := int(max(g.matches[l.ID], l.Weight))
	return count >= readInliers && 4*count >= min(g.photos[l.A].Keypoints, g.photos[l.B].Keypoints)
}

// findDuplicates returns sets of photos whose matches lie in the same places,
// whatever their sizes. A copy is its original's strongest link, so the
// backbone holds it.
func (g *graph) findDuplicates(ctx context.Context) ([][]int32, error) {
	const still, mostStill = 0.001, 0.9 // Of a side of the photo; of the matches.
	same := viewgraph.NewSets(len(g.photos))
	for _, l := range slices.Concat(g.backbone, g.twins) {
		if !g.mayBeDuplicate(l) {
			continue
		}
		points, err := g.sample(l)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		a, b := g.cameras[l.A], g.cameras[l.B]
		unmoved := 0.0
		for _, p := range points {
			dx := (p[0]+0.5)/float64(a.Width) - (p[2]+0.5)/float64(b.Width)
			dy := (p[1]+0.5)/float64(a.Height) - (p[3]+0.5)/float64(b.Height)
			if math.Hypot(dx, dy) < max(still, 1/float64(min(a.Width, b.Width))) {
				unmoved++
			}
		}
		if unmoved > mostStill*float64(len(points)) {
			same.Union(l.A, l.B)
		}
	}
	return withoutSingles(same.Members()), nil
}
