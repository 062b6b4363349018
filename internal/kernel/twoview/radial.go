package twoview

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// RadialFundamental is a fundamental matrix with radial distortion. F holds for
// the points (x, y, 1 + Distortion·(x² + y²)): the division model of radial distortion.
type RadialFundamental struct {
	F          mat3.Matrix
	Distortion [2]float64
}

// Undistort returns the correspondences as pinhole cameras would have seen them.
func (g *RadialFundamental) Undistort(corrs []Correspondence) []Correspondence {
	if g.Distortion == [2]float64{} {
		return corrs
	}
	undistorted := make([]Correspondence, len(corrs))
	for i, p := range corrs {
		s, t := 1/(1+g.Distortion[0]*(p.X1*p.X1+p.Y1*p.Y1)), 1/(1+g.Distortion[1]*(p.X2*p.X2+p.Y2*p.Y2))
		undistorted[i] = Correspondence{s * p.X1, s * p.Y1, t * p.X2, t * p.Y2, p.Weight, p.Others}
	}
	return undistorted
}

// Error returns a correspondence's weighted squared Sampson distance, in the distorted images.
func (g *RadialFundamental) Error(p *Correspondence) float64 {
	f := &g.F
	if g.Distortion[0] == 0 && g.Distortion[1] == 0 {
		r, second, first := epipolarTerms(f, p)
		return p.Weight * r * r / (second + first)
	}
	w1, w2 := 1+g.Distortion[0]*(p.X1*p.X1+p.Y1*p.Y1), 1+g.Distortion[1]*(p.X2*p.X2+p.Y2*p.Y2)
	l0, l1, l2 := f[0]*p.X1+f[1]*p.Y1+f[2]*w1, f[3]*p.X1+f[4]*p.Y1+f[5]*w1, f[6]*p.X1+f[7]*p.Y1+f[8]*w1
	m0, m1, m2 := f[0]*p.X2+f[3]*p.Y2+f[6]*w2, f[1]*p.X2+f[4]*p.Y2+f[7]*w2, f[2]*p.X2+f[5]*p.Y2+f[8]*w2
	k1, k2 := 2*g.Distortion[0]*m2, 2*g.Distortion[1]*l2
	dx1, dy1, dx2, dy2 := m0+k1*p.X1, m1+k1*p.Y1, l0+k2*p.X2, l1+k2*p.Y2
	r := l0*p.X2 + l1*p.Y2 + l2*w2
	return p.Weight * r * r / (dx1*dx1 + dy1*dy1 + dx2*dx2 + dy2*dy2)
}

// entries is the number of values in RadialFundamental: nine of F, then the two distortions.
const entries = 11

// linearize returns the signed square root of Error, and its derivatives in the entries.
func (g *RadialFundamental) linearize(p *Correspondence, jacobian *[entries]float64) float64 {
	f := &g.F
	radius1, radius2 := p.X1*p.X1+p.Y1*p.Y1, p.X2*p.X2+p.Y2*p.Y2
	w1, w2 := 1+g.Distortion[0]*radius1, 1+g.Distortion[1]*radius2
	l0, l1, l2 := f[0]*p.X1+f[1]*p.Y1+f[2]*w1, f[3]*p.X1+f[4]*p.Y1+f[5]*w1, f[6]*p.X1+f[7]*p.Y1+f[8]*w1
	m0, m1, m2 := f[0]*p.X2+f[3]*p.Y2+f[6]*w2, f[1]*p.X2+f[4]*p.Y2+f[7]*w2, f[2]*p.X2+f[5]*p.Y2+f[8]*w2
	k1, k2 := 2*g.Distortion[0]*m2, 2*g.Distortion[1]*l2
	dx1, dy1, dx2, dy2 := m0+k1*p.X1, m1+k1*p.Y1, l0+k2*p.X2, l1+k2*p.Y2
	r := l0*p.X2 + l1*p.Y2 + l2*w2
	inverse := 1 / (dx1*dx1 + dy1*dy1 + dx2*dx2 + dy2*dy2)
	scale, shrink := math.Sqrt(p.Weight*inverse), r*inverse

	outward1, outward2 := 2*(dx1*p.X1+dy1*p.Y1), 2*(dx2*p.X2+dy2*p.Y2)
	dw1, dw2 := g.Distortion[0]*outward1, g.Distortion[1]*outward2
	// The derivative in F is (x2 - shrink·d2)·x1ᵀ - shrink·x2·d1ᵀ, times scale.
	a0, a1, a2 := scale*(p.X2-shrink*dx2), scale*(p.Y2-shrink*dy2), scale*(w2-shrink*dw2)
	b0, b1, b2 := scale*shrink*dx1, scale*shrink*dy1, scale*shrink*dw1
	jacobian[0], jacobian[1], jacobian[2] = a0*p.X1-p.X2*b0, a0*p.Y1-p.X2*b1, a0*w1-p.X2*b2
	jacobian[3], jacobian[4], jacobian[5] = a1*p.X1-p.Y2*b0, a1*p.Y1-p.Y2*b1, a1*w1-p.Y2*b2
	jacobian[6], jacobian[7], jacobian[8] = a2*p.X1-w2*b0, a2*p.Y1-w2*b1, a2*w1-w2*b2
	jacobian[9] = radius1*(a0*f[2]+a1*f[5]+a2*f[8]) - scale*shrink*outward1*m2
	jacobian[10] = radius2*(scale*l2-b0*f[6]-b1*f[7]-b2*f[8]) - scale*shrink*outward2*l2
	return scale * r
}
