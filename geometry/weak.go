package geometry

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/filter"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/coherence"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/grid"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// Matches within placeRadius pixels rest on much the same patch, and count
	// as one place. In tiny photos the radius is widestPlace long sides.
	placeRadius, widestPlace = 22.0, 0.035
	// A pair passes if its coherent matches agree in clearMajority more places than they dissent.
	clearMajority = 15
	// Otherwise its inliers must hold fewestPlaces, and one connected piece of
	// them fewestInPiece, plus perDissent for each dissenting place.
	fewestPlaces              = 30
	fewestInPiece, perDissent = 10.0, 0.25
	// A contested geometry must also hold fewestClear matches that had a clear winner.
	fewestClear, clearMargin = 8, 8.0
)

// weak reports whether inliers are too few to rule out chance or a look-alike.
// Coherent matches that the geometry leaves out dissent: they measure how readily these two
// photos match falsely, as different walls of one building do. There only the
// windows match, while a true overlap is also matched between them.
func (e *estimation) weak(margin float64, inliers, coherent []feature.Match) bool {
	radius := min(placeRadius*e.Pixel, widestPlace)
	places, pairs := e.Correspondences(inliers), subset.Pick(coherent, filter.Distinct(e.Correspondences(coherent), radius))
	places = subset.Pick(places, filter.Distinct(places, radius))
	support, agreeing := len(places), e.fitter.agreeing(pairs, e.keep)
	dissent := len(pairs) - agreeing
	switch {
	case agreeing >= clearMajority+dissent:
		return false
	case support < fewestPlaces, margin < clearMargin && countClear(inliers) < fewestClear:
		return true
	case !e.Coherence:
		return e.byChance(agreeing, len(pairs))
	}
	return float64(largestPiece(places, radius)) < fewestInPiece+perDissent*float64(dissent)
}

func countClear(matches []feature.Match) (count int) {
	for _, m := range matches {
		if float64(m.Score) <= clearScore {
			count++
		}
	}
	return count
}

// byChance reports whether some sample of total random matches is expected to
// gather this many inliers: the a contrario test of Moisan and Stival (2004).
func (e *estimation) byChance(inliers, total int) bool {
	const sample = 7
	if inliers <= sample {
		return true
	}
	// A band along the diagonal covers this share of a photo of 3:2.
	share := min(1, 2*math.Sqrt(2*e.keep)*1.8)
	tail := mathext.RegIncBeta(float64(inliers-sample), float64(total-inliers+1), share)
	return math.Log(tail)+math.Log(3)+sample*math.Log(float64(total))-math.Log(5040) > 0
}

// largestPiece returns the size of the largest set of places that are linked,
// in both photos, by steps of a few radii.
func largestPiece(places []twoview.Correspondence, radius float64) (largest int) {
	const step, largestZoom = 2.5, 2
	reach := step * radius
	index, seen := grid.OfFirst(places, reach), make([]bool, len(places))
	var piece []int32
	for start := range places {
		if seen[start] {
			continue
		}
		piece, seen[start] = append(piece[:0], int32(start)), true
		for next := 0; next < len(piece); next++ {
			p := &places[piece[next]]
			for _, near := range index.Near(p.X1, p.Y1, reach) {
				if _, second := coherence.SquaredSteps(p, &places[near.Index]); !seen[near.Index] && second < largestZoom*largestZoom*reach*reach {
					piece, seen[near.Index] = append(piece, near.Index), true
				}
			}
		}
		largest = max(largest, len(piece))
	}
	return largest
}

// confidence grows with the coherent inliers and falls with the coherent outliers.
func (e *estimation) confidence(margin float64, inliers, coherent []feature.Match) float64 {
	distinct := subset.Pick(coherent, filter.Distinct(e.Correspondences(coherent), min(placeRadius*e.Pixel, widestPlace)))
	in := float64(e.fitter.agreeing(distinct, e.keep))
	odds := math.Pow(in/12, 4) / math.Pow(1+(float64(len(distinct))-in)/8, 2)
	if e.weak(margin, inliers, coherent) {
		return min(odds/(1+odds), 0.9*Confident)
	}
	return max(odds/(1+odds), Confident)
}
