package chain

import (
	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
)

// View is one photo of a pair.
type View struct {
	// Coarse is what is matched first. Final is the same, unless the photo is
	// matched coarse to fine.
	Coarse, Final *result.Features
	// Intrinsics are in stored pixels.
	Intrinsics feature.Intrinsics
	// Lens is the photo's camera, if that is known to be more than its Intrinsics.
	Lens camera.Camera
}

// throughLenses returns the estimator for two photos' features, and false if
// their intrinsics say all that is known.
func throughLenses(e geometry.Estimator, a, b View, fromA, fromB *result.Features) (geometry.WithCameras, bool) {
	return geometry.WithCameras{
		Estimator: e,
		A:         geometry.Calibration{Camera: a.Lens, ToCamera: fromA.ToStored},
		B:         geometry.Calibration{Camera: b.Lens, ToCamera: fromB.ToStored},
	}, a.Lens != camera.Camera{} || b.Lens != camera.Camera{}
}

// coarseSets returns the sets that are matched: aligned, and with their intrinsics.
func coarseSets(a, b View, alignment int16) (*feature.Set, *feature.Set) {
	setA, setB := aligned(a.Coarse, b.Coarse, alignment)
	return a.calibrated(setA, a.Coarse), b.calibrated(setB, b.Coarse)
}

// rematch matches the full-size features of two photos, guided by the inliers
// of the reduced ones.
func (c *Chain) rematch(a, b View, alignment int16, inliers []feature.Match) geometry.Result {
	guides := make([][4]float64, len(inliers))
	for i, m := range inliers {
		guides[i][0], guides[i][1] = a.finalPosition(m.A)
		guides[i][2], guides[i][3] = b.finalPosition(m.B)
	}
	estimator, isAuto := c.Estimator.(geometry.Auto)
	if !isAuto {
		estimator = geometry.NewAuto()
		estimator.Seed = c.config.Seed
	}
	setA, setB := aligned(a.Final, b.Final, alignment)
	setA, setB = a.calibrated(setA, a.Final), b.calibrated(setB, b.Final)
	if withCameras, needed := throughLenses(estimator, a, b, a.Final, b.Final); needed {
		return withCameras.Rematch(setA, setB, guides)
	}
	return estimator.Rematch(setA, setB, guides)
}

func (v View) reduced() bool { return v.Coarse.ToStored != v.Final.ToStored }

// finalPosition gives a coarse keypoint in the pixels of the final features.
func (v View) finalPosition(keypoint int32) (x, y float64) {
	frame := v.Coarse.Upright.Frames[keypoint]
	return Affine(v.Coarse.ToStored).then(Affine(v.Final.ToStored).inverse()).point(float64(frame.X), float64(frame.Y))
}

// calibrated copies a set, which other pairs share, to add the intrinsics in
// the working pixels of the features that it comes from.
func (v View) calibrated(set *feature.Set, from *result.Features) *feature.Set {
	copied := *set
	copied.Intrinsics = Affine(from.ToStored).inverse().intrinsics(v.Intrinsics)
	return &copied
}
