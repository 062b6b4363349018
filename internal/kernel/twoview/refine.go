package twoview

import (
	"math"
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

// row is the Jacobian of a residual in the entries of RadialFundamental, and then the residual.
type row [entries + 1]float64

// normalEquations is the sum of the outer products of rows: JᵀJ, and Jᵀr in the last row.
type normalEquations [entries + 1]row

// addNormalEquations adds the correspondences, reweighted by the loss.
func (l Loss) addNormalEquations(sums *normalEquations, g *RadialFundamental, corrs []Correspondence) {
	var rows [32]row
	var weights [len(rows)]float64
	for len(corrs) > 0 {
		n := 0
		for ; n < len(rows) && len(corrs) > 0; corrs = corrs[1:] {
			r := g.linearize(&corrs[0], (*[entries]float64)(rows[n][:]))
			if r*r < l.Cutoff {
				rows[n][entries], weights[n] = r, l.Weight*(1+corrs[0].Others)/(l.Scale+r*r)
				n++
			}
		}
		addOuterProducts(sums, rows[:n], weights[:n])
	}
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
	moved(by step) S
	// penalties returns the residuals of the prior, whose squares add to the cost.
	penalties() penalties
}

// dot, unlike gonum's, lets its arguments stay on the stack.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func (p penalties) sum() float64 { return dot(p[:], p[:]) }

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
				if dot(move[:], gradient[:]) < tolerance {
					return state, best
				}
				next := state.moved(move)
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
	var sums normalEquations
	loss.addNormalEquations(&sums, &g, corrs)
	var jacobian [maxParameters][entries]float64
	var priorJacobian [maxParameters]penalties
	var by step
	for i := range n {
		by[i] = nudge
		next := state.moved(by)
		by[i] = 0
		h, nextPrior := next.RadialFundamental(), next.penalties()
		for k := range g.F {
			jacobian[i][k] = (h.F[k] - g.F[k]) / nudge
		}
		jacobian[i][9], jacobian[i][10] = (h.Distortion[0]-g.Distortion[0])/nudge, (h.Distortion[1]-g.Distortion[1])/nudge
		for k := range prior {
			priorJacobian[i][k] = (nextPrior[k] - prior[k]) / nudge
		}

		var pushed row
		for k := range pushed {
			pushed[k] = dot(sums[k][:entries], jacobian[i][:])
		}
		for j := 0; j <= i; j++ {
			jtj[i*n+j] = dot(pushed[:entries], jacobian[j][:]) + dot(priorJacobian[i][:], priorJacobian[j][:])
		}
		gradient[i] = -pushed[entries] - dot(priorJacobian[i][:], prior[:])
	}
	return jtj, gradient
}
