package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Rematch matches two large sets under the geometry found on reduced copies of
// their photos, and estimates that geometry afresh. The rows of coarse are the
// inliers of the reduced pair, as x1, y1, x2, y2 in the pixels of a and b. Time
// grows with the number of frames, not with its square.
func (o Auto) Rematch(a, b *feature.Set, coarse [][4]float64) Result {
	e := o.begin(a, b)
	// Coarse points are off by about this share of the long side.
	const roughness = 1.0 / 1500
	e.limit = max(e.limit, roughness*roughness)
	var anchors []twoview.Pair
	for _, c := range coarse {
		first, second := e.fromPixels(0).Apply(mat3.Vector{c[0], c[1], 1}), e.fromPixels(1).Apply(mat3.Vector{c[2], c[3], 1})
		if first.Norm()+second.Norm() < 10 {
			anchors = append(anchors, twoview.Pair{X1: first[0], Y1: first[1], X2: second[0], Y2: second[1], Weight: 1})
		}
	}
	looks := newLookAlikes(e.views, nil)
	f, ok := e.find(anchors, nil)
	if !ok || looks == nil {
		return Result{}
	}
	return o.Estimate(a, b, looks.followAnchors(&f.Epipoles, anchors, 9*e.limit))
}

// followAnchors gives each frame of the first set its most alike frame among
// those that fit the geometry and lie where the nearest anchors predict.
func (l *lookAlikes) followAnchors(geometry *twoview.Epipoles, anchors []twoview.Pair, band float64) (matches []feature.Match) {
	const ratio = 0.8
	// Anchors spread evenly would put about seven within this radius.
	radius := min(0.05, 1.2/math.Sqrt(float64(len(anchors))))
	index := gridOfFirst(anchors, radius)
	// A window must hold enough frames for the ratio test to mean something.
	smallest := max(2*math.Sqrt(band), 2*l.spacing(1))
	for _, a := range l.grids[0].items {
		x, y := float64(a.x), float64(a.y)
		around := index.near(x, y, radius)
		if len(around) < 5 {
			around = index.near(x, y, 2.5*radius)
		}
		u, v, doubt := predict(anchors, around, x, y)
		if !(doubt < radius) {
			continue
		}
		window := l.grids[1].near(u, v, smallest+2*doubt)
		b, distance := l.mostAlike(geometry, a, window, band, math.Inf(1))
		if score := math.Sqrt(distance / l.rival(a, b, window)); score < ratio {
			matches = append(matches, feature.Match{A: a.index, B: b.index, Score: float32(score)})
		}
	}
	return matches
}

// predict maps a point by the affine map that best fits some anchors. Doubt is
// their root mean square distance from that map, or NaN if they fix none.
func predict(anchors []twoview.Pair, some []gridItem, x, y float64) (u, v, doubt float64) {
	var moments mat3.Matrix
	var towardsU, towardsV mat3.Vector
	var squares float64
	for _, near := range some {
		p := &anchors[near.index]
		offset := mat3.Vector{p.X1 - x, p.Y1 - y, 1}
		moments = moments.Add(offset.Outer(offset))
		towardsU, towardsV = towardsU.Add(offset.Scale(p.X2)), towardsV.Add(offset.Scale(p.Y2))
		squares += p.X2*p.X2 + p.Y2*p.Y2
	}
	inverse := moments.Inverse()
	if len(some) < 4 || inverse == (mat3.Matrix{}) {
		return 0, 0, math.NaN()
	}
	rowU, rowV := inverse.Apply(towardsU), inverse.Apply(towardsV)
	residual := max(0, squares-rowU.Dot(towardsU)-rowV.Dot(towardsV))
	return rowU[2], rowV[2], math.Sqrt(residual / float64(len(some)-3))
}
