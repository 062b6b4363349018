package guided

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/grid"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// FollowAnchors gives each frame of the first set its nearest neighbour among
// those that fit the geometry and lie where the nearest anchors predict. Band is
// the largest squared error that fits.
func (x *Index) FollowAnchors(fits Fits, anchors []twoview.Correspondence, band float64) (matches []feature.Match) {
	const ratio = 0.8
	// Anchors spread evenly would put about seven within this radius.
	radius := min(0.05, 1.2/math.Sqrt(float64(len(anchors))))
	index := grid.OfFirst(anchors, radius)
	// A window must hold enough frames for the ratio test to mean something.
	smallest := max(2*math.Sqrt(band), 2*x.spacing(1))
	for _, a := range x.grids[0].Points() {
		x1, y1 := float64(a.X), float64(a.Y)
		around := index.Near(x1, y1, radius)
		if len(around) < 5 {
			around = index.Near(x1, y1, 2.5*radius)
		}
		u, v, residual := predict(anchors, around, x1, y1)
		if !(residual < radius) {
			continue
		}
		window := x.grids[1].Near(u, v, smallest+2*residual)
		b, distance := x.nearestFitting(fits, a, window, math.Inf(1))
		if score := math.Sqrt(distance / x.secondNearest(a, b, window)); score < ratio {
			matches = append(matches, feature.Match{A: a.Index, B: b.Index, Score: float32(score)})
		}
	}
	return matches
}

// predict maps a point by the affine map that best fits some anchors. The residual is
// their root mean square distance from that map, or NaN if they fix none.
func predict(anchors []twoview.Correspondence, some []grid.Point, x, y float64) (u, v, residual float64) {
	var moments mat3.Matrix
	var towardsU, towardsV mat3.Vector
	var squares float64
	for _, near := range some {
		p := &anchors[near.Index]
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
	unexplained := max(0, squares-rowU.Dot(towardsU)-rowV.Dot(towardsV))
	return rowU[2], rowV[2], math.Sqrt(unexplained / float64(len(some)-3))
}
