package epipolar

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// prior is one hypothesis about the two cameras. Its cost is relative to the first of the priors.
type prior struct {
	twoview.Prior
	cost float64
}

// Spreads are standard deviations. Those of focal lengths are of their logarithms.
const (
	usualFocal, usualFocalSpread = 1.0, 0.5
	statedFocalSpread            = 0.03
	// sharedSpread is between the two views of one camera.
	sharedSpread     = 0.003
	centreSpread     = 0.005
	distortionSpread = 0.2
	// The costs of giving up a prior for the next, of giving up the last, and of radial distortion.
	nextPriorCost, noPriorCost, distortionCost = 5.0, 10.0, 10.0
)

// setPriors lists what the cameras may be: as the sets state them, one unknown
// camera if the photos have one size, or any two ordinary cameras.
func (e *Estimator) setPriors() {
	v := e.views
	ordinary := twoview.Prior{CentreSpread: centreSpread}
	for side := range v.Sets {
		ordinary.Intrinsics[side].Focal, ordinary.FocalSpread[side] = usualFocal*v.LongSide(side)*v.Pixel, usualFocalSpread
	}
	stated := ordinary
	for side := range v.Sets {
		if k, known := e.Stated(side); known {
			stated.Intrinsics[side], stated.FocalSpread[side] = k, statedFocalSpread
		}
	}
	add := func(p twoview.Prior) { e.priors = append(e.priors, prior{p, nextPriorCost * float64(len(e.priors))}) }
	a, b := v.Sets[0], v.Sets[1]
	oneSize := v.LongSide(0) == v.LongSide(1) && min(a.Width, a.Height) == min(b.Width, b.Height)
	if stated != ordinary {
		if oneSize && stated.Intrinsics[0].Focal == stated.Intrinsics[1].Focal {
			stated.SharedSpread = sharedSpread
		}
		add(stated)
	}
	if e.CameraPrior && oneSize {
		shared := ordinary
		shared.SharedSpread = sharedSpread
		add(shared)
	}
	if e.CameraPrior {
		add(ordinary)
	}
	if len(e.priors) > 0 {
		e.freeCost = e.priors[len(e.priors)-1].cost + noPriorCost
	}
}

// Stated returns the intrinsics that a set states, if it states any and UseFocal is set.
func (e *Estimator) Stated(side int) (twoview.Intrinsics, bool) {
	k, known := e.views.Intrinsics(side)
	return k, known && e.UseFocal
}

// BothStated is Stated for both sets.
func (e *Estimator) BothStated() (intrinsics [2]twoview.Intrinsics, known bool) {
	first, knownFirst := e.Stated(0)
	second, knownSecond := e.Stated(1)
	return [2]twoview.Intrinsics{first, second}, knownFirst && knownSecond
}

// drawIntrinsics returns random intrinsics within one spread of the first prior.
func (e *Estimator) drawIntrinsics() [2]twoview.Intrinsics {
	p := &e.priors[0]
	intrinsics, deviation := p.Intrinsics, 0.0
	for side := range intrinsics {
		if side == 0 || p.SharedSpread == 0 {
			deviation = float64(e.sampler.Below(1025))/512 - 1
		}
		intrinsics[side].Focal *= math.Exp(deviation * p.FocalSpread[side])
	}
	return intrinsics
}

// likelyIntrinsics returns those, of a grid over the prior, that best make f an essential matrix.
func likelyIntrinsics(f mat3.Matrix, prior *twoview.Prior) [2]twoview.Intrinsics {
	const steps, stepsPerSpread, tolerance = 8, 3, 0.02
	centred := twoview.Intrinsics{Focal: 1, CX: prior.Intrinsics[1].CX, CY: prior.Intrinsics[1].CY}.Calibration().T().Mul(f).
		Mul(twoview.Intrinsics{Focal: 1, CX: prior.Intrinsics[0].CX, CY: prior.Intrinsics[0].CY}.Calibration())
	var focals [2][2*steps + 1]float64
	for side, k := range prior.Intrinsics {
		for i := range focals[side] {
			focals[side][i] = k.Focal * math.Exp(float64(i-steps)/stepsPerSpread*prior.FocalSpread[side])
		}
	}
	best, least := prior.Intrinsics, math.Inf(1)
	for i, first := range focals[0] {
		for j, second := range focals[1] {
			if prior.SharedSpread > 0 && i != j {
				continue
			}
			e := mat3.Matrix{0: second, 4: second, 8: 1}.Mul(centred).Mul(mat3.Matrix{0: first, 4: first, 8: 1})
			gram, size := e.Mul(e.T()), e.Dot(e)
			// This is the square of the relative difference of the squared singular values.
			unequal := 2*gram.Dot(gram)/(size*size) - 1
			unusual := float64((i-steps)*(i-steps)+(j-steps)*(j-steps)) / (stepsPerSpread * stepsPerSpread)
			if cost := unequal/(tolerance*tolerance) + unusual; cost < least {
				best[0].Focal, best[1].Focal, least = first, second, cost
			}
		}
	}
	return best
}
