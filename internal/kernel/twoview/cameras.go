package twoview

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Intrinsics is a camera with square pixels. Distortion is the coefficient of
// the division model, as in [RadialFundamental].
type Intrinsics struct {
	Focal, CX, CY, Distortion float64
}

// Calibration returns the matrix K.
func (l Intrinsics) Calibration() mat3.Matrix { return pose.Calibration(l.Focal, l.Focal, l.CX, l.CY) }

// ToRay returns the inverse of Calibration.
func (l Intrinsics) ToRay() mat3.Matrix {
	s := 1 / l.Focal
	return mat3.Matrix{s, 0, -s * l.CX, 0, s, -s * l.CY, 0, 0, 1}
}

// Prior is what is known of two cameras before any match is seen. The spreads
// are standard deviations; those of focal lengths are of their logarithms.
type Prior struct {
	Intrinsics   [2]Intrinsics
	FocalSpread  [2]float64
	CentreSpread float64
	// DistortionSpread is zero for cameras without distortion.
	DistortionSpread float64
	// SharedSpread is that of the difference between the two focal lengths and
	// between the two distortions. Zero means that the cameras are unrelated.
	SharedSpread float64
}

// Cameras gives an epipolar geometry by the cameras that make it.
type Cameras struct {
	Pose       pose.Pose
	Intrinsics [2]Intrinsics
	Prior      *Prior
}

// NewCameras returns the cameras with the given intrinsics that come closest to f.
// The correspondences choose among the four poses.
func NewCameras(f mat3.Matrix, intrinsics [2]Intrinsics, prior *Prior, corrs []Correspondence) Cameras {
	const enough = 32
	c := Cameras{Intrinsics: intrinsics, Prior: prior}
	rays := make([]pose.Rays, min(len(corrs), enough))
	for i := range rays {
		rays[i] = c.Rays(corrs[i*len(corrs)/len(rays)])
	}
	c.Pose, _ = pose.FromEssential(intrinsics[1].Calibration().T().Mul(f).Mul(intrinsics[0].Calibration()), rays)
	return c
}

// Rays returns the directions in which the cameras see a correspondence.
func (c *Cameras) Rays(p Correspondence) pose.Rays {
	ray := func(l *Intrinsics, x, y float64) mat3.Vector {
		w := 1 + l.Distortion*(x*x+y*y)
		return mat3.Vector{x - l.CX*w, y - l.CY*w, l.Focal * w}
	}
	return pose.Rays{ray(&c.Intrinsics[0], p.X1, p.Y1), ray(&c.Intrinsics[1], p.X2, p.Y2)}
}

// Diverge reports whether a correspondence's rays part, and so meet behind the cameras, by
// more than an error in the intrinsics would make those of a far point.
func (c *Cameras) Diverge(p *Correspondence) bool {
	const margin = 0.05 // radians
	// Scalars, unlike vectors, stay in registers.
	k1, k2, r, t := &c.Intrinsics[0], &c.Intrinsics[1], &c.Pose.R, &c.Pose.T
	w1, w2 := 1+k1.Distortion*(p.X1*p.X1+p.Y1*p.Y1), 1+k2.Distortion*(p.X2*p.X2+p.Y2*p.Y2)
	x, y, z := p.X1-k1.CX*w1, p.Y1-k1.CY*w1, k1.Focal*w1
	ax, ay, az := r[0]*x+r[1]*y+r[2]*z, r[3]*x+r[4]*y+r[5]*z, r[6]*x+r[7]*y+r[8]*z
	bx, by, bz := p.X2-k2.CX*w2, p.Y2-k2.CY*w2, k2.Focal*w2
	aa, ab, bb := ax*ax+ay*ay+az*az, ax*bx+ay*by+az*bz, bx*bx+by*by+bz*bz
	at, bt := ax*t[0]+ay*t[1]+az*t[2], bx*t[0]+by*t[1]+bz*t[2]
	// These are (b × t)·(a × b) and |a × b|².
	return ab*bt-bb*at < 0 && aa*bb-ab*ab > margin*margin*aa*bb
}

// RadialFundamental returns the cameras' epipolar geometry.
func (c Cameras) RadialFundamental() RadialFundamental {
	f := c.Intrinsics[1].ToRay().T().Mul(c.Pose.Essential()).Mul(c.Intrinsics[0].ToRay())
	return RadialFundamental{f.Unit(), [2]float64{c.Intrinsics[0].Distortion, c.Intrinsics[1].Distortion}}
}

// Refine moves the cameras to the most probable ones, given the correspondences and the
// prior. It also returns their gain less the prior's penalty.
func (c Cameras) Refine(corrs []Correspondence, loss Loss, iterations int) (Cameras, float64) {
	parameters := 13
	switch {
	case c.Prior == nil:
		parameters = 5
	case c.Prior.DistortionSpread == 0:
		parameters = 11
	}
	return minimize(c, parameters, corrs, loss, iterations)
}

func (c Cameras) moved(by step) Cameras {
	if rotation := (mat3.Vector{by[0], by[1], by[2]}); rotation != (mat3.Vector{}) {
		c.Pose.R = mat3.Rotation(rotation).Mul(c.Pose.R)
	}
	if by[3] != 0 || by[4] != 0 {
		across := c.Pose.T.Perpendicular()
		c.Pose.T = c.Pose.T.Add(across.Scale(by[3])).Add(c.Pose.T.Cross(across).Scale(by[4])).Unit()
	}
	for i := range c.Intrinsics {
		l := &c.Intrinsics[i]
		if by[5+i] != 0 {
			l.Focal *= math.Exp(by[5+i])
		}
		l.CX, l.CY, l.Distortion = l.CX+by[7+i], l.CY+by[9+i], l.Distortion+by[11+i]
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
	for i, l := range c.Intrinsics {
		expected := &prior.Intrinsics[i]
		p[i] = root * math.Log(l.Focal/expected.Focal) / prior.FocalSpread[i]
		p[2+i], p[4+i] = root*(l.CX-expected.CX)/prior.CentreSpread, root*(l.CY-expected.CY)/prior.CentreSpread
		if prior.DistortionSpread > 0 {
			p[6+i] = root * l.Distortion / prior.DistortionSpread
		}
	}
	if prior.SharedSpread > 0 {
		p[8] = (p[0]*prior.FocalSpread[0] - p[1]*prior.FocalSpread[1]) / prior.SharedSpread
		p[9] = root * (c.Intrinsics[0].Distortion - c.Intrinsics[1].Distortion) / prior.SharedSpread
	}
	return p
}

// rankTwo gives any fundamental matrix by seven parameters, as u·diag(1, ratio, 0)·vᵀ.
type rankTwo struct {
	u, v       mat3.Matrix
	ratio      float64
	distortion [2]float64
}

// Refine minimises the loss over all fundamental matrices, keeping the distortions.
// It also returns the gain.
func (g RadialFundamental) Refine(corrs []Correspondence, loss Loss, iterations int) (RadialFundamental, float64) {
	u, s, v := g.F.SVD()
	state, gain := minimize(rankTwo{u, v, s[1] / s[0], g.Distortion}, 7, corrs, loss, iterations)
	return state.RadialFundamental(), gain
}

func (r rankTwo) RadialFundamental() RadialFundamental {
	return RadialFundamental{r.u.Mul(mat3.Matrix{0: 1, 4: r.ratio}).Mul(r.v.T()).Unit(), r.distortion}
}

func (r rankTwo) moved(by step) rankTwo {
	r.u = r.u.Mul(mat3.Rotation(mat3.Vector{by[0], by[1], by[2]}))
	r.v = r.v.Mul(mat3.Rotation(mat3.Vector{by[3], by[4], by[5]}))
	r.ratio += by[6]
	return r
}

func (rankTwo) penalties() penalties { return penalties{} }

// Penalty returns the cost of the cameras under their prior.
func (c Cameras) Penalty() float64 { return c.penalties().sum() }
