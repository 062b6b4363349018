package twoview

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Lens is a camera with square pixels.
type Lens struct {
	Focal, CX, CY, Bend float64
}

// Calibration returns the matrix K.
func (l Lens) Calibration() mat3.Matrix { return pose.Calibration(l.Focal, l.Focal, l.CX, l.CY) }

// ToRay returns the inverse of Calibration.
func (l Lens) ToRay() mat3.Matrix {
	s := 1 / l.Focal
	return mat3.Matrix{s, 0, -s * l.CX, 0, s, -s * l.CY, 0, 0, 1}
}

// Prior is what is known of two lenses before any match is seen. The spreads
// are standard deviations; those of focal lengths are of their logarithms.
type Prior struct {
	Lenses       [2]Lens
	FocalSpread  [2]float64
	CentreSpread float64
	// BendSpread is zero for lenses without distortion.
	BendSpread float64
	// TwinSpread is that of the difference between the two focal lengths and
	// between the two bends. Zero means that the lenses are unrelated.
	TwinSpread float64
}

// Cameras gives an epipolar geometry by the cameras that make it.
type Cameras struct {
	Pose   pose.Pose
	Lenses [2]Lens
	Prior  *Prior
}

// NewCameras returns the cameras with the given lenses that come closest to f.
// The pairs choose among the four poses.
func NewCameras(f mat3.Matrix, lenses [2]Lens, prior *Prior, pairs []Pair) Cameras {
	const enough = 32
	c := Cameras{Lenses: lenses, Prior: prior}
	rays := make([]pose.Rays, min(len(pairs), enough))
	for i := range rays {
		rays[i] = c.Rays(pairs[i*len(pairs)/len(rays)])
	}
	c.Pose, _ = pose.FromEssential(lenses[1].Calibration().T().Mul(f).Mul(lenses[0].Calibration()), rays)
	return c
}

// Rays returns the directions in which the cameras see a pair.
func (c *Cameras) Rays(p Pair) pose.Rays {
	ray := func(l *Lens, x, y float64) mat3.Vector {
		w := 1 + l.Bend*(x*x+y*y)
		return mat3.Vector{x - l.CX*w, y - l.CY*w, l.Focal * w}
	}
	return pose.Rays{ray(&c.Lenses[0], p.X1, p.Y1), ray(&c.Lenses[1], p.X2, p.Y2)}
}

// Diverge reports whether a pair's rays part, and so meet behind the cameras, by
// more than an error in the lenses would make those of a far point.
func (c *Cameras) Diverge(p *Pair) bool {
	const margin = 0.05 // radians
	rays := c.Rays(*p)
	turned := c.Pose.R.Apply(rays[0])
	normal := turned.Cross(rays[1])
	return rays[1].Cross(c.Pose.T).Dot(normal) < 0 && normal.Dot(normal) > margin*margin*turned.Dot(turned)*rays[1].Dot(rays[1])
}

// Epipoles returns the cameras' epipolar geometry.
func (c Cameras) Epipoles() Epipoles {
	f := c.Lenses[1].ToRay().T().Mul(c.Pose.Essential()).Mul(c.Lenses[0].ToRay())
	return Epipoles{f.Unit(), [2]float64{c.Lenses[0].Bend, c.Lenses[1].Bend}}
}

// Refine moves the cameras to the most probable ones, given the pairs and the
// prior. It also returns their gain less the prior's penalty.
func (c Cameras) Refine(pairs []Pair, loss Loss, iterations int) (Cameras, float64) {
	parameters := 13
	switch {
	case c.Prior == nil:
		parameters = 5
	case c.Prior.BendSpread == 0:
		parameters = 11
	}
	return minimize(c, parameters, pairs, loss, iterations)
}

func (c Cameras) moved(by *step) Cameras {
	if turn := (mat3.Vector{by[0], by[1], by[2]}); turn != (mat3.Vector{}) {
		c.Pose.R = mat3.Rotation(turn).Mul(c.Pose.R)
	}
	if by[3] != 0 || by[4] != 0 {
		across := c.Pose.T.Perpendicular()
		c.Pose.T = c.Pose.T.Add(across.Scale(by[3])).Add(c.Pose.T.Cross(across).Scale(by[4])).Unit()
	}
	for i := range c.Lenses {
		l := &c.Lenses[i]
		if by[5+i] != 0 {
			l.Focal *= math.Exp(by[5+i])
		}
		l.CX, l.CY, l.Bend = l.CX+by[7+i], l.CY+by[9+i], l.Bend+by[11+i]
	}
	return c
}

func (c Cameras) penalties() (p penalties) {
	prior := c.Prior
	if prior == nil {
		return p
	}
	// The cost of a deviation z is z²/2.
	const root = math.Sqrt2 / 2
	for i, l := range c.Lenses {
		expected := &prior.Lenses[i]
		p[i] = root * math.Log(l.Focal/expected.Focal) / prior.FocalSpread[i]
		p[2+i], p[4+i] = root*(l.CX-expected.CX)/prior.CentreSpread, root*(l.CY-expected.CY)/prior.CentreSpread
		if prior.BendSpread > 0 {
			p[6+i] = root * l.Bend / prior.BendSpread
		}
	}
	if prior.TwinSpread > 0 {
		p[8] = (p[0]*prior.FocalSpread[0] - p[1]*prior.FocalSpread[1]) / prior.TwinSpread
		p[9] = root * (c.Lenses[0].Bend - c.Lenses[1].Bend) / prior.TwinSpread
	}
	return p
}

// rankTwo gives any fundamental matrix by seven parameters, as u·diag(1, ratio, 0)·vᵀ.
type rankTwo struct {
	u, v  mat3.Matrix
	ratio float64
	bend  [2]float64
}

// Refine minimises the loss over all fundamental matrices, keeping the bends.
// It also returns the gain.
func (g Epipoles) Refine(pairs []Pair, loss Loss, iterations int) (Epipoles, float64) {
	u, s, v := g.F.SVD()
	state, gain := minimize(rankTwo{u, v, s[1] / s[0], g.Bend}, 7, pairs, loss, iterations)
	return state.Epipoles(), gain
}

func (r rankTwo) Epipoles() Epipoles {
	return Epipoles{r.u.Mul(mat3.Matrix{0: 1, 4: r.ratio}).Mul(r.v.T()).Unit(), r.bend}
}

func (r rankTwo) moved(by *step) rankTwo {
	r.u = r.u.Mul(mat3.Rotation(mat3.Vector{by[0], by[1], by[2]}))
	r.v = r.v.Mul(mat3.Rotation(mat3.Vector{by[3], by[4], by[5]}))
	r.ratio += by[6]
	return r
}

func (rankTwo) penalties() penalties { return penalties{} }

// Penalty returns the cost of the cameras under their prior.
func (c Cameras) Penalty() float64 { return c.penalties().sum() }
