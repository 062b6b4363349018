// Package pose recovers and compares the relative poses of two cameras.
package pose

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

const degreesPerRadian = 180 / math.Pi

// Pose maps a point X of one coordinate system to R·X + T in another.
type Pose struct {
	R mat3.Matrix
	T mat3.Vector
}

// Rays holds the directions in which two cameras see one point, each in its
// camera's own coordinates. Their lengths do not matter.
type Rays [2]mat3.Vector

// Calibration returns the matrix K of a pinhole camera. Its inverse maps a
// pixel (x, y, 1) to a ray.
func Calibration(fx, fy, cx, cy float64) mat3.Matrix {
	return mat3.Matrix{fx, 0, cx, 0, fy, cy, 0, 0, 1}
}

// Relative returns the pose from camera a to camera b, given each one's pose from the world.
func Relative(a, b Pose) Pose {
	r := b.R.Mul(a.R.T())
	return Pose{r, b.T.Add(r.Apply(a.T).Scale(-1))}
}

// Essential returns [T]×R.
func (p Pose) Essential() mat3.Matrix { return p.T.Skew().Mul(p.R) }

// InFront reports whether the rays meet in front of both cameras.
func (p Pose) InFront(rays Rays) bool {
	turned := p.R.Apply(rays[0])
	normal := turned.Cross(rays[1])
	return rays[1].Cross(p.T).Dot(normal) > 0 && turned.Cross(p.T).Dot(normal) > 0
}

// FromEssential returns, of the four poses that the essential matrix nearest to
// e allows, the one that puts most points in front of both cameras, and their
// number. T has length one.
func FromEssential(e mat3.Matrix, rays []Rays) (best Pose, inFront int) {
	u, _, v := e.SVD()
	quarterTurn := mat3.Matrix{0, -1, 0, 1, 0, 0, 0, 0, 1}
	inFront = -1
	for _, w := range [2]mat3.Matrix{quarterTurn, quarterTurn.T()} {
		for _, sign := range [2]float64{1, -1} {
			candidate := Pose{u.Mul(w).Mul(v.T()), u.Column(2).Scale(sign)}
			count := 0
			for _, r := range rays {
				if candidate.InFront(r) {
					count++
				}
			}
			if count > inFront {
				best, inFront = candidate, count
			}
		}
	}
	return best, inFront
}

// FromFundamental is FromEssential for x2ᵀ·f·x1 = 0, calibrations k1 and k2,
// and matches given in pixels as x1, y1, x2, y2. It also returns their rays.
func FromFundamental(f, k1, k2 mat3.Matrix, matches [][4]float64) (Pose, []Rays) {
	toRay1, toRay2 := k1.Inverse(), k2.Inverse()
	rays := make([]Rays, len(matches))
	for i, m := range matches {
		rays[i] = Rays{toRay1.Apply(mat3.Vector{m[0], m[1], 1}), toRay2.Apply(mat3.Vector{m[2], m[3], 1})}
	}
	p, _ := FromEssential(k2.T().Mul(f).Mul(k1), rays)
	return p, rays
}

// Parallax returns the median angle, in degrees, at which the rays meet, or 0 without rays.
func (p Pose) Parallax(rays []Rays) float64 {
	if len(rays) == 0 {
		return 0
	}
	angles := make([]float64, len(rays))
	for i, r := range rays {
		angles[i] = p.R.Apply(r[0]).Angle(r[1])
	}
	slices.Sort(angles)
	return angles[len(angles)/2] * degreesPerRadian
}

// BestRotation returns the rotation that takes the first rays closest to the
// second. It is the whole motion of a camera that turned on the spot.
func BestRotation(rays []Rays) mat3.Matrix {
	var moments mat3.Matrix
	for _, r := range rays {
		moments = moments.Add(r[1].Unit().Outer(r[0].Unit()))
	}
	u, _, v := moments.SVD()
	return u.Mul(v.T())
}

// Error returns the larger of the angles, in degrees, between the rotations and
// between the translations of two poses. The sign of a translation is ignored,
// and one of zero length is 90° from any other.
func Error(p, q Pose) float64 {
	rotation := math.Acos(max(-1, min(1, (p.R.Dot(q.R)-1)/2)))
	translation := math.Acos(min(1, math.Abs(p.T.Unit().Dot(q.T.Unit()))))
	return max(rotation, translation) * degreesPerRadian
}
