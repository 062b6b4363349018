package pipeline

import (
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
)

// view is one photo of a pair.
type view struct {
	// coarse is what is matched first. final is the same, unless the photo is
	// matched coarse to fine.
	coarse, final *store.Features
	// intrinsics are in stored pixels.
	intrinsics feature.Intrinsics
}

// relate runs the stages from two photos' features to their geometry. It
// starts from the tentative matches if they are known.
func (e *engine) relate(a, b view, known *store.Tentative) (*store.Tentative, *store.Verified) {
	clock := e.tally.stopwatch()
	tentative := known
	if known == nil {
		tentative = &store.Tentative{TentativeHeader: e.vote(a.coarse, b.coarse)}
	}
	if tentative.Screened {
		clock.lap(timeOrient)
		return tentative, &store.Verified{}
	}
	setA, setB := aligned(a.coarse, b.coarse, tentative.Turn)
	setA, setB = a.calibrated(setA, a.coarse), b.calibrated(setB, b.coarse)
	clock.lap(timeOrient)
	if known == nil {
		tentative.Matches = e.Matcher.Match(setA, setB)
		clock.lap(timeMatch)
		for _, filter := range e.Filters {
			tentative.Matches = filter.Filter(setA, setB, tentative.Matches)
		}
		clock.lap(timeFilter)
	}
	if e.Estimator == nil {
		return tentative, &store.Verified{}
	}

	defer clock.lap(timeGeometry)
	result := e.Estimator.Estimate(setA, setB, tentative.Matches)
	if len(result.Inliers) > 0 && (a.reduced() || b.reduced()) {
		result = e.rematch(a, b, tentative.Turn, result.Inliers)
	}
	return tentative, &store.Verified{
		VerifiedHeader: store.VerifiedHeader{Label: uint8(labels[result.Kind]), F: result.F, H: result.H},
		Inliers:        result.Inliers,
	}
}

// rematch matches the full-size features of two photos, guided by the inliers
// of the reduced ones.
func (e *engine) rematch(a, b view, turn int16, inliers []feature.Match) geometry.Result {
	guides := make([][4]float64, len(inliers))
	for i, m := range inliers {
		guides[i][0], guides[i][1] = a.finalPosition(m.A)
		guides[i][2], guides[i][3] = b.finalPosition(m.B)
	}
	estimator, isAuto := e.Estimator.(geometry.Auto)
	if !isAuto {
		estimator = geometry.NewAuto()
		estimator.Seed = e.config.Seed
	}
	setA, setB := aligned(a.final, b.final, turn)
	return estimator.Rematch(a.calibrated(setA, a.final), b.calibrated(setB, b.final), guides)
}

func (v view) reduced() bool { return v.coarse.ToStored != v.final.ToStored }

// finalPosition gives a coarse keypoint in the pixels of the final features.
func (v view) finalPosition(keypoint int32) (x, y float64) {
	frame := v.coarse.Upright.Frames[keypoint]
	return affine(v.coarse.ToStored).then(affine(v.final.ToStored).inverse()).point(float64(frame.X), float64(frame.Y))
}

// calibrated copies a set, which other pairs share, to add the intrinsics in
// the working pixels of the features that it comes from.
func (v view) calibrated(set *feature.Set, from *store.Features) *feature.Set {
	copied := *set
	copied.Intrinsics = affine(from.ToStored).inverse().intrinsics(v.intrinsics)
	return &copied
}

var labels = map[geometry.Kind]colmap.Config{
	geometry.Calibrated:        colmap.Calibrated,
	geometry.Uncalibrated:      colmap.Uncalibrated,
	geometry.Planar:            colmap.Planar,
	geometry.Panoramic:         colmap.Panoramic,
	geometry.PlanarOrPanoramic: colmap.PlanarOrPanoramic,
	geometry.Watermark:         colmap.Watermark,
}
