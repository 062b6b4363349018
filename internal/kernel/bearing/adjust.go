package bearing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Loss is Cauchy's, cut off. Both fields are squared pixels.
type Loss struct {
	// Scale is the error at which a correspondence's influence has halved.
	Scale float64
	// Cutoff is the error beyond which it has none.
	Cutoff float64
}

// Gain returns by how much the correspondences cost less than as many outliers.
func (l Loss) Gain(all []Correspondence, p pose.Pose) (gain float64) {
	e := p.Essential()
	for i := range all {
		if err := all[i].Error(&e); err < l.Cutoff && all[i].Visible(&p) {
			gain += math.Log((l.Scale + l.Cutoff) / (l.Scale + err))
		}
	}
	return gain
}

// Problem is some pairs of photos whose lenses share unknown parameters.
type Problem struct {
	// Pairs returns each pair's correspondences under the given parameters, in
	// the same order every time.
	Pairs func(lens []float64) [][]Correspondence
	// Spreads are the standard deviations of the parameters about Expected.
	Expected, Spreads []float64
}

// Solution has a pose for each pair of a [Problem].
type Solution struct {
	Poses []pose.Pose
	Lens  []float64
	// LogPosterior is the gain less the cost of the parameters.
	LogPosterior float64
}

// Refine returns the pose near p with the least loss.
func Refine(all []Correspondence, p pose.Pose, loss Loss, iterations int) (refined pose.Pose, gain float64) {
	problem := Problem{Pairs: func([]float64) [][]Correspondence { return [][]Correspondence{all} }}
	s := problem.Adjust(Solution{Poses: []pose.Pose{p}}, loss, iterations)
	return s.Poses[0], s.LogPosterior
}

const poseParameters = 5

// Adjust moves poses and lens together by Levenberg and Marquardt's method.
func (p Problem) Adjust(s Solution, loss Loss, iterations int) Solution {
	const tolerance = 0.02 // Of the log posterior.
	pairs := p.rate(&s, loss)
	damping := 1e-6
	for range iterations {
		jtj, gradient := p.linearize(&s, pairs, loss)
		n, before := len(gradient), s.LogPosterior
		for range 6 {
			damped := slices.Clone(jtj)
			for i := range n {
				damped[i*n+i] += damping*damped[i*n+i] + 1e-6
			}
			var factors mat.Cholesky
			var step mat.VecDense
			if factors.Factorize(mat.NewSymDense(n, damped)) && factors.SolveVecTo(&step, mat.NewVecDense(n, gradient)) == nil {
				if floats.Dot(step.RawVector().Data, gradient) < tolerance {
					return s
				}
				next := s.moved(step.RawVector().Data)
				if nextPairs := p.rate(&next, loss); next.LogPosterior > s.LogPosterior {
					s, pairs, damping = next, nextPairs, damping/10
					break
				}
			}
			damping = max(20*damping, 1e-5)
		}
		if s.LogPosterior < before+tolerance {
			break
		}
	}
	return s
}

func (p Problem) rate(s *Solution, loss Loss) [][]Correspondence {
	pairs := p.Pairs(s.Lens)
	s.LogPosterior = 0
	for i, v := range s.Lens {
		z := (v - p.Expected[i]) / p.Spreads[i]
		s.LogPosterior -= z * z / 2
	}
	for i, pair := range pairs {
		s.LogPosterior += loss.Gain(pair, s.Poses[i])
	}
	return pairs
}

// moved takes a step in each pose's parameters and then in the lens's.
func (s Solution) moved(step []float64) Solution {
	next := Solution{Poses: make([]pose.Pose, len(s.Poses)), Lens: slices.Clone(s.Lens)}
	for i, p := range s.Poses {
		next.Poses[i] = movePose(p, step[poseParameters*i:])
	}
	floats.Add(next.Lens, step[poseParameters*len(s.Poses):])
	return next
}

func movePose(p pose.Pose, by []float64) pose.Pose {
	if turn := (mat3.Vector{by[0], by[1], by[2]}); turn != (mat3.Vector{}) {
		p.R = mat3.Rotation(turn).Mul(p.R)
	}
	across := p.T.Perpendicular()
	p.T = p.T.Add(across.Scale(by[3])).Add(p.T.Cross(across).Scale(by[4])).Unit()
	return p
}

// linearize returns the upper triangle of the reweighted JᵀJ, and -Jᵀr.
func (p Problem) linearize(s *Solution, pairs [][]Correspondence, loss Loss) (jtj, gradient []float64) {
	const nudge = 1e-6
	firstLens := poseParameters * len(s.Poses)
	n := firstLens + len(s.Lens)
	jtj, gradient = make([]float64, n*n), make([]float64, n)
	nudged := make([][][]Correspondence, len(s.Lens))
	index, row := make([]int, poseParameters+len(s.Lens)), make([]float64, poseParameters+len(s.Lens))
	for k := range s.Lens {
		lens := slices.Clone(s.Lens)
		lens[k] += nudge
		nudged[k], index[poseParameters+k] = p.Pairs(lens), firstLens+k
		precision := 1 / (2 * p.Spreads[k] * p.Spreads[k])
		jtj[(firstLens+k)*(n+1)], gradient[firstLens+k] = precision, precision*(p.Expected[k]-s.Lens[k])
	}
	for i, pair := range pairs {
		e := s.Poses[i].Essential()
		var near [poseParameters]mat3.Matrix
		for k := range near {
			var by [poseParameters]float64
			by[k] = nudge
			near[k], index[k] = movePose(s.Poses[i], by[:]).Essential(), poseParameters*i+k
		}
		for j := range pair {
			c := &pair[j]
			r := c.residual(&e)
			if !(c.Weight*r*r < loss.Cutoff) || !c.Visible(&s.Poses[i]) {
				continue
			}
			for k := range near {
				row[k] = (c.residual(&near[k]) - r) / nudge
			}
			for k := range nudged {
				row[poseParameters+k] = (nudged[k][i][j].residual(&e) - r) / nudge
			}
			weight := c.Weight / (loss.Scale + c.Weight*r*r)
			for k, at := range index {
				gradient[at] -= weight * row[k] * r
				for l := k; l < len(row); l++ {
					jtj[at*n+index[l]] += weight * row[k] * row[l]
				}
			}
		}
	}
	return jtj, gradient
}
