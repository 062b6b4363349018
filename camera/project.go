package camera

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Ray returns the unit vector along which the camera sees a pixel. A pixel that
// no ray reaches, because the distortion turns back before it, gets the ray that
// comes nearest.
func (c Camera) Ray(x, y float64) [3]float64 {
	if c.Model == Equirectangular {
		sinLon, cosLon := math.Sincos(((x+0.5)/c.Params[0] - 0.5) * 2 * math.Pi)
		sinLat, cosLat := math.Sincos(((y+0.5)/c.Params[1] - 0.5) * math.Pi)
		return [3]float64{cosLat * sinLon, sinLat, cosLat * cosLon}
	}
	n := c.focals()
	u, v := (x-c.Params[n])/c.Params[0], (y-c.Params[n+1])/c.Params[n-1]
	k, z := c.Params[n+2:], 1.0
	switch c.Model {
	case SimpleDivision, Division:
		z = 1 + k[0]*(u*u+v*v)
	case FOV:
		if r := math.Hypot(u, v); r*k[0] != 0 {
			sin, cos := math.Sincos(r * k[0])
			z = cos * r * 2 * math.Tan(k[0]/2) / sin
		}
	case EUCM:
		alpha, rr := k[0], k[1]*(u*u+v*v)
		z = (1 - alpha*alpha*rr) / (alpha*math.Sqrt(max(0, 1-(2*alpha-1)*rr)) + 1 - alpha)
	default:
		u, v = c.undistort(u, v)
		if theta := math.Hypot(u, v); theta > 0 && c.Model.IsFisheye() {
			sin, cos := math.Sincos(min(theta, math.Pi))
			return [3]float64{sin * u / theta, sin * v / theta, cos}
		}
	}
	return mat3.Vector{u, v, z}.Unit()
}

// Pixel returns where the camera sees a ray of any length. The pixel may lie
// outside the photo. ok is false if the model has no pixel for the ray: it is
// behind a pinhole, or beyond where the distortion turns back.
func (c Camera) Pixel(ray [3]float64) (x, y float64, ok bool) {
	r, z := math.Hypot(ray[0], ray[1]), ray[2]
	if c.Model == Equirectangular {
		x = (math.Atan2(ray[0], z)/(2*math.Pi)+0.5)*c.Params[0] - 0.5
		y = (math.Atan2(ray[1], math.Hypot(ray[0], z))/math.Pi+0.5)*c.Params[1] - 0.5
		return x, y, r > 0 || z != 0
	}
	n := c.focals()
	k := c.Params[n+2:]
	// scale takes the ray's x and y to the image plane.
	scale, polynomial := 1/z, false
	switch c.Model {
	case SimpleDivision, Division:
		scale = 2 / (z + math.Sqrt(z*z-4*k[0]*r*r))
	case FOV:
		if k[0] != 0 {
			scale = 2 * math.Tan(k[0]/2) / (k[0] * z)
			if r > 0 {
				scale = math.Atan2(2*r*math.Tan(k[0]/2), z) / (k[0] * r)
			}
		}
	case EUCM:
		alpha, d := k[0], math.Sqrt(k[1]*r*r+z*z)
		if alpha > 0.5 && alpha*z < (alpha-1)*d {
			return 0, 0, false
		}
		scale = 1 / (alpha*d + (1-alpha)*z)
	default:
		polynomial = c.distorted()
		if r > 0 && c.Model.IsFisheye() {
			scale = math.Atan2(r, z) / r
		}
	}
	if !(scale > 0) || math.IsInf(scale, 0) {
		return 0, 0, false
	}
	u, v := scale*ray[0], scale*ray[1]
	if polynomial {
		if !c.spreads(u, v) {
			return 0, 0, false
		}
		u, v = c.distort(u, v)
	}
	return c.Params[0]*u + c.Params[n], c.Params[n-1]*v + c.Params[n+1], true
}
