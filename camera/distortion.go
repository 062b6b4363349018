package camera

import "math"

// Points here are on the image plane, in focal lengths from the principal point.

func (c *Camera) distorted() bool {
	for _, k := range c.Params[c.focals()+2:] {
		if k != 0 {
			return true
		}
	}
	return false
}

// distort applies the distortion of a model that is a polynomial.
func (c *Camera) distort(u, v float64) (float64, float64) {
	k := c.Params[c.focals()+2:]
	rr := u*u + v*v
	var radial, p1, p2, prismU, prismV float64
	switch c.Model {
	case OpenCV, FullOpenCV:
		radial = (1 + rr*(k[0]+rr*(k[1]+rr*k[4]))) / (1 + rr*(k[5]+rr*(k[6]+rr*k[7])))
		p1, p2 = k[2], k[3]
	case ThinPrismFisheye:
		radial = 1 + rr*(k[0]+rr*(k[1]+rr*(k[4]+rr*k[5])))
		p1, p2, prismU, prismV = k[2], k[3], k[6]*rr, k[7]*rr
	case RadTanThinPrismFisheye:
		// Here the other terms act on the point that the radial ones have moved.
		radial = 1 + rr*(k[0]+rr*(k[1]+rr*(k[2]+rr*(k[3]+rr*(k[4]+rr*k[5])))))
		u, v, rr, radial = radial*u, radial*v, radial*radial*rr, 1
		p1, p2, prismU, prismV = k[7], k[6], rr*(k[8]+rr*k[9]), rr*(k[10]+rr*k[11])
	default:
		radial = 1 + rr*(k[0]+rr*(k[1]+rr*(k[2]+rr*k[3])))
	}
	return radial*u + 2*p1*u*v + p2*(rr+2*u*u) + prismU, radial*v + 2*p2*u*v + p1*(rr+2*v*v) + prismV
}

// spreads reports whether the distortion keeps moving outwards on the way from
// the centre to a point. Beyond that, far rays fold back into the photo.
func (c *Camera) spreads(u, v float64) bool {
	last := -1.0
	for _, t := range [...]float64{0.25, 0.5, 0.7, 0.85, 1 - 1e-6, 1} {
		du, dv := c.distort(t*u, t*v)
		out := du*u + dv*v
		if !(out >= last) {
			return false
		}
		last = out
	}
	return true
}

// undistort inverts distort by Newton's method from the centre, halving each
// step until it gains and stays where the distortion spreads.
func (c *Camera) undistort(targetU, targetV float64) (u, v float64) {
	if !c.distorted() {
		return targetU, targetV
	}
	const (
		tolerance = 1e-12 // Focal lengths.
		h         = 1e-7  // For finite differences.
	)
	var atU, atV float64
	miss := math.Hypot(targetU, targetV)
	for i := 0; i < 50 && miss > tolerance; i++ {
		a, b := c.distort(u+h, v)
		d, e := c.distort(u, v+h)
		a, b, d, e = (a-atU)/h, (b-atV)/h, (d-atU)/h, (e-atV)/h
		det := a*e - b*d
		stepU := (e*(targetU-atU) - d*(targetV-atV)) / det
		stepV := (a*(targetV-atV) - b*(targetU-atU)) / det
		for t := 1.0; ; t /= 2 {
			if t < 1e-4 {
				return u, v
			}
			nextU, nextV := u+t*stepU, v+t*stepV
			du, dv := c.distort(nextU, nextV)
			if m := math.Hypot(du-targetU, dv-targetV); m < miss && c.spreads(nextU, nextV) {
				u, v, atU, atV, miss = nextU, nextV, du, dv, m
				break
			}
		}
	}
	return u, v
}

// WithDivision returns the camera with its first radial coefficient set so as to
// resemble the division model, which undistorts a pixel r from the centre to
// r/(1 + lambda·r²). Fisheyes and models without such a coefficient stay as they are.
func (c Camera) WithDivision(lambda float64) Camera {
	focal, k := c.Focal(), &c.Params[c.focals()+2]
	switch c.Model {
	case SimpleDivision, Division:
		*k = lambda * focal * focal
	case SimpleRadial, Radial, OpenCV, FullOpenCV:
		// The two agree at this share of the way to a corner, near the middle of the keypoints.
		const agreeAt = 0.7
		cornerSquared := float64(c.Width*c.Width+c.Height*c.Height) / 4
		shrink := 1 + lambda*agreeAt*agreeAt*cornerSquared
		// The polynomial turns back inside the photo below -4/27 over the corner's square.
		*k = max(lambda*shrink*shrink, -0.14/cornerSquared) * focal * focal
	}
	return c
}
