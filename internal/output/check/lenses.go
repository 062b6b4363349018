package check

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
)

// findMotionThroughLenses is findMotion for any cameras. Perspective photos are
// undistorted first, and a pair with a fisheye or a sphere is judged on rays.
func findMotionThroughLenses(points [][4]float64, a, b view) motion {
	var lenses [2]camera.Camera
	for side, v := range [2]view{a, b} {
		lenses[side], _ = v.Projection() // A view's camera is valid.
	}
	if !lenses[0].Model.IsPerspective() || !lenses[1].Model.IsPerspective() {
		return findMotionOnRays(points, lenses[0], lenses[1], tolerance*min(a.side(), b.side()))
	}
	points = slices.Clone(points)
	for side, lens := range lenses {
		if lens.IsPinhole() {
			continue
		}
		pinhole := camera.FromIntrinsics(lens.Intrinsics(), lens.Width, lens.Height)
		for i := range points {
			p := points[i][2*side:]
			p[0], p[1], _ = pinhole.Pixel(lens.Ray(p[0], p[1]))
		}
	}
	return findMotion(points, a, b)
}

func findMotionOnRays(points [][4]float64, a, b camera.Camera, maxError float64) motion {
	relative, inliers := bearing.Motion(a, b, points, maxError/2)
	if len(inliers) < readInliers {
		return motion{}
	}
	rotation, near := bearing.BestRotation(inliers), 0
	for i := range inliers {
		if inliers[i].TransferError(&rotation) < maxError*maxError {
			near++
		}
	}
	m := motion{pureRotation: relative.T.Norm() == 0, nearRotation: 2*near > len(inliers)}
	if !m.pureRotation {
		m.parallax, m.forward = relative.Parallax(bearing.Directions(inliers)), math.Abs(relative.T[2]) > mostForward
	}
	return m
}
