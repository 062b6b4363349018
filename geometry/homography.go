package geometry

import (
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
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
	return Homography{MaxError: 1, Confidence: 0.999, MaxSamples: 50_000, MinInliers: mapperMinInliers}
}

// Estimate implements [Estimator].
func (o Homography) Estimate(a, b *feature.Set, matches []feature.Match) Result {
	v := pair.New(a, b)
	matches = v.Usable(matches)
	least := max(o.MinInliers, 4)
	if len(matches) < least {
		return Result{}
	}
	scorer := ransac.NewScorer(twoview.Projective, v.Correspondences(matches), v.Squared(o.MaxError))
	h := scorer.Search(o.Confidence, o.MaxSamples, ransac.NewSampler(o.Seed)).Matrix
	chosen := scorer.SymmetricInliers(h)
	inliers := v.OneToOne(matches, chosen, scorer.Errors(h))
	if len(inliers) < least {
		return Result{}
	}
	return Result{Kind: PlanarOrPanoramic, F: v.FundamentalInPixels(ransac.AnyFundamental(h)), H: v.HomographyInPixels(h), Confidence: 1, Inliers: inliers}
}
