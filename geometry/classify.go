package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/epipolar"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// classifySample is how many inliers decide the kind of a pair.
	classifySample = 256
	// As in COLMAP, a pair is flat if a homography holds over planarShare of its
	// inliers, and calibrated if an essential matrix holds over calibratedShare.
	planarShare, calibratedShare = 0.8, 0.95
	// panoramicShare of them must fit a pure rotation: the rest may be a near object that shows a translation.
	panoramicShare = 0.95
	// flatError is the Sampson distance, in pixels, that equals COLMAP's 4 px in one photo.
	flatError = 4 / math.Sqrt2
)

// classify returns the result for a geometry and its inliers.
func (e *estimation) classify(f epipolar.Fit, inliers []feature.Match) Result {
	result := Result{Kind: Uncalibrated, F: e.FundamentalInPixels(f.F), Inliers: inliers}
	for side, k := range f.Distortion {
		result.Distortion[side] = k * e.Squared(1)
	}
	corrs := e.Correspondences(subset.Spaced(inliers, classifySample))
	limit := max(e.keep, e.Squared(flatError))
	plane, radial := e.distortedPlane(corrs, limit)
	share := float64(plane.Inliers) / float64(len(corrs))
	if share <= planarShare {
		if essential, ok := e.essential(f, f.Undistort(corrs)); ok {
			result.Kind, result.E = Calibrated, Matrix(essential)
		}
		return result
	}
	h := plane.Matrix
	result.H = e.HomographyInPixels(h)
	result.Kind = e.flatKind(h, twoview.NewPoints(radial.Undistort(corrs)).Select(nil, twoview.Projective, &h, limit))
	switch {
	case result.Kind != Panoramic:
	case share < panoramicShare:
		result.Kind = PlanarOrPanoramic
	default:
		// Without a translation, epipolar lines are arbitrary and check nothing.
		errors := twoview.NewPoints(radial.Undistort(e.Correspondences(inliers))).Errors(twoview.Projective, &h)
		result.Inliers = subset.Pick(inliers, errors.Within(nil, 4*e.keep))
	}
	return result
}

// distortedPlane returns the dominant homography and the radial distortion, shared
// by both photos, under which it holds. F cannot tell the distortion of a flat pair.
func (e *estimation) distortedPlane(corrs []twoview.Correspondence, limit float64) (ransac.Model, twoview.RadialFundamental) {
	// Distortion is sought for a plane with minShare of the inliers, in steps of the
	// coefficient from firstStep to lastStep. It must raise the score by the factor minGain.
	const minShare, firstStep, lastStep, minGain = 0.4, 0.04, 0.004, 1.03
	pinhole := ransac.QuickPlane(corrs, planarShare, limit, e.sampler)
	best, radial := pinhole, twoview.RadialFundamental{}
	if !e.Distortion || float64(best.Inliers) < minShare*float64(len(corrs)) {
		return best, radial
	}
	// Go on while the plane gains, and reverse with a shorter step when it does not.
	members := twoview.NewPoints(corrs).Errors(twoview.Projective, &best.Matrix).Within(nil, limit)
	for step, tries := -firstStep, 0; math.Abs(step) > lastStep && tries < 24; tries++ {
		next := twoview.RadialFundamental{Distortion: [2]float64{radial.Distortion[0] + step, radial.Distortion[1] + step}}
		scorer := ransac.NewScorer(twoview.Projective, next.Undistort(corrs), limit)
		if m := scorer.Polish(scorer.Evaluate(twoview.FitHomography(subset.Pick(scorer.Points.All, members)))); m.Score > best.Score {
			best, radial = m, next
			members = scorer.Errors(m.Matrix).Within(members[:0], limit)
		} else {
			step *= -0.6
		}
	}
	if best.Score < minGain*pinhole.Score {
		return pinhole, twoview.RadialFundamental{}
	}
	return best, radial
}

// essential returns the essential matrix for the stated intrinsics, if it holds nearly all inliers.
func (e *estimation) essential(f epipolar.Fit, inliers []twoview.Correspondence) (mat3.Matrix, bool) {
	intrinsics, known := e.epipolar.BothStated()
	if !known {
		return mat3.Matrix{}, false
	}
	cameras, _ := twoview.NewCameras(f.F, intrinsics, nil, inliers).Refine(inliers, twoview.Loss{Scale: e.keep, Cutoff: 1, Weight: 1}, 20)
	calibrated := epipolar.Fit{RadialFundamental: cameras.RadialFundamental()}
	return cameras.Pose.Essential().Unit(), float64(len(calibrated.Within(inliers, e.keep))) > calibratedShare*float64(len(inliers))
}

// flatKind tells a pure rotation from a flat scene, for correspondences that fit h.
func (e *estimation) flatKind(h mat3.Matrix, corrs []twoview.Correspondence) Kind {
	// Focal lengths, in long sides, from a wide lens to a moderate telephoto.
	const widest, longest, endless = 0.3, 3, 1000
	exact := make([]twoview.Correspondence, 0, 24)
	// A copy may have been resized.
	copied, zoom := true, e.LongSide(1)/e.LongSide(0)
	for _, p := range subset.Spaced(corrs, cap(exact)) {
		p.X2, p.Y2 = twoview.Transfer(&h, p.X1, p.Y1)
		exact = append(exact, p)
		x, y := zoom*p.X1-p.X2, zoom*p.Y1-p.Y2
		copied = copied && x*x+y*y < e.keep
	}
	if copied {
		return Panoramic
	}
	rotationError := func(minFocal, maxFocal float64) float64 {
		return twoview.PureRotation{Focal: [2]float64{minFocal, maxFocal}}.Fit(exact).MeanSquared
	}
	side := e.LongSide(0) * e.Pixel
	misfit := rotationError(widest*side, longest*side)
	// Through a long lens, a rotation looks like a slide along a wall that faces the camera.
	ambiguous := rotationError(endless, endless) < e.keep
	if k, known := e.epipolar.Stated(0); known {
		if stated := rotationError(k.Focal/1.1, k.Focal*1.1); ambiguous || stated < misfit {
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
