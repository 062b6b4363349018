package epipolar

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Fit is a refined geometry.
type Fit struct {
	twoview.RadialFundamental
	// cameras make the geometry, under the prior. Without a prior, F is free.
	cameras twoview.Cameras
	prior   *prior
	// logPosterior is known up to a constant.
	logPosterior float64
}

func impossible() Fit { return Fit{logPosterior: math.Inf(-1)} }

func likelier(f, g Fit) Fit {
	if g.logPosterior > f.logPosterior {
		return g
	}
	return f
}

// Within returns the correspondences whose errors are at most limit and that pass the cheirality test.
func (f *Fit) Within(corrs []twoview.Correspondence, limit float64) []twoview.Correspondence {
	kept := make([]twoview.Correspondence, 0, len(corrs))
	for i := range corrs {
		if f.Error(&corrs[i]) <= limit {
			kept = append(kept, corrs[i])
		}
	}
	inFront := f.cheirality(kept)
	return slices.DeleteFunc(kept, func(p twoview.Correspondence) bool { return !inFront(&p) })
}

// Inliers is Within by index, and also returns all errors. One coefficient
// describes a lens only roughly, so the errors shrink where it distorts most.
func (f *Fit) Inliers(corrs []twoview.Correspondence, limit float64) ([]int, twoview.Errors) {
	// Where distortion moves a point by this share of its radius, errors are halved.
	const tolerable = 0.04
	errors := make(twoview.Errors, len(corrs))
	for i, p := range corrs {
		shift := math.Abs(f.Distortion[0])*(p.X1*p.X1+p.Y1*p.Y1) + math.Abs(f.Distortion[1])*(p.X2*p.X2+p.Y2*p.Y2)
		errors[i] = float32(f.Error(&p) / (1 + shift*shift/(tolerable*tolerable)))
	}
	chosen := errors.Within(nil, limit)
	inFront := f.cheirality(subset.Pick(corrs, subset.Spaced(chosen, cheiralityVoters)))
	return slices.DeleteFunc(chosen, func(i int) bool { return !inFront(&corrs[i]) }), errors
}

// cheiralityVoters is the number of correspondences that decide which side is the front.
const cheiralityVoters = 63

// cheirality returns a test of whether a correspondence can lie in front of
// both cameras. Most of the given ones are taken to do so.
func (f *Fit) cheirality(corrs []twoview.Correspondence) func(*twoview.Correspondence) bool {
	epipole := f.F.LeftNull()
	if twoview.CommonSide(&f.F, subset.Spaced(corrs, cheiralityVoters)) < 0 {
		epipole = epipole.Scale(-1)
	}
	return func(p *twoview.Correspondence) bool {
		return twoview.Side(&f.F, epipole, p) > 0 && (f.prior == nil || !f.cameras.Diverge(p))
	}
}
