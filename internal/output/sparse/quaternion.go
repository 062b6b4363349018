package sparse

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Quaternion returns a rotation as COLMAP stores it: w, x, y, z, with w ≥ 0.
func Quaternion(r mat3.Matrix) [4]float64 { return pose.Quaternion(r) }

func rotationOf(q [4]float64) mat3.Matrix {
	axis := mat3.Vector(q[1:])
	sine := axis.Norm()
	if sine == 0 {
		return mat3.Identity()
	}
	return mat3.Rotation(axis.Scale(2 * math.Atan2(sine, q[0]) / sine))
}
