package geometry

import (
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/guided"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Coarse points are off by about roughness long sides. Fine ones are sought
// within anchorBand times the limit on errors.
const roughness, anchorBand = 1.0 / 1500, 9

// Rematch matches two large sets under the geometry found on reduced copies of
// their photos, and estimates that geometry afresh. The rows of coarse are the
// inliers of the reduced pair, as x1, y1, x2, y2 in the pixels of a and b. Time
// grows with the number of frames, not with its square.
func (o Auto) Rematch(a, b *feature.Set, coarse [][4]float64) Result {
	e := o.begin(a, b, roughness*roughness)
	anchors, index := e.anchors(coarse), guided.NewIndex(e.Views, nil)
	f, _, ok := e.epipolar.Find(anchors, nil)
	if !ok || index == nil {
		return Result{}
	}
	band := anchorBand * e.limit
	return o.Estimate(a, b, index.FollowAnchors(guided.InBand(&f.RadialFundamental, band), anchors, band))
}

func (e *estimation) anchors(coarse [][4]float64) (anchors []twoview.Correspondence) {
	for _, c := range coarse {
		first, second := e.FromPixels(0).Apply(mat3.Vector{c[0], c[1], 1}), e.FromPixels(1).Apply(mat3.Vector{c[2], c[3], 1})
		if first.Norm()+second.Norm() < 10 {
			anchors = append(anchors, twoview.Correspondence{X1: first[0], Y1: first[1], X2: second[0], Y2: second[1], Weight: 1})
		}
	}
	return anchors
}
