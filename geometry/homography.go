package geometry

import (
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Homography estimates the map between two photos of a flat scene, or two taken
// from one spot, by locally optimised RANSAC. Pairs are PlanarOrPanoramic.
type Homography struct {
	// MaxError is the largest Sampson distance of an inlier, in pixels.
	MaxError float64
	// Confidence is the probability of having found the best model at which sampling stops.
	Confidence float64
	// MaxSamples stops the sampling where the confidence is not reached.
	MaxSamples int
	// MinInliers is the fewest inliers that verify a pair.
	MinInliers int
	// Seed fixes the sampling.
	Seed uint64
}

// NewHomography returns the defaults.
func NewHomography() Homography {
	return Homography{MaxError: 1, Confidence: 0.999, MaxSamples: 50_000, MinInliers: fewestInliers}
}

// Estimate implements [Estimator].
func (o Homography) Estimate(a, b *feature.Set, matches []feature.Match) Result {
	v := newViews(a, b)
	matches = v.usable(matches)
	least := max(o.MinInliers, 4)
	if len(matches) < least {
		return Result{}
	}
	c := &consensus{
		relation: twoview.Projective, points: twoview.NewPoints(v.pairs(matches)),
		limit: v.squared(o.MaxError), sampler: newSampler(o.Seed),
	}
	c.search(o.Confidence, o.MaxSamples, nil)
	h := c.best.matrix
	chosen := c.symmetricInliers(h)
	inliers := v.oneToOne(matches, chosen, c.points.Errors(twoview.Projective, &h))
	if len(inliers) < least {
		return Result{}
	}
	return Result{Kind: PlanarOrPanoramic, F: v.fundamentalInPixels(anyFundamental(h)), H: v.homographyInPixels(h), Inliers: inliers}
}

// anyFundamental returns one of the many fundamental matrices that fit all pairs which fit h.
func anyFundamental(h mat3.Matrix) mat3.Matrix { return mat3.Vector{1, 0, 0}.Skew().Mul(h).Unit() }
