package twoview

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Loss turns a correspondence's error into a cost, as a negative log likelihood would.
type Loss struct {
	// Scale is the error at which a correspondence's influence has halved.
	Scale float64
	// Cutoff is the error beyond which it has none.
	Cutoff float64
	// Weight multiplies the costs of the correspondences against that of a prior.
	Weight float64
}

// Gain returns by how much the correspondences cost less than as many outliers.
func (l Loss) Gain(g *RadialFundamental, corrs []Correspondence) float64 {
	// Cauchy's loss is a sum of logarithms, taken here as the logarithm of a few products.
	sum, product, top := 0.0, 1.0, 1/(l.Scale+l.Cutoff)
	for i := range corrs {
		switch e := g.Error(&corrs[i]); {
		case !(e < l.Cutoff):
		case corrs[i].Others > 0:
			sum += (1 + corrs[i].Others) * math.Log((l.Scale+e)*top)
		default:
			if product *= (l.Scale + e) * top; product < 1e-200 {
				sum, product = sum+math.Log(product), 1
			}
		}
	}
	return -l.Weight * (sum + math.Log(product))
}

// normalEquations holds the reweighted JᵀJ and Jᵀr of the correspondences in the entries of RadialFundamental.
type normalEquations struct {
	jtj      [entries][entries]float64
	gradient [entries]float64
}

func (l Loss) normalEquations(g *RadialFundamental, corrs []Correspondence) (sums normalEquations) {
	const batch = 128
	var columns [entries + 1][batch]float64
	var jacobian [entries]float64
	for len(corrs) > 0 {
		n := 0
		for ; n < batch && len(corrs) > 0; corrs = corrs[1:] {
			r := g.linearize(&corrs[0], &jacobian)
			if !(r*r < l.Cutoff) {
				continue
			}
			root := math.Sqrt(l.Weight * (1 + corrs[0].Others) / (l.Scale + r*r))
			for i, s := range jacobian {
				columns[i][n] = root * s
			}
			columns[entries][n] = root * r
			n++
		}
		for i := range entries {
			sums.gradient[i] += floats.Dot(columns[i][:n], columns[entries][:n])
			for j := 0; j <= i; j++ {
				sums.jtj[i][j] += floats.Dot(columns[i][:n], columns[j][:n])
				sums.jtj[j][i] = sums.jtj[i][j]
			}
		}
	}
	return sums
}

const (
	maxParameters = 13
	maxPenalties  = 10
)

type (
	step      [maxParameters]float64
	penalties [maxPenalties]float64
)

// family is one way to give RadialFundamental by parameters.
type family[S any] interface {
	// RadialFundamental returns the geometry.
	RadialFundamental() RadialFundamental
	// moved returns the state after a step in the parameters.
	moved(by *step) S
	// penalties returns the residuals of the prior, whose squares add to the cost.
	penalties() penalties
}

func (p penalties) sum() float64 { return floats.Dot(p[:], p[:]) }

// minimize is Levenberg and Marquardt's method on the first n parameters. It
// returns the best state and its gain less its penalties.
func minimize[S family[S]](state S, n int, corrs []Correspondence, loss Loss, iterations int) (S, float64) {
	const tolerance = 0.02
	logPosterior := func(s S) float64 {
		g := s.RadialFundamental()
		return loss.Gain(&g, corrs) - s.penalties().sum()
	}
	best, damping := logPosterior(state), 1e-7
	for range iterations {
		jtj, gradient := linearizeFamily(state, n, corrs, loss)
		before := best
		for range 5 {
			system, move := jtj, gradient
			for i := range n {
				system[i*n+i] += damping*system[i*n+i] + 1e-9
			}
			if cholesky(system[:], n) {
				solveCholesky(system[:], move[:n])
				if floats.Dot(move[:], gradient[:]) < tolerance {
					return state, best
				}
				next := state.moved(&move)
				if m := logPosterior(next); m > best {
					state, best, damping = next, m, damping/10
					break
				}
			}
			damping = max(30*damping, 1e-6)
		}
		if best < before+tolerance {
			break
		}
	}
	return state, best
}

// linearizeFamily returns the normal equations in the parameters, with the gradient negated.
func linearizeFamily[S family[S]](state S, n int, corrs []Correspondence, loss Loss) (jtj [maxParameters * maxParameters]float64, gradient step) {
	const nudge = 1e-7
	g, prior := state.RadialFundamental(), state.penalties()
	sums := loss.normalEquations(&g, corrs)
	var jacobian [maxParameters][entries]float64
	var priorJacobian [maxParameters]penalties
	var by step
	for i := range n {
		by[i] = nudge
		next := state.moved(&by)
		by[i] = 0
		h, nextPrior := next.RadialFundamental(), next.penalties()
		floats.SubTo(jacobian[i][:9], h.F[:], g.F[:])
		floats.SubTo(jacobian[i][9:], h.Distortion[:], g.Distortion[:])
		floats.Scale(1/nudge, jacobian[i][:])
		floats.Scale(1/nudge, floats.SubTo(priorJacobian[i][:], nextPrior[:], prior[:]))

		var pushed [entries]float64
		for k := range pushed {
			pushed[k] = floats.Dot(sums.jtj[k][:], jacobian[i][:])
		}
		for j := 0; j <= i; j++ {
			jtj[i*n+j] = floats.Dot(pushed[:], jacobian[j][:]) + floats.Dot(priorJacobian[i][:], priorJacobian[j][:])
		}
		gradient[i] = -floats.Dot(sums.gradient[:], jacobian[i][:]) - floats.Dot(priorJacobian[i][:], prior[:])
	}
	return jtj, gradient
}
