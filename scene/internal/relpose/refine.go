package relpose

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// The parameters are three of rotation, two of translation and the two zooms.
const (
	poseParameters = 5
	allParameters  = 7
)

type step [allParameters]float64

func (f Fit) moved(by step) Fit {
	if turn := (mat3.Vector{by[0], by[1], by[2]}); turn != (mat3.Vector{}) {
		f.R = mat3.Rotation(turn).Mul(f.R)
	}
	if by[3] != 0 || by[4] != 0 {
		across := f.T.Perpendicular()
		f.T = f.T.Add(across.Scale(by[3])).Add(f.T.Cross(across).Scale(by[4])).Unit()
	}
	f.Zoom[0], f.Zoom[1] = f.Zoom[0]+by[5], f.Zoom[1]+by[6]
	return f
}

// matrix returns the epipolar constraint on the problem's own rays.
func (f Fit) matrix() mat3.Matrix { return zoomed(f.Essential(), [2]float64{-f.Zoom[0], -f.Zoom[1]}) }

// Refine minimises Cauchy's loss on the Sampson errors by Levenberg and Marquardt's method.
func (p *Problem) Refine(f Fit, focals Focals) Fit {
	const iterations, converged = 12, 0.02
	count := poseParameters
	if focals.free() {
		count = allParameters
	}
	prior := focals.information()
	total := func(f Fit) float64 {
		a, b := f.Zoom[0], f.Zoom[1]
		return p.epipolarLoss(f) + prior[0]*a*a + 2*prior[1]*a*b + prior[3]*b*b
	}
	least, damping := total(f), 1e-6
	for range iterations {
		n := p.linearize(f, count)
		n.addPrior(prior, f.Zoom)
		before := least
		for range 4 {
			next := f.moved(n.solve(count, damping))
			if cost := total(next); cost < least {
				f, least, damping = next, cost, damping/10
				break
			}
			damping = max(30*damping, 1e-4)
		}
		if !(least < before-converged) {
			break
		}
	}
	// The epipolar error is blind to the sign of the translation.
	mirrored := f
	mirrored.T = f.T.Scale(-1)
	if f.Cost, mirrored.Cost = p.cost(f), p.cost(mirrored); mirrored.Cost < f.Cost {
		return mirrored
	}
	return f
}

// sampson returns a residual's numerator, its gradients in the two rays, and their squared length.
func (p *Problem) sampson(m *mat3.Matrix, a, b *mat3.Vector) (value float64, inA, inB mat3.Vector, squared float64) {
	inB = mat3.Vector{m[0]*a[0] + m[1]*a[1] + m[2]*a[2], m[3]*a[0] + m[4]*a[1] + m[5]*a[2], m[6]*a[0] + m[7]*a[1] + m[8]*a[2]}
	inA = mat3.Vector{m[0]*b[0] + m[3]*b[1] + m[6]*b[2], m[1]*b[0] + m[4]*b[1] + m[7]*b[2], p.onSphere[0] * (m[2]*b[0] + m[5]*b[1] + m[8]*b[2])}
	value = inB[0]*b[0] + inB[1]*b[1] + inB[2]*b[2]
	inB[2] *= p.onSphere[1]
	return value, inA, inB, inA[0]*inA[0] + inA[1]*inA[1] + inA[2]*inA[2] + inB[0]*inB[0] + inB[1]*inB[1] + inB[2]*inB[2] + 1e-30
}

// mostError bounds a squared error, and so the loss of an outlier.
const mostError = 1e4

// lossSum adds Cauchy's losses as the logarithm of a few products.
type lossSum struct{ logarithm, product float64 }

func (s *lossSum) add(squaredError float64) {
	if !(squaredError < mostError) {
		squaredError = mostError
	}
	if s.product *= 1 + squaredError; s.product > 1e200 {
		s.logarithm, s.product = s.total(), 1
	}
}

func (s *lossSum) total() float64 { return s.logarithm + math.Log(s.product) }

func (p *Problem) epipolarLoss(f Fit) float64 {
	m, sum := f.matrix(), lossSum{product: 1}
	for i := range p.Rays {
		value, _, _, squared := p.sampson(&m, &p.Rays[i][0], &p.Rays[i][1])
		sum.add(value * value / squared)
	}
	return sum.total()
}

// eachError visits the squared errors, where a point behind the cameras counts as one at infinity.
func (p *Problem) eachError(f Fit, visit func(squaredError float64)) {
	m := f.matrix()
	for i, r := range p.zoomedRays(f.Zoom) {
		value, _, _, squared := p.sampson(&m, &p.Rays[i][0], &p.Rays[i][1])
		e := value * value / squared
		if !f.InFront(r) {
			// Far points seem to lie behind when the lens is a little off.
			const allowance = 25
			turned := f.R.Apply(r[0]).Unit().Add(r[1].Unit().Scale(-1))
			e += turned.Dot(turned) * min(r[0].Dot(r[0]), r[1].Dot(r[1])) / allowance
		}
		visit(e)
	}
}

func (p *Problem) cost(f Fit) float64 {
	sum := lossSum{product: 1}
	p.eachError(f, sum.add)
	return sum.total() / float64(len(p.Rays))
}

// Inliers marks the rays that a fit holds within limit, in units of the noise.
func (p *Problem) Inliers(f Fit, limit float64) (marks []bool) {
	p.eachError(f, func(e float64) { marks = append(marks, e < limit*limit) })
	return marks
}

// Subset returns the problem on at most n of its rays.
func (p *Problem) Subset(n int) *Problem {
	q := *p
	q.Rays = bearing.Spaced(p.Rays, n)
	return &q
}

type normalEquations struct {
	jtj      [allParameters][allParameters]float64
	gradient step
}

// linearize returns the reweighted normal equations in the first count parameters.
func (p *Problem) linearize(f Fit, count int) (n normalEquations) {
	const nudge = 1e-7
	m := f.matrix()
	var slopes [allParameters]mat3.Matrix
	for k := range count {
		var by step
		by[k] = nudge
		slopes[k] = f.moved(by).matrix().Add(m.Scale(-1)).Scale(1 / nudge)
	}
	for i := range p.Rays {
		a, b := &p.Rays[i][0], &p.Rays[i][1]
		value, inA, inB, squared := p.sampson(&m, a, b)
		shrink := value / squared
		var d mat3.Matrix // the derivative in m, times the square root of squared
		for row := range 3 {
			u, v := b[row]-shrink*inB[row], shrink*b[row]
			d[3*row], d[3*row+1], d[3*row+2] = u*a[0]-v*inA[0], u*a[1]-v*inA[1], u*a[2]-v*inA[2]
		}
		weight := 1 / (squared + value*value)
		var jacobian step
		for k := range count {
			s := &slopes[k]
			jacobian[k] = d[0]*s[0] + d[1]*s[1] + d[2]*s[2] + d[3]*s[3] + d[4]*s[4] + d[5]*s[5] + d[6]*s[6] + d[7]*s[7] + d[8]*s[8]
			weighted := weight * jacobian[k]
			n.gradient[k] += weighted * value
			for l := 0; l <= k; l++ {
				n.jtj[k][l] += weighted * jacobian[l]
			}
		}
	}
	for k := range count {
		for l := range k {
			n.jtj[l][k] = n.jtj[k][l]
		}
	}
	return n
}

func (n *normalEquations) addPrior(information [4]float64, zoom [2]float64) {
	for i, value := range information {
		n.jtj[5+i/2][5+i%2] += value
		n.gradient[5+i/2] += value * zoom[i%2]
	}
}

// eliminate removes parameters from the equations of all others, as a Schur complement does.
func (n *normalEquations) eliminate(from, to int) {
	for k := from; k < to; k++ {
		// A direction that nothing constrains is still within about a radian.
		n.jtj[k][k]++
		for i := range allParameters {
			if factor := n.jtj[i][k] / n.jtj[k][k]; i != k && factor != 0 {
				for j := range allParameters {
					n.jtj[i][j] -= factor * n.jtj[k][j]
				}
				n.gradient[i] -= factor * n.gradient[k]
			}
		}
	}
}

func (n normalEquations) solve(count int, damping float64) (move step) {
	for k := range poseParameters {
		n.jtj[k][k] *= 1 + damping
	}
	n.eliminate(0, count)
	for k := range count {
		move[k] = -n.gradient[k] / n.jtj[k][k]
	}
	return move
}

// RotationError returns the standard deviation of a fit's rotation, in radians,
// that the keypoints' noise and the doubt in the focal lengths cause.
func (p *Problem) RotationError(f Fit, focals Focals) float64 {
	n := p.linearize(f, allParameters)
	n.addPrior(focals.information(), f.Zoom)
	n.eliminate(3, allParameters)
	var information mat3.Matrix
	for i := range information {
		information[i] = n.jtj[i/3][i%3]
	}
	covariance := information.Add(mat3.Identity()).Inverse()
	return math.Sqrt(covariance[0] + covariance[4] + covariance[8])
}

// Zoomed returns the problem under the focal lengths of a fit, and that fit for it.
func (p *Problem) Zoomed(f Fit) (*Problem, Fit) {
	q := &Problem{Rays: p.zoomedRays(f.Zoom), onSphere: p.onSphere, Essential: zoomed(p.Essential, f.Zoom)}
	f.Zoom = [2]float64{}
	return q, f
}

// Fitting counts the rays within limit, in units of the noise, of the sample's own geometry.
func (p *Problem) Fitting(limit float64) (count int) {
	for i := range p.Rays {
		if value, _, _, squared := p.sampson(&p.Essential, &p.Rays[i][0], &p.Rays[i][1]); value*value < limit*limit*squared {
			count++
		}
	}
	return count
}
