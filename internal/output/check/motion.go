package check

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// tolerance is the error of a match that lenses and noise explain, as a
	// share of the photo's longer side.
	tolerance = 0.004
	// mostForward is the mapper's init_max_forward_motion.
	mostForward = 0.95
)

// view is a camera as the mapper will first take it.
type view struct {
	colmap.Camera
	feature.Intrinsics
}

func newView(camera colmap.Camera) view {
	v := view{camera, camera.Intrinsics()}
	if v.Focal == 0 {
		v.Camera = colmap.NewCamera(colmap.SimpleRadial, max(1, camera.Width), max(1, camera.Height), 0)
		v.Intrinsics = v.Camera.Intrinsics()
	}
	return v
}

func (v *view) side() float64 { return float64(max(v.Width, v.Height)) }

func (v *view) calibration() mat3.Matrix { return pose.Calibration(v.Focal, v.Focal, v.CX, v.CY) }

func (v *view) ray(x, y float64) mat3.Vector { return mat3.Vector{x - v.CX, y - v.CY, v.Focal} }

func rays(points [][4]float64, a, b view) []pose.Rays {
	all := make([]pose.Rays, len(points))
	for i, p := range points {
		all[i] = pose.Rays{a.ray(p[0], p[1]), b.ray(p[2], p[3])}
	}
	return all
}

// motion is how the camera moved between two photos.
type motion struct {
	// pureRotation is set if it stayed on one spot.
	pureRotation bool
	// nearRotation is set if a pure rotation explains the matches to within a few pixels.
	nearRotation bool
	// parallax is in degrees.
	parallax float64
	// forward is set if it moved along its axis.
	forward bool
}

// findMotion, like the mapper, trusts the inliers but no stored matrix.
func findMotion(points [][4]float64, a, b view) motion {
	if len(points) < readInliers {
		return motion{}
	}
	maxError := tolerance * max(a.side(), b.side())
	setA, setB, matches := asSets(points, a, b)
	planeFinder := geometry.NewHomography()
	planeFinder.MaxError, planeFinder.MaxSamples = maxError, 100
	plane := planeFinder.Estimate(setA, setB, matches)
	var flat [][4]float64
	for _, m := range plane.Inliers {
		flat = append(flat, points[m.A])
	}
	h, flatShare := mat3.Matrix(plane.H), float64(len(flat))/float64(len(points))
	var m motion
	if flatShare >= 0.6 {
		if m = fitRotation(flat, a, b, h); m.pureRotation {
			return m
		}
	}

	var relative pose.Pose
	if flatShare >= 0.8 {
		relative = planePose(b.calibration().Inverse().Mul(h).Mul(a.calibration()), rays(flat, a, b), rays(points, a, b))
	} else {
		estimator := geometry.NewDEGENSAC()
		estimator.MaxError, estimator.MaxSamples = maxError/4, 200
		result := estimator.Estimate(setA, setB, matches)
		if result.Kind == geometry.None {
			return m
		}
		relative, _ = pose.FromFundamental(mat3.Matrix(result.F), a.calibration(), b.calibration(), points)
	}
	if parallax := relative.Parallax(rays(points, a, b)); parallax > 0 {
		m.parallax, m.forward = parallax, math.Abs(relative.T.Unit()[2]) > mostForward
	}
	return m
}

// fitRotation finds out whether a pure rotation explains the points about as well as their homography does.
func fitRotation(points [][4]float64, a, b view, h mat3.Matrix) motion {
	// Coefficients of the division model, with radii as shares of the longer side.
	const mostBarrel, mostPincushion = -0.3, 0.05
	// Multiples of the cameras' focal lengths.
	shortest, longest := 0.25, 1.7
	if a.FocalKnown && b.FocalKnown {
		shortest, longest = 0.85, 1.15
	}
	corrs, planeError := make([]twoview.Correspondence, len(points)), 0.0
	for i, p := range points {
		corrs[i] = twoview.Correspondence{
			X1: (p[0] - a.CX) / a.side(), Y1: (p[1] - a.CY) / a.side(), X2: (p[2] - b.CX) / b.side(), Y2: (p[3] - b.CY) / b.side(),
		}
		x, y := twoview.Transfer(&h, p[0], p[1])
		planeError += math.Hypot(x-p[2], y-p[3]) / float64(len(points))
	}
	focal := a.Focal / a.side()
	fit := twoview.PureRotation{
		Focal: [2]float64{shortest * focal, longest * focal}, Zoom: b.Focal / b.side() / focal,
		Distortion: [2]float64{mostBarrel, mostPincushion},
	}.Fit(corrs)
	// A step sideways looks ever more like a rotation as the focal length grows. A
	// best fit well short of the longest speaks for a true rotation, so it leaves
	// room for the sway of a hand.
	slack := 1.3
	if fit.Focal < 0.9*longest*focal {
		slack = 2.2
	}
	return motion{pureRotation: fit.Mean*b.side() <= slack*planeError+0.1, nearRotation: fit.Mean <= 2*tolerance}
}

// planePose splits h = R + T·nᵀ, which maps rays to rays, by the method of Ma,
// Soatto, Košecká and Sastry. Of its two poses it prefers the one that puts the
// plane in front of both cameras. A short step ahead does so just like one to the
// side with a turn, and then the relief of all the points decides.
func planePose(h mat3.Matrix, flat, all []pose.Rays) pose.Pose {
	_, s, v := h.SVD()
	h = h.Scale(math.Copysign(1/s[1], flat[0][1].Dot(h.Apply(flat[0][0]))))
	high, low := s[0]*s[0]/(s[1]*s[1]), s[2]*s[2]/(s[1]*s[1])
	best, least := pose.Pose{R: h}, math.Inf(1)
	for _, sign := range []float64{1, -1} {
		// h keeps the lengths of both these vectors, which span the plane.
		first := v.Column(1)
		second := v.Column(0).Scale(math.Sqrt(1 - low)).Add(v.Column(2).Scale(sign * math.Sqrt(high-1))).Unit()
		normal := first.Cross(second)
		p, q := h.Apply(first), h.Apply(second)
		r := mat3.FromRows(p, q, p.Cross(q)).T().Mul(mat3.FromRows(first, second, normal))
		t := h.Add(r.Scale(-1)).Apply(normal)
		candidate, inFront := pose.FromEssential(t.Skew().Mul(r), flat)
		// Noise puts a few points near the epipole behind even the true pose. This
		// weight lets a tenth of them outweigh the chance differences in error of a true plane.
		const behindWeight, rounding = 3, 1e-5
		behind := 1 - float64(inFront)/float64(len(flat))
		if cost := (epipolarError(candidate, all) + rounding) * (1 + behindWeight*behind); cost < least {
			best, least = candidate, cost
		}
	}
	return best
}

// epipolarError is the mean sine of the angle between the second rays and their epipolar planes.
func epipolarError(p pose.Pose, all []pose.Rays) (mean float64) {
	e := p.Essential()
	for _, r := range all {
		mean += math.Abs(e.Apply(r[0]).Unit().Dot(r[1].Unit())) / float64(len(all))
	}
	return mean
}
