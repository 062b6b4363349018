// Package guided finds matches among the frames that a known geometry allows.
//
// Its tuned constants were chosen by stereo mAA on the five evaluation scenes:
// see docs/reference/geometry.md.
package guided

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/grid"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Index finds frames by position and compares their descriptors.
type Index struct {
	views *pair.Views
	grids [2]*grid.Grid
	// similar is the squared distance below which two descriptors look alike.
	similar float64
}

// NewIndex learns from the matches, if any, what similar means for this kind
// of descriptor. It returns nil if the sets have none that can be compared.
func NewIndex(v *pair.Views, matches []feature.Match) *Index {
	// Similar descriptors are at most this share of the way from the median
	// squared distance of matched ones to that of unrelated ones.
	const similarShare = 0.4
	a, b := v.Sets[0], v.Sets[1]
	if !nearest.Comparable(a.Descriptors, b.Descriptors) || len(a.Frames) == 0 || len(b.Frames) == 0 ||
		a.Descriptors.Len() < len(a.Frames) || b.Descriptors.Len() < len(b.Frames) {
		return nil
	}
	x := &Index{views: v}
	for side, set := range v.Sets {
		x.grids[side] = grid.New(len(set.Frames), x.spacing(side), func(i int) (float64, float64) { return v.Position(side, int32(i)) })
	}
	var matched, unrelated []float64
	sampler := ransac.NewSampler(0)
	for _, m := range subset.Spaced(matches, 200) {
		matched = append(matched, x.distance(m.A, m.B))
		unrelated = append(unrelated, x.distance(m.A, int32(sampler.Below(len(b.Frames)))))
	}
	if len(matches) > 0 {
		near, far := subset.Median(matched), subset.Median(unrelated)
		x.similar = near + similarShare*(far-near)
	}
	return x
}

// spacing is the distance between a set's frames, were they spread over a square photo.
func (x *Index) spacing(side int) float64 {
	return x.views.LongSide(side) * x.views.Pixel / math.Sqrt(float64(len(x.views.Sets[side].Frames)))
}

// distance returns the squared distance between the descriptors of two frames.
func (x *Index) distance(a, b int32) float64 {
	sets := &x.views.Sets
	return float64(nearest.Squared(sets[0].Descriptors.Row(int(a)), sets[1].Descriptors.Row(int(b))))
}

// SimilarNear reports whether a frame of one photo has a similar one within
// radius of (u, v) in the other.
func (x *Index) SimilarNear(side int, frame int32, u, v, radius float64) bool {
	for _, near := range x.grids[1-side].Near(u, v, radius) {
		if ends := [2]int32{frame, near.Index}; x.distance(ends[side], ends[1-side]) < x.similar {
			return true
		}
	}
	return false
}

// Fits reports whether a frame of each photo fit the geometry.
type Fits func(a, b grid.Point) bool

// InBand accepts the frames whose squared Sampson distance is at most band.
func InBand(g *twoview.RadialFundamental, band float64) Fits {
	return func(a, b grid.Point) bool {
		p := twoview.Correspondence{X1: float64(a.X), Y1: float64(a.Y), X2: float64(b.X), Y2: float64(b.Y), Weight: 1}
		return g.Error(&p) <= band
	}
}

// nearestFitting returns the nearest neighbour of a among the frames of the window
// that fit. The distance is limit if none comes below that.
func (x *Index) nearestFitting(fits Fits, a grid.Point, window []grid.Point, limit float64) (best grid.Point, distance float64) {
	for _, b := range window {
		if fits(a, b) {
			if d := x.distance(a.Index, b.Index); d < limit {
				best, limit = b, d
			}
		}
	}
	return best, limit
}

// secondNearest returns the least distance from a to a frame of the window that
// is not another detection of the corner at best.
func (x *Index) secondNearest(a, best grid.Point, window []grid.Point) float64 {
	least, apart := math.Inf(1), float32(x.views.Squared(pair.SameCorner))
	for _, b := range window {
		if dx, dy := b.X-best.X, b.Y-best.Y; dx*dx+dy*dy > apart {
			least = min(least, x.distance(a.Index, b.Index))
		}
	}
	return least
}
