package bearing

import (
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Projection is what this package needs of a camera.
type Projection interface {
	Ray(x, y float64) [3]float64
	// Focal is in pixels for each radian.
	Focal() float64
}

// Motion returns the pose that most of some verified matches, given as x1, y1,
// x2, y2, fit within maxError pixels at the cameras' centres, and those matches.
// A camera that turned on the spot has no translation.
func Motion(a, b Projection, matches [][4]float64, maxError float64) (pose.Pose, []Correspondence) {
	// turnFit is how much worse than the essential matrix a pure rotation may fit.
	// Its median error is three times as large by having two dimensions.
	const turnFit, leastError = 8, 0.1
	all := make([]Correspondence, len(matches))
	for i, m := range matches {
		all[i] = Correspondence{Isotropic(a.Ray(m[0], m[1]), 1/a.Focal()), Isotropic(b.Ray(m[2], m[3]), 1/b.Focal()), 1}
	}
	search := Search{Limit: maxError * maxError, MinSamples: 20, MaxSamples: 100}
	p, gain := search.Find(all)
	if gain == 0 {
		return pose.Pose{R: mat3.Identity()}, nil
	}
	inliers := Inliers(nil, all, p, search.Limit)
	if len(inliers) == 0 {
		return p, nil
	}
	e, turn := p.Essential(), BestRotation(inliers)
	var epipolar, turned []float64
	for i := range inliers {
		epipolar, turned = append(epipolar, inliers[i].Error(&e)), append(turned, inliers[i].TransferError(&turn))
	}
	slices.Sort(epipolar)
	slices.Sort(turned)
	if middle := len(inliers) / 2; turned[middle] <= turnFit*epipolar[middle]+leastError*leastError {
		p = pose.Pose{R: turn}
	}
	return p, inliers
}
