package twoview

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Loss turns a pair's error into a cost, as a negative log likelihood would.
type Loss struct {
	// Scale is the error at which a pair's influence has halved.
	Scale float64
	// Cutoff is the error beyond which it has none.
	Cutoff float64
	// Trust multiplies the costs of the pairs against that of a prior.
	Trust float64
}

// Gain returns by how much the pairs cost less than as many outliers.
func (l Loss) Gain(g *Epipoles, pairs []Pair) float64 {
	// Cauchy's loss is a sum of logarithms, taken here as the logarithm of a few products.
	sum, product, top := 0.0, 1.0, 1/(l.Scale+l.Cutoff)
	for i := range pairs {
		switch e := g.Error(&pairs[i]); {
		case !(e < l.Cutoff):
		case pairs[i].Others > 0:
			sum += (1 + pairs[i].Others) * math.Log((l.Scale+e)*top)
		default:
			if product *= (l.Scale + e) * top; product < 1e-200 {
				sum, product = sum+math.Log(product), 1
			}
		}
	}
	return -l.Trust * (sum + math.Log(product))
}

// normalEquations holds the reweighted JᵀJ and Jᵀr of the pairs in the entries of Epipoles.
type normalEquations struct {
	curvature [entries][entries]float64
	gradient  [entries]float64
}

func (l Loss) normalEquations(g *Epipoles, pairs []Pair) (sums normalEquations) {
	const batch = 128
	var columns [entries + 1][batch]float64
	var slopes [entries]float64
	for len(pairs) > 0 {
		n := 0
		for ; n < batch && len(pairs) > 0; pairs = pairs[1:] {
			r := g.linearize(&pairs[0], &slopes)
			if !(r*r < l.Cutoff) {
				continue
			}
			root := math.Sqrt(l.Trust * (1 + pairs[0].Others) / (l.Scale + r*r))
			for i, s := range slopes {
				columns[i][n] = root * s
			}
			columns[entries][n] = root * r
			n++
		}
		for i := range entries {
			sums.gradient[i] += floats.Dot(columns[i][:n], columns[entries][:n])
			for j := 0; j <= i; j++ {
				sums.curvature[i][j] += floats.Dot(columns[i][:n], columns[j][:n])
				sums.curvature[j][i] = sums.curvature[i][j]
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

// family is one way to give Epipoles by parameters.
type family[S any] interface {
	// Epipoles returns the geometry.
	Epipoles() Epipoles
	// moved returns the state after a step in the parameters.
	moved(by *step) S
	// penalties returns the residuals of the prior, whose squares add to the cost.
	penalties() penalties
}

func (p penalties) sum() float64 { return floats.Dot(p[:], p[:]) }

// minimize is Levenberg and Marquardt's method on the first n parameters. It
// returns the best state and its gain less its penalties.
func minimize[S family[S]](state S, n int, pairs []Pair, loss Loss, iterations int) (S, float64) {
	const tolerance = 0.02
	merit := func(s S) float64 {
		g := s.Epipoles()
		return loss.Gain(&g, pairs) - s.penalties().sum()
	}
	best, damping := merit(state), 1e-7
	for range iterations {
		curvature, gradient := linearizeFamily(state, n, pairs, loss)
		before := best
		for range 5 {
			system, move := curvature, gradient
			for i := range n {
				system[i*n+i] += damping*system[i*n+i] + 1e-9
			}
			if cholesky(system[:], n) {
				solveCholesky(system[:], move[:n])
				if floats.Dot(move[:], gradient[:]) < tolerance {
					return state, best
				}
				next := state.moved(&move)
				if m := merit(next); m > best {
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
func linearizeFamily[S family[S]](state S, n int, pairs []Pair, loss Loss) (curvature [maxParameters * maxParameters]float64, gradient step) {
	const nudge = 1e-7
	g, prior := state.Epipoles(), state.penalties()
	sums := loss.normalEquations(&g, pairs)
	var slopes [maxParameters][entries]float64
	var priorSlopes [maxParameters]penalties
	var by step
	for i := range n {
		by[i] = nudge
		next := state.moved(&by)
		by[i] = 0
		h, nextPrior := next.Epipoles(), next.penalties()
		floats.SubTo(slopes[i][:9], h.F[:], g.F[:])
		floats.SubTo(slopes[i][9:], h.Bend[:], g.Bend[:])
		floats.Scale(1/nudge, slopes[i][:])
		floats.Scale(1/nudge, floats.SubTo(priorSlopes[i][:], nextPrior[:], prior[:]))

		var pushed [entries]float64
		for k := range pushed {
			pushed[k] = floats.Dot(sums.curvature[k][:], slopes[i][:])
		}
		for j := 0; j <= i; j++ {
			curvature[i*n+j] = floats.Dot(pushed[:], slopes[j][:]) + floats.Dot(priorSlopes[i][:], priorSlopes[j][:])
		}
		gradient[i] = -floats.Dot(sums.gradient[:], slopes[i][:]) - floats.Dot(priorSlopes[i][:], prior[:])
	}
	return curvature, gradient
}
