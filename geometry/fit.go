package geometry

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// fit is a refined geometry.
type fit struct {
	twoview.Epipoles
	// cameras make the geometry, under belief. Without one, F is free.
	cameras twoview.Cameras
	belief  *belief
	// merit is the logarithm of the geometry's probability, up to a constant.
	merit float64
}

// fitting returns the pairs whose errors are at most limit and that can lie in
// front of the cameras.
func (f *fit) fitting(pairs []twoview.Pair, limit float64) []twoview.Pair {
	kept := make([]twoview.Pair, 0, len(pairs))
	for i := range pairs {
		if f.Error(&pairs[i]) <= limit {
			kept = append(kept, pairs[i])
		}
	}
	visible := f.visibility(kept)
	return slices.DeleteFunc(kept, func(p twoview.Pair) bool { return !visible(&p) })
}

// visibility returns a test of whether a pair can lie in front of both cameras.
// Most of the given pairs are taken to do so.
func (f *fit) visibility(pairs []twoview.Pair) func(*twoview.Pair) bool {
	epipole := f.F.LeftNull()
	if twoview.CommonSide(&f.F, spaced(pairs, 63)) < 0 {
		epipole = epipole.Scale(-1)
	}
	return func(p *twoview.Pair) bool {
		return twoview.Side(&f.F, epipole, p) > 0 && (f.belief == nil || !f.cameras.Diverge(p))
	}
}

func likelier(f, g fit) fit {
	if g.merit > f.merit {
		return g
	}
	return f
}

const (
	// The scale and the cutoff of the loss, as multiples of the inlier limit.
	lossScale, lossCutoff = 0.3, 4.0
	// independentMatches is the most that any number of matches is worth against
	// a belief, since neighbours share their errors.
	independentMatches = 200.0
	// condensedSize is the number of pairs on which geometries are first compared.
	condensedSize = 150
	// withinReach is the multiple of the inlier limit from which refining can draw a pair in.
	withinReach = 25.0
)

// judge refines geometries and weighs them against each other, on one list of pairs.
type judge struct {
	*estimation
	pairs []twoview.Pair
	loss  twoview.Loss
}

func (e *estimation) newJudge(pairs []twoview.Pair, inliers int) judge {
	trust := 1 / (1 + float64(inliers)/independentMatches)
	return judge{e, pairs, twoview.Loss{Scale: lossScale * e.limit, Cutoff: lossCutoff * e.limit, Trust: trust}}
}

// finish returns the most probable geometry of all pairs, starting from f.
func (e *estimation) finish(f fit, pairs []twoview.Pair) fit {
	j := e.newJudge(pairs, len(pairs))
	f = j.polish(f)
	if !e.Refine || f.Bend != [2]float64{} {
		return f
	}
	if other := j.explain(f.Epipoles); other.belief != f.belief && other.merit > f.merit {
		f = j.polish(other)
	}
	return f
}

// widened returns the loss for a start that is further off. Small errors cost as before.
func (j *judge) widened(factor float64) twoview.Loss {
	return twoview.Loss{Scale: factor * j.loss.Scale, Cutoff: factor * j.loss.Cutoff, Trust: factor * j.loss.Trust}
}

// uncut returns a wide loss that gives up on no pair.
func (j *judge) uncut() twoview.Loss {
	loss := j.widened(16)
	loss.Cutoff = 1
	return loss
}

func (j *judge) rate(f fit) fit {
	f.merit = j.loss.Gain(&f.Epipoles, f.fitting(j.pairs, j.loss.Cutoff))
	if f.belief == nil {
		f.merit -= j.freeCost
	} else {
		f.merit -= f.belief.cost + f.cameras.Penalty()
	}
	if f.Bend != [2]float64{} {
		f.merit -= bendCost
	}
	return f
}

// refine improves f on some pairs, keeping its belief.
func (j *judge) refine(f fit, pairs []twoview.Pair, loss twoview.Loss, iterations int) fit {
	switch {
	case !j.Refine:
		if linear := twoview.FitFundamental(f.fitting(j.pairs, j.limit), &f.F); linear.Dot(linear) > 0 {
			f.F = linear
		}
	case f.belief == nil:
		f.Epipoles, _ = f.Refine(pairs, loss, iterations)
	default:
		f.cameras, _ = f.cameras.Refine(pairs, loss, iterations)
		f.Epipoles = f.cameras.Epipoles()
	}
	return f
}

func (j *judge) polish(f fit) fit {
	return j.rate(j.refine(f, f.fitting(j.pairs, withinReach*j.limit), j.loss, 10))
}

// explain returns the most probable geometry near g, under any belief or none.
func (j *judge) explain(g twoview.Epipoles) fit {
	start := fit{Epipoles: g}
	some := twoview.Condense(start.fitting(j.pairs, withinReach*j.limit), condensedSize)
	inliers := start.fitting(some, j.limit)
	if len(inliers) < 8 {
		return fit{merit: math.Inf(-1)}
	}
	free := j.rate(j.refine(j.refine(start, some, j.widened(4), 3), some, j.loss, 8))
	if !j.Refine {
		return free
	}
	believed := fit{merit: math.Inf(-1)}
	for i := range j.beliefs {
		b := &j.beliefs[i]
		// No cameras fit much better than the free matrix does.
		if believed.merit > free.merit+j.freeCost-b.cost {
			break
		}
		f := fit{belief: b, cameras: twoview.NewCameras(free.F, likelyLenses(free.F, &b.prior), &b.prior, inliers)}
		// The nearest cameras can miss by many pixels, so at first no inlier is cut off.
		f = j.refine(f, spaced(inliers, 48), j.uncut(), 5)
		f = j.rate(j.refine(f, some, j.loss, 10))
		believed = likelier(believed, f)
	}
	return likelier(free, believed)
}

// unbend returns the most probable geometry near f for lenses that bend lines.
// Each round draws in the matches a little further towards the corners.
func (j *judge) unbend(f fit) fit {
	const mostRounds = 6
	inliers := f.fitting(j.pairs, j.limit)
	if !j.Distortion || !j.Refine || len(j.beliefs) == 0 || len(inliers) < 4*fewestSeeds {
		return f
	}
	bent := f
	if bent.belief == nil {
		bent.belief = &j.beliefs[0]
		bent.cameras = twoview.NewCameras(f.F, likelyLenses(f.F, &bent.belief.prior), nil, inliers)
	}
	prior := bent.belief.prior
	prior.BendSpread = bendSpread
	bent.cameras.Prior = &prior
	best := f
	for round := range mostRounds {
		some := twoview.Condense(bent.fitting(j.pairs, withinReach*j.limit), condensedSize)
		bent = j.refine(bent, some, j.uncut(), 6)
		bent = j.rate(j.refine(bent, some, j.loss, 6))
		if round > 0 && bent.merit < best.merit+1 || bent.merit < f.merit-bendCost/2 {
			break
		}
		best = likelier(best, bent)
	}
	return best
}
