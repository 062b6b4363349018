// Package bearing is two-view geometry on rays, for cameras that no image plane
// can hold: fisheyes and spheres. Errors are in pixels all the same.
package bearing

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Ray is the unit vector of a keypoint, and how a step of one pixel changes it
// along two perpendicular directions.
type Ray struct {
	Direction mat3.Vector
	Steps     [2]mat3.Vector
}

// Through returns the ray of a pixel under a map from pixels to unit vectors.
func Through(ray func(x, y float64) mat3.Vector, x, y float64) Ray {
	at := ray(x, y)
	back := at.Scale(-1)
	return Ray{at, [2]mat3.Vector{ray(x+1, y).Add(back), ray(x, y+1).Add(back)}}
}

// Isotropic returns a ray whose pixel spans the same angle in every direction.
func Isotropic(direction mat3.Vector, radiansPerPixel float64) Ray {
	across := direction.Perpendicular().Scale(radiansPerPixel)
	return Ray{direction, [2]mat3.Vector{across, direction.Cross(across)}}
}

// Correspondence is one point seen by two cameras.
type Correspondence struct {
	A, B Ray
	// Weight multiplies the squared error: it is the inverse of its variance.
	Weight float64
}

// Rays returns the two directions.
func (c *Correspondence) Rays() pose.Rays { return pose.Rays{c.A.Direction, c.B.Direction} }

// Directions returns the rays of all correspondences.
func Directions(all []Correspondence) []pose.Rays {
	rays := make([]pose.Rays, len(all))
	for i := range all {
		rays[i] = all[i].Rays()
	}
	return rays
}

// residual is the signed tangent Sampson distance (Terekhov and Larsson, 2023),
// without the weight.
func (c *Correspondence) residual(e *mat3.Matrix) float64 {
	a, b := &c.A.Direction, &c.B.Direction
	inB := mat3.Vector{e[0]*a[0] + e[1]*a[1] + e[2]*a[2], e[3]*a[0] + e[4]*a[1] + e[5]*a[2], e[6]*a[0] + e[7]*a[1] + e[8]*a[2]}
	inA := mat3.Vector{e[0]*b[0] + e[3]*b[1] + e[6]*b[2], e[1]*b[0] + e[4]*b[1] + e[7]*b[2], e[2]*b[0] + e[5]*b[1] + e[8]*b[2]}
	p, q, r, s := dot(&inA, &c.A.Steps[0]), dot(&inA, &c.A.Steps[1]), dot(&inB, &c.B.Steps[0]), dot(&inB, &c.B.Steps[1])
	return dot(b, &inB) / math.Sqrt(p*p+q*q+r*r+s*s)
}

// dot spares the copies that passing arrays by value costs in a hot loop.
func dot(v, w *mat3.Vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

// Error returns the weighted squared Sampson distance under an essential matrix.
func (c *Correspondence) Error(e *mat3.Matrix) float64 {
	r := c.residual(e)
	return c.Weight * r * r
}

// TransferError returns the weighted squared distance by which both points must
// move, about, for h to take the first ray to the second.
func (c *Correspondence) TransferError(h *mat3.Matrix) float64 {
	miss := h.Apply(c.A.Direction).Unit().Add(c.B.Direction.Scale(-1))
	var steps float64
	for i := range 2 {
		steps += (dot(&c.A.Steps[i], &c.A.Steps[i]) + dot(&c.B.Steps[i], &c.B.Steps[i])) / 2
	}
	return c.Weight * miss.Dot(miss) / steps
}

// Visible reports whether the point can lie ahead along both rays. A far point
// may seem to lie behind by an error in the pose, so near parallels pass.
func (c *Correspondence) Visible(p *pose.Pose) bool {
	const cosParallel = 0.99995 // 0.01 radians
	return p.InFront(c.Rays()) || p.R.Apply(c.A.Direction).Dot(c.B.Direction) > cosParallel
}

// Inliers appends to dst the visible correspondences with errors up to limit.
func Inliers(dst, all []Correspondence, p pose.Pose, limit float64) []Correspondence {
	e := p.Essential()
	for i := range all {
		if c := &all[i]; c.Error(&e) <= limit && c.Visible(&p) {
			dst = append(dst, *c)
		}
	}
	return dst
}
