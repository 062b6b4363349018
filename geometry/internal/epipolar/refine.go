package epipolar

import (
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const (
	// The scale and the cutoff of the Cauchy loss, as multiples of the inlier limit.
	lossScale, lossCutoff = 0.3, 4.0
	// independentMatches is the most that any number of matches is worth against
	// a prior, since neighbours share their errors.
	independentMatches = 200.0
	// condensedSize is the number of correspondences on which geometries are first compared.
	condensedSize = 150
	// withinReach is the multiple of the inlier limit from which refining can draw a correspondence in.
	withinReach = 25.0
)

// refiner refines geometries and gives their log posteriors, on one list of correspondences.
type refiner struct {
	*Estimator
	corrs []twoview.Correspondence
	loss  twoview.Loss
	// near is the buffer of within.
	near []twoview.Correspondence
}

func (e *Estimator) newRefiner(corrs []twoview.Correspondence, inliers int) refiner {
	weight := 1 / (1 + float64(inliers)/independentMatches)
	return refiner{e, corrs, twoview.Loss{Scale: lossScale * e.limit, Cutoff: lossCutoff * e.limit, Weight: weight}, make([]twoview.Correspondence, 0, len(corrs))}
}

// within is [Fit.Within] on all correspondences. They last until the next call.
func (r *refiner) within(f *Fit, limit float64) []twoview.Correspondence {
	return f.appendWithin(r.near, r.corrs, limit)
}

// widened returns the loss for a start that is further off. Small errors cost as before.
func (r *refiner) widened(factor float64) twoview.Loss {
	return twoview.Loss{Scale: factor * r.loss.Scale, Cutoff: factor * r.loss.Cutoff, Weight: factor * r.loss.Weight}
}

// uncut returns a wide loss without a cutoff.
func (r *refiner) uncut() twoview.Loss {
	loss := r.widened(16)
	loss.Cutoff = 1
	return loss
}

// score sets the log posterior.
func (r *refiner) score(f Fit) Fit {
	f.logPosterior = r.loss.Gain(&f.RadialFundamental, r.within(&f, r.loss.Cutoff))
	if f.prior == nil {
		f.logPosterior -= r.freeCost
	} else {
		f.logPosterior -= f.prior.cost + f.cameras.Penalty()
	}
	if f.Distortion != [2]float64{} {
		f.logPosterior -= distortionCost
	}
	return f
}

// refine improves f on some correspondences, keeping its prior.
func (r *refiner) refine(f Fit, corrs []twoview.Correspondence, loss twoview.Loss, iterations int) Fit {
	switch {
	case !r.Refine:
		if linear := twoview.FitFundamental(f.Within(r.corrs, r.limit), &f.F); linear.Dot(linear) > 0 {
			f.F = linear
		}
	case f.prior == nil:
		f.RadialFundamental, _ = f.Refine(corrs, loss, iterations)
	default:
		f.cameras, _ = f.cameras.Refine(corrs, loss, iterations)
		f.RadialFundamental = f.cameras.RadialFundamental()
	}
	return f
}

func (r *refiner) polish(f Fit) Fit {
	return r.score(r.refine(f, r.within(&f, withinReach*r.limit), r.loss, 10))
}

// condensed returns a few correspondences that stand for all those near f.
func (r *refiner) condensed(f Fit) []twoview.Correspondence {
	return twoview.Condense(r.within(&f, withinReach*r.limit), condensedSize)
}

// selectPrior returns the most probable geometry near g, under any prior or none.
func (r *refiner) selectPrior(g twoview.RadialFundamental) Fit {
	start := Fit{RadialFundamental: g}
	some := r.condensed(start)
	inliers := start.Within(some, r.limit)
	if len(inliers) < 8 {
		return impossible()
	}
	free := r.score(r.refine(r.refine(start, some, r.widened(4), 3), some, r.loss, 8))
	if !r.Refine {
		return free
	}
	best := impossible()
	for i := range r.priors {
		p := &r.priors[i]
		// No cameras fit much better than the free matrix does.
		if best.logPosterior > free.logPosterior+r.freeCost-p.cost {
			break
		}
		f := Fit{prior: p, cameras: twoview.NewCameras(free.F, likelyIntrinsics(free.F, &p.Prior), &p.Prior, inliers)}
		// The nearest cameras can miss by many pixels, so at first no inlier is cut off.
		f = r.refine(f, subset.Spaced(inliers, 48), r.uncut(), 5)
		best = likelier(best, r.score(r.refine(f, some, r.loss, 10)))
	}
	return likelier(free, best)
}

// addDistortion returns the most probable geometry near f, with radial distortion
// or without. Each round draws in the matches a little further towards the corners.
func (r *refiner) addDistortion(f Fit) Fit {
	const maxRounds = 6
	inliers := r.within(&f, r.limit)
	if !r.Distortion || !r.Refine || len(r.priors) == 0 || len(inliers) < 4*MinInliers {
		return f
	}
	radial := f
	if radial.prior == nil {
		radial.prior = &r.priors[0]
		radial.cameras = twoview.NewCameras(f.F, likelyIntrinsics(f.F, &radial.prior.Prior), nil, inliers)
	}
	prior := radial.prior.Prior
	prior.DistortionSpread = distortionSpread
	radial.cameras.Prior = &prior
	best := f
	for round := range maxRounds {
		some := r.condensed(radial)
		radial = r.refine(radial, some, r.uncut(), 6)
		radial = r.score(r.refine(radial, some, r.loss, 6))
		if round > 0 && radial.logPosterior < best.logPosterior+1 || radial.logPosterior < f.logPosterior-distortionCost/2 {
			break
		}
		best = likelier(best, radial)
	}
	return best
}
