package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/filter"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
)

// Evidence is what the confidence of [Auto] rests on. Matches within a patch of
// each other count once, and those that guided matching added do not count.
type Evidence struct {
	// Clear counts the inliers that pass a strict ratio test.
	Clear int
	// Outliers counts the coherent matches that do not fit. They measure how
	// readily the photos match falsely, as two walls of one building do.
	Outliers int
	// Margin is the lead in log posterior over the best geometry with other epipoles, up to 30.
	Margin float64
}

// confidence is a logistic regression, fitted on the training photos by bench/confidence/fit.py.
func (v Evidence) confidence() float64 {
	const bias, perClear, perOutliers, perMargin = -0.47, 1.42, -1.08, 0.30
	logOdds := bias + perClear*math.Log1p(float64(v.Clear)) + perOutliers*math.Log1p(float64(v.Outliers)) + perMargin*math.Log1p(v.Margin)
	return 1 / (1 + math.Exp(-logOdds))
}

func (e *estimation) evidence(margin float64, coherent, inliers []feature.Match) Evidence {
	// A patch reaches this many pixels, and in tiny photos this many long sides.
	const patchRadius, widestPatch = 22.0, 0.035
	const mostMargin = 30
	distinct := func(matches []feature.Match) []feature.Match {
		return subset.Pick(matches, filter.Distinct(e.Correspondences(matches), min(patchRadius*e.Pixel, widestPatch)))
	}
	coherent = distinct(coherent)
	return Evidence{
		Clear:    len(distinct(clearOnly(inliers))),
		Outliers: len(coherent) - e.fitter.agreeing(coherent, e.keep),
		Margin:   max(0, min(mostMargin, margin)),
	}
}

func clearOnly(matches []feature.Match) []feature.Match {
	return subset.Without(matches, func(m feature.Match) bool { return float64(m.Score) > clearScore })
}
