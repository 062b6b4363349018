package twoview

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Epipoles is the geometry of two photos taken through real lenses. F holds for
// the points (x, y, 1 + Bend·(x² + y²)): the division model of radial distortion.
type Epipoles struct {
	F    mat3.Matrix
	Bend [2]float64
}

// Straighten returns the pairs as pinhole cameras would have seen them.
func (g *Epipoles) Straighten(pairs []Pair) []Pair {
	if g.Bend == [2]float64{} {
		return pairs
	}
	straight := make([]Pair, len(pairs))
	for i, p := range pairs {
		s, t := 1/(1+g.Bend[0]*(p.X1*p.X1+p.Y1*p.Y1)), 1/(1+g.Bend[1]*(p.X2*p.X2+p.Y2*p.Y2))
		straight[i] = Pair{s * p.X1, s * p.Y1, t * p.X2, t * p.Y2, p.Weight, p.Others}
	}
	return straight
}

// Error returns a pair's weighted squared Sampson distance, in the distorted images.
func (g *Epipoles) Error(p *Pair) float64 {
	f := &g.F
	w1, w2 := 1+g.Bend[0]*(p.X1*p.X1+p.Y1*p.Y1), 1+g.Bend[1]*(p.X2*p.X2+p.Y2*p.Y2)
	l0, l1, l2 := f[0]*p.X1+f[1]*p.Y1+f[2]*w1, f[3]*p.X1+f[4]*p.Y1+f[5]*w1, f[6]*p.X1+f[7]*p.Y1+f[8]*w1
	m0, m1, m2 := f[0]*p.X2+f[3]*p.Y2+f[6]*w2, f[1]*p.X2+f[4]*p.Y2+f[7]*w2, f[2]*p.X2+f[5]*p.Y2+f[8]*w2
	k1, k2 := 2*g.Bend[0]*m2, 2*g.Bend[1]*l2
	dx1, dy1, dx2, dy2 := m0+k1*p.X1, m1+k1*p.Y1, l0+k2*p.X2, l1+k2*p.Y2
	r := l0*p.X2 + l1*p.Y2 + l2*w2
	return p.Weight * r * r / (dx1*dx1 + dy1*dy1 + dx2*dx2 + dy2*dy2)
}

// entries is the number of values in Epipoles: nine of F, then the two bends.
const entries = 11

// linearize returns the signed square root of Error, and its derivatives in the entries.
func (g *Epipoles) linearize(p *Pair, slopes *[entries]float64) float64 {
	f := &g.F
	radius1, radius2 := p.X1*p.X1+p.Y1*p.Y1, p.X2*p.X2+p.Y2*p.Y2
	w1, w2 := 1+g.Bend[0]*radius1, 1+g.Bend[1]*radius2
	l0, l1, l2 := f[0]*p.X1+f[1]*p.Y1+f[2]*w1, f[3]*p.X1+f[4]*p.Y1+f[5]*w1, f[6]*p.X1+f[7]*p.Y1+f[8]*w1
	m0, m1, m2 := f[0]*p.X2+f[3]*p.Y2+f[6]*w2, f[1]*p.X2+f[4]*p.Y2+f[7]*w2, f[2]*p.X2+f[5]*p.Y2+f[8]*w2
	k1, k2 := 2*g.Bend[0]*m2, 2*g.Bend[1]*l2
	dx1, dy1, dx2, dy2 := m0+k1*p.X1, m1+k1*p.Y1, l0+k2*p.X2, l1+k2*p.Y2
	r := l0*p.X2 + l1*p.Y2 + l2*w2
	inverse := 1 / (dx1*dx1 + dy1*dy1 + dx2*dx2 + dy2*dy2)
	scale, shrink := math.Sqrt(p.Weight*inverse), r*inverse

	outward1, outward2 := 2*(dx1*p.X1+dy1*p.Y1), 2*(dx2*p.X2+dy2*p.Y2)
	dw1, dw2 := g.Bend[0]*outward1, g.Bend[1]*outward2
	// The derivative in F is (x2 - shrink·d2)·x1ᵀ - shrink·x2·d1ᵀ, times scale.
	a0, a1, a2 := scale*(p.X2-shrink*dx2), scale*(p.Y2-shrink*dy2), scale*(w2-shrink*dw2)
	b0, b1, b2 := scale*shrink*dx1, scale*shrink*dy1, scale*shrink*dw1
	slopes[0], slopes[1], slopes[2] = a0*p.X1-p.X2*b0, a0*p.Y1-p.X2*b1, a0*w1-p.X2*b2
	slopes[3], slopes[4], slopes[5] = a1*p.X1-p.Y2*b0, a1*p.Y1-p.Y2*b1, a1*w1-p.Y2*b2
	slopes[6], slopes[7], slopes[8] = a2*p.X1-w2*b0, a2*p.Y1-w2*b1, a2*w1-w2*b2
	slopes[9] = radius1*(a0*f[2]+a1*f[5]+a2*f[8]) - scale*shrink*outward1*m2
	slopes[10] = radius2*(scale*l2-b0*f[6]-b1*f[7]-b2*f[8]) - scale*shrink*outward2*l2
	return scale * r
}
