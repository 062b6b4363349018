package geometry

import (
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// DEGENSAC estimates a fundamental matrix even where most matches lie on one
// plane (Chum, Werner and Matas, 2005). Pairs are Uncalibrated or PlanarOrPanoramic.
type DEGENSAC struct {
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

// NewDEGENSAC returns the defaults.
func NewDEGENSAC() DEGENSAC {
	return DEGENSAC{MaxError: 0.5, Confidence: 0.9999, MaxSamples: 100_000, MinInliers: mapperMinInliers}
}

// Estimate implements [Estimator].
func (d DEGENSAC) Estimate(a, b *feature.Set, matches []feature.Match) Result {
	v := pair.New(a, b)
	matches = v.Usable(matches)
	least := max(d.MinInliers, 8)
	if len(matches) < least {
		return Result{}
	}
	corrs, limit, sampler := v.Correspondences(matches), v.Squared(d.MaxError), ransac.NewSampler(d.Seed)
	scorer := ransac.NewScorer(twoview.Epipolar, corrs, limit)
	best := scorer.Search(d.Confidence, d.MaxSamples, sampler)
	if best.Inliers == 0 {
		// Exact matches of one plane give no sample of full rank.
		best.Matrix = ransac.AnyFundamental(ransac.DominantPlane(corrs, planarShare, limit, sampler).Matrix)
	}
	f := scorer.Polish(scorer.Evaluate(best.Matrix)).Matrix
	chosen := scorer.SymmetricInliers(f)
	inliers := v.OneToOne(matches, chosen, scorer.Errors(f))
	if len(inliers) < least {
		return Result{}
	}
	result := Result{Kind: Uncalibrated, F: v.FundamentalInPixels(f), Confidence: 1, Inliers: inliers}
	plane := ransac.DominantPlane(v.Correspondences(inliers), planarShare, ransac.OnPlane*limit, sampler)
	if float64(plane.Inliers) > planarShare*float64(len(inliers)) {
		result.Kind, result.H = PlanarOrPanoramic, v.HomographyInPixels(plane.Matrix)
	}
	return result
}
