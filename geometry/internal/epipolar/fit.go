package epipolar

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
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
	return f.appendWithin(make([]twoview.Correspondence, 0, len(corrs)), corrs, limit)
}

// appendWithin is Within into an empty buffer, which may share the storage of corrs.
func (f *Fit) appendWithin(buffer, corrs []twoview.Correspondence, limit float64) []twoview.Correspondence {
	for i := range corrs {
		if f.Error(&corrs[i]) <= limit {
			buffer = append(buffer, corrs[i])
		}
	}
	epipole, kept := f.frontEpipole(len(buffer), func(i int) *twoview.Correspondence { return &buffer[i] }), buffer[:0]
	for i := range buffer {
		if f.inFront(epipole, &buffer[i]) {
			kept = append(kept, buffer[i])
		}
	}
	return kept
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
	epipole := f.frontEpipole(len(chosen), func(i int) *twoview.Correspondence { return &corrs[chosen[i]] })
	return slices.DeleteFunc(chosen, func(i int) bool { return !f.inFront(epipole, &corrs[i]) }), errors
}

// frontEpipole returns the epipole with the sign that puts most of n
// correspondences in front of the cameras. A few of them decide.
func (f *Fit) frontEpipole(n int, at func(i int) *twoview.Correspondence) mat3.Vector {
	epipole, voters, votes := f.F.LeftNull(), min(n, 63), 0.0
	for i := range voters {
		votes += math.Copysign(1, twoview.Side(&f.F, epipole, at(i*n/voters)))
	}
	return epipole.Scale(math.Copysign(1, votes))
}

// inFront is the cheirality test.
func (f *Fit) inFront(epipole mat3.Vector, p *twoview.Correspondence) bool {
	return twoview.Side(&f.F, epipole, p) > 0 && (f.prior == nil || !f.cameras.Diverge(p))
}
