package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Calibration is the camera of a set. The zero value leaves that to the set's Intrinsics.
type Calibration struct {
	Camera camera.Camera
	// ToCamera is the affine map, as two rows, from the set's pixels to the
	// camera's. It may scale, turn and mirror. Zero means that they are the same.
	ToCamera [6]float64
}

// WithCameras is an [Estimator] for two photos whose lenses are known.
//
// Perspective photos are undistorted and handed to Estimator. A pair with a
// fisheye or a sphere is estimated on rays, by Estimator if that is an [Auto]
// and else by the default one. Either way F and H hold for ideal pixels, as
// [camera.Camera.Matrix] defines them, so K2ᵀ·F·K1 is the essential matrix of the rays.
type WithCameras struct {
	Estimator Estimator
	A, B      Calibration
}

// Estimate implements [Estimator].
func (w WithCameras) Estimate(a, b *feature.Set, matches []feature.Match) Result {
	if w.onRays() {
		return w.auto().estimateWith(a, b, matches, w.newRayFitter)
	}
	estimator := w.Estimator
	if _, isAuto := estimator.(Auto); isAuto {
		estimator = w.auto()
	}
	return w.inIdealPixels(estimator.Estimate(w.A.undistort(a), w.B.undistort(b), matches))
}

// Rematch is [Auto.Rematch] through the lenses.
func (w WithCameras) Rematch(a, b *feature.Set, coarse [][4]float64) Result {
	if w.onRays() {
		return w.rematchOnRays(a, b, coarse)
	}
	toA, toB := w.A.undistorter(), w.B.undistorter()
	undistorted := make([][4]float64, len(coarse))
	for i, c := range coarse {
		undistorted[i][0], undistorted[i][1] = toA(c[0], c[1])
		undistorted[i][2], undistorted[i][3] = toB(c[2], c[3])
	}
	return w.inIdealPixels(w.auto().Rematch(w.A.undistort(a), w.B.undistort(b), undistorted))
}

func (w WithCameras) onRays() bool {
	return !w.A.Camera.Model.IsPerspective() || !w.B.Camera.Model.IsPerspective()
}

func (w WithCameras) auto() Auto {
	o, isAuto := w.Estimator.(Auto)
	if !isAuto {
		o = NewAuto()
	}
	o.Distortion = o.Distortion && (!w.A.known() || !w.B.known())
	return o
}

// inIdealPixels takes a result for the square pixels of undistorted sets.
func (w WithCameras) inIdealPixels(r Result) Result {
	var toSquare [2]mat3.Matrix
	for side, c := range [2]Calibration{w.A, w.B} {
		if toSquare[side] = mat3.Identity(); c.known() {
			toSquare[side] = intrinsicMatrix(c.intrinsics()).Mul(c.matrix().Inverse())
		}
	}
	r.F = Matrix(toSquare[1].T().Mul(mat3.Matrix(r.F)).Mul(toSquare[0]).Unit())
	r.H = Matrix(toSquare[1].Inverse().Mul(mat3.Matrix(r.H)).Mul(toSquare[0]))
	return r
}

func intrinsicMatrix(k feature.Intrinsics) mat3.Matrix {
	return pose.Calibration(k.Focal, k.Focal, k.CX, k.CY)
}

func (c Calibration) known() bool { return c.Camera.Focal() > 0 }

// frames returns the map from the set's pixels to the camera's, and that from
// the camera's rays to the set's. The two photos of a pair agree on which way
// is left only in their sets' frames.
func (c Calibration) frames() (toCamera, turn mat3.Matrix) {
	if c.ToCamera == [6]float64{} {
		return mat3.Identity(), mat3.Identity()
	}
	t := c.ToCamera
	sx, sy := math.Hypot(t[0], t[3]), math.Hypot(t[1], t[4])
	return mat3.Matrix{t[0], t[1], t[2], t[3], t[4], t[5], 0, 0, 1}, mat3.Matrix{t[0] / sx, t[3] / sx, 0, t[1] / sy, t[4] / sy, 0, 0, 0, 1}
}

// matrix returns K for the set's pixels.
func (c Calibration) matrix() mat3.Matrix {
	toCamera, turn := c.frames()
	return toCamera.Inverse().Mul(c.Camera.Matrix()).Mul(turn.T())
}

func (c Calibration) intrinsics() feature.Intrinsics {
	k := c.matrix()
	return feature.Intrinsics{Focal: (k[0] + k[4]) / 2, CX: k[2], CY: k[5]}
}

// directions returns the map from the set's pixels to unit rays.
func (c Calibration) directions() func(x, y float64) mat3.Vector {
	t, turn := c.frames()
	return func(x, y float64) mat3.Vector {
		return turn.Apply(c.Camera.Ray(t[0]*x+t[1]*y+t[2], t[3]*x+t[4]*y+t[5]))
	}
}

func (c Calibration) rays() func(x, y float64) bearing.Ray {
	direction, pixel := c.directions(), 1/c.intrinsics().Focal
	if c.Camera.Model == camera.Equirectangular {
		// Keypoints are no surer where the projection stretches them.
		return func(x, y float64) bearing.Ray { return bearing.Isotropic(direction(x, y), pixel) }
	}
	return func(x, y float64) bearing.Ray { return bearing.Through(direction, x, y) }
}

// undistorter returns the map to the pixels of a pinhole with c's intrinsics.
func (c Calibration) undistorter() func(x, y float64) (float64, float64) {
	if !c.known() {
		return func(x, y float64) (float64, float64) { return x, y }
	}
	direction, k := c.directions(), c.intrinsics()
	return func(x, y float64) (float64, float64) {
		ray := direction(x, y)
		return k.CX + k.Focal*ray[0]/ray[2], k.CY + k.Focal*ray[1]/ray[2]
	}
}

// undistort moves the frames but keeps their shapes, which need only be roughly right.
func (c Calibration) undistort(set *feature.Set) *feature.Set {
	if !c.known() {
		return set
	}
	pinhole, undistorted := *set, c.undistorter()
	pinhole.Intrinsics, pinhole.Frames = c.intrinsics(), make([]feature.Frame, len(set.Frames))
	for i, f := range set.Frames {
		x, y := undistorted(float64(f.X), float64(f.Y))
		pinhole.Frames[i] = feature.Frame{X: float32(x), Y: float32(y), A: f.A}
	}
	return &pinhole
}
