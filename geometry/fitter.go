package geometry

import (
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/epipolar"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/guided"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// fitter finds and holds the geometry of a pair, in pixels or on rays. Limits
// are on squared errors, in the unit of the pair's views.
type fitter interface {
	// find is as [epipolar.Estimator.Find].
	find(trusted, doubtful []feature.Match) (margin float64, ok bool)
	// finish refines the geometry on all matches.
	finish(matches []feature.Match)
	// within returns the indices of the inliers, and the errors of all matches.
	within(matches []feature.Match, limit float64) ([]int, twoview.Errors)
	// agreeing counts the matches that fit, with no allowance for the lens.
	agreeing(matches []feature.Match, limit float64) int
	fits(band float64) guided.Fits
	classify(inliers []feature.Match) Result
}

// pixelFitter finds a fundamental matrix, with radial distortion.
type pixelFitter struct {
	*estimation
	best epipolar.Fit
}

func newPixelFitter(e *estimation) fitter { return &pixelFitter{estimation: e} }

func (f *pixelFitter) find(trusted, doubtful []feature.Match) (margin float64, ok bool) {
	corrs := f.Weighted(slices.Concat(trusted, doubtful))
	f.best, margin, ok = f.epipolar.Find(corrs[:len(trusted)], corrs[len(trusted):])
	return margin, ok
}

func (f *pixelFitter) finish(matches []feature.Match) {
	f.best = f.epipolar.Finish(f.best, f.Weighted(matches))
}

func (f *pixelFitter) within(matches []feature.Match, limit float64) ([]int, twoview.Errors) {
	return f.best.Inliers(f.Correspondences(matches), limit)
}

func (f *pixelFitter) agreeing(matches []feature.Match, limit float64) int {
	return len(f.best.Within(f.Correspondences(matches), limit))
}

func (f *pixelFitter) fits(band float64) guided.Fits {
	return guided.InBand(&f.best.RadialFundamental, band)
}

func (f *pixelFitter) classify(inliers []feature.Match) Result {
	return f.estimation.classify(f.best, inliers)
}
