// Package epipolar finds the most probable epipolar geometry of two photos,
// under priors on their cameras.
//
// Its tuned constants were chosen by stereo mAA on the five evaluation scenes:
// see docs/reference/geometry.md. Errors and limits are squared Sampson distances, lengths
// are in long sides, and costs are negative natural logarithms of odds.
package epipolar

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/geometry/internal/filter"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// MinInliers is the least support of a geometry: three more than a minimal sample.
const MinInliers = 10

// Options are those of geometry.Auto that have the same names.
type Options struct {
	MaxSamples                                                         int
	PROSAC, SPRT, PlaneTest, Refine, CameraPrior, Distortion, UseFocal bool
}

// Estimator serves one pair of photos.
type Estimator struct {
	Options
	views *pair.Views
	// limit is the largest error of an inlier.
	limit   float64
	sampler *ransac.Sampler
	priors  []prior
	// freeCost is the cost of a fundamental matrix under no prior.
	freeCost float64
}

// New returns an estimator whose inliers have errors up to limit.
func New(o Options, views *pair.Views, limit float64, sampler *ransac.Sampler) *Estimator {
	e := &Estimator{Options: o, views: views, limit: limit, sampler: sampler}
	e.setPriors()
	return e
}

// Find returns the most probable geometry of correspondences that are sorted best
// first. Doubtful ones count towards a geometry, but are drawn only off a
// dominant plane. The margin is its lead in log posterior over the best
// geometry with other epipoles, and infinite if none came near.
func (e *Estimator) Find(ranked, doubtful []twoview.Correspondence) (best Fit, margin float64, ok bool) {
	// otherEpipoles is the angle, in radians, from which epipoles mean another motion.
	const otherEpipoles = 0.25
	ranked = subset.Pick(ranked, filter.Distinct(ranked, pair.SameCorner*e.views.Pixel))
	if len(ranked) < MinInliers {
		return Fit{}, 0, false
	}
	shuffled := ransac.Shuffle(e.sampler, slices.Concat(ranked, doubtful), math.MaxInt)
	s := e.newSearch(ranked, shuffled)
	ransac.Run(s, e.MaxSamples)
	if e.PlaneTest || s.best.Inliers == 0 {
		s.recoverFromPlane()
	}
	r := e.newRefiner(shuffled, s.best.Inliers)
	best = impossible()
	var fits []Fit
	for _, m := range s.finalists() {
		f := r.selectPrior(twoview.RadialFundamental{F: m.Matrix})
		best, fits = likelier(best, f), append(fits, f)
	}
	if math.IsInf(best.logPosterior, -1) {
		return Fit{}, 0, false
	}
	margin = math.Inf(1)
	for _, f := range fits {
		if lead := best.logPosterior - f.logPosterior; lead < margin && !sameEpipoles(f.F, best.F, otherEpipoles) {
			margin = lead
		}
	}
	return r.addDistortion(best), margin, true
}

// Finish returns the most probable geometry of all correspondences, starting from f.
func (e *Estimator) Finish(f Fit, corrs []twoview.Correspondence) Fit {
	r := e.newRefiner(corrs, len(corrs))
	f = r.polish(f)
	if !e.Refine || f.Distortion != [2]float64{} {
		return f
	}
	if other := r.selectPrior(f.RadialFundamental); other.prior != f.prior && other.logPosterior > f.logPosterior {
		f = r.polish(other)
	}
	return f
}
