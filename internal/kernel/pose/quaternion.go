package pose

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Quaternion returns a rotation as COLMAP stores it: w, x, y, z, with w ≥ 0.
func Quaternion(r mat3.Matrix) [4]float64 {
	// Each row is the quaternion times four of one component; the row of the
	// largest component loses least to rounding.
	rows := [4][4]float64{
		{1 + r[0] + r[4] + r[8], r[7] - r[5], r[2] - r[6], r[3] - r[1]},
		{r[7] - r[5], 1 + r[0] - r[4] - r[8], r[1] + r[3], r[2] + r[6]},
		{r[2] - r[6], r[1] + r[3], 1 - r[0] + r[4] - r[8], r[5] + r[7]},
		{r[3] - r[1], r[2] + r[6], r[5] + r[7], 1 - r[0] - r[4] + r[8]},
	}
	best := 0
	for i := range rows {
		if rows[i][i] > rows[best][best] {
			best = i
		}
	}
	q := rows[best]
	norm := math.Copysign(math.Hypot(q[0], mat3.Vector(q[1:]).Norm()), q[0])
	return [4]float64{q[0] / norm, q[1] / norm, q[2] / norm, q[3] / norm}
}

// FromQuaternion undoes [Quaternion].
func FromQuaternion(q [4]float64) mat3.Matrix {
	cross := mat3.Vector(q[1:]).Skew()
	return mat3.Identity().Add(cross.Scale(2 * q[0])).Add(cross.Mul(cross).Scale(2))
}
