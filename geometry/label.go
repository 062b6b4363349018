package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// labelSample is how many inliers decide the kind of a pair.
	labelSample = 256
	// panoramicShare of them must fit a turn: the rest may be a near object that shows a translation.
	panoramicShare = 0.95
	// flatError is the Sampson distance, in pixels, that equals COLMAP's 4 px in one photo.
	flatError = 4 / math.Sqrt2
)

// label returns the result for a geometry and its inliers.
func (e *estimation) label(f fit, inliers []feature.Match) Result {
	result := Result{Kind: Uncalibrated, F: e.fundamentalInPixels(f.F), Inliers: inliers}
	pairs := e.pairs(spaced(inliers, labelSample))
	limit := max(e.keep, e.squared(flatError))
	plane, lenses := e.planeThroughLenses(pairs, limit)
	share := float64(plane.inliers) / float64(len(pairs))
	if share <= planarShare {
		if essential, ok := e.essential(f, f.Straighten(pairs)); ok {
			result.Kind, result.E = Calibrated, Matrix(essential)
		}
		return result
	}
	h := plane.matrix
	result.H = e.homographyInPixels(h)
	result.Kind = e.flatKind(h, twoview.NewPoints(lenses.Straighten(pairs)).Select(nil, twoview.Projective, &h, limit))
	switch {
	case result.Kind != Panoramic:
	case share < panoramicShare:
		result.Kind = PlanarOrPanoramic
	default:
		// Without a translation, epipolar lines are arbitrary and check nothing.
		errors := twoview.NewPoints(lenses.Straighten(e.pairs(inliers))).Errors(twoview.Projective, &h)
		result.Inliers = pick(inliers, errors.Within(nil, 4*e.keep))
	}
	return result
}

// planeThroughLenses returns the dominant homography of the pairs and the bend,
// shared by both lenses, under which it holds. F cannot tell the bend of a flat pair.
func (e *estimation) planeThroughLenses(pairs []twoview.Pair, limit float64) (model, twoview.Epipoles) {
	const leastShare, firstStep, lastStep, worthwhile = 0.4, 0.04, 0.004, 1.03
	straight := dominantPlane(pairs, planarShare, limit, e.sampler)
	best, lenses := straight, twoview.Epipoles{}
	if !e.Distortion || float64(best.inliers) < leastShare*float64(len(pairs)) {
		return best, lenses
	}
	// Walk the bend while the plane gains, and turn back with a shorter step when it does not.
	members := twoview.NewPoints(pairs).Errors(twoview.Projective, &best.matrix).Within(nil, limit)
	for step, tries := -firstStep, 0; math.Abs(step) > lastStep && tries < 24; tries++ {
		next := twoview.Epipoles{Bend: [2]float64{lenses.Bend[0] + step, lenses.Bend[1] + step}}
		c := consensus{relation: twoview.Projective, points: twoview.NewPoints(next.Straighten(pairs)), limit: limit}
		if m := c.polish(c.evaluate(twoview.FitHomography(pick(c.points.Pairs, members)))); m.score > best.score {
			best, lenses = m, next
			members = c.points.Errors(twoview.Projective, &m.matrix).Within(members[:0], limit)
		} else {
			step *= -0.6
		}
	}
	if best.score < worthwhile*straight.score {
		return straight, twoview.Epipoles{}
	}
	return best, lenses
}

// essential returns the essential matrix for the stated lenses, if it holds
// nearly all of the pairs, as COLMAP asks of a calibrated pair.
func (e *estimation) essential(f fit, pairs []twoview.Pair) (mat3.Matrix, bool) {
	const calibratedShare = 0.95
	lenses, known := e.statedLenses()
	if !known {
		return mat3.Matrix{}, false
	}
	cameras, _ := twoview.NewCameras(f.F, lenses, nil, pairs).Refine(pairs, twoview.Loss{Scale: e.keep, Cutoff: 1, Trust: 1}, 20)
	calibrated := fit{Epipoles: cameras.Epipoles()}
	return cameras.Pose.Essential().Unit(), float64(len(calibrated.fitting(pairs, e.keep))) > calibratedShare*float64(len(pairs))
}

// flatKind tells a turn on the spot from a flat scene, for pairs that fit h.
func (e *estimation) flatKind(h mat3.Matrix, pairs []twoview.Pair) Kind {
	// Focal lengths, in long sides, from a wide lens to a moderate telephoto.
	const widest, longest, endless = 0.3, 3, 1000
	exact := make([]twoview.Pair, 0, 24)
	still := true
	for _, p := range spaced(pairs, cap(exact)) {
		p.X2, p.Y2 = twoview.Transfer(&h, p.X1, p.Y1)
		exact = append(exact, p)
		// A copy may have been resized.
		zoom := longSide(e.sets[1]) / longSide(e.sets[0])
		x, y := zoom*p.X1-p.X2, zoom*p.Y1-p.Y2
		still = still && x*x+y*y < e.keep
	}
	if still {
		return Panoramic
	}
	side := longSide(e.sets[0]) * e.pixel
	misfit := leastTurnMisfit(exact, widest*side, longest*side)
	// Through a long lens, a turn looks like a slide along a wall that faces the camera.
	ambiguous := turnMisfit(exact, endless) < e.keep
	if lens, known := e.statedLens(0); known {
		stated := leastTurnMisfit(exact, lens.Focal/1.1, lens.Focal*1.1)
		if ambiguous || stated < misfit {
			misfit = stated
		}
	}
	switch {
	case misfit < e.limit && !ambiguous:
		return Panoramic
	case misfit > 4*e.keep:
		return Planar
	}
	return PlanarOrPanoramic
}

// leastTurnMisfit minimises turnMisfit over a range of focal lengths.
func leastTurnMisfit(pairs []twoview.Pair, low, high float64) float64 {
	var misfit float64
	for range 12 {
		third := math.Cbrt(high / low)
		shorter, longer := turnMisfit(pairs, low*third), turnMisfit(pairs, high/third)
		if shorter < longer {
			high, misfit = high/third, shorter
		} else {
			low, misfit = low*third, longer
		}
	}
	return misfit
}

// turnMisfit returns the mean squared distance by which a camera of the given
// focal length, free to turn and to zoom, misses the pairs.
func turnMisfit(pairs []twoview.Pair, focal float64) float64 {
	rays := make([]pose.Rays, len(pairs))
	zoomed := focal
	for range 6 {
		// A turn keeps the angles between rays, which fixes the second focal length.
		var spread [2]float64
		for i, p := range pairs {
			rays[i] = pose.Rays{mat3.Vector{p.X1, p.Y1, focal}.Unit(), mat3.Vector{p.X2, p.Y2, zoomed}.Unit()}
			for side := range spread {
				chord := rays[i][side].Add(rays[i/2][side].Scale(-1))
				spread[side] += chord.Dot(chord)
			}
		}
		zoomed *= math.Sqrt(spread[1] / spread[0])
	}
	h := twoview.Lens{Focal: zoomed}.Calibration().Mul(pose.BestRotation(rays)).Mul(twoview.Lens{Focal: focal}.ToRay())
	var sum float64
	for _, p := range pairs {
		x, y := twoview.Transfer(&h, p.X1, p.Y1)
		sum += (x-p.X2)*(x-p.X2) + (y-p.Y2)*(y-p.Y2)
	}
	return sum / float64(len(pairs))
}
