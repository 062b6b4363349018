package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// belief is one account of the two lenses. Its cost is the negative logarithm
// of its probability, relative to the first of the beliefs.
type belief struct {
	prior twoview.Prior
	cost  float64
}

// Lengths are in long sides, and spreads are standard deviations.
const (
	usualFocal, usualFocalSpread = 1.0, 0.5
	statedFocalSpread            = 0.03
	twinSpread                   = 0.003
	centreSpread                 = 0.005
	bendSpread                   = 0.2
	// The costs of giving up a belief for the next, of giving up the last, and of a lens that bends lines.
	doubtCost, disbeliefCost, bendCost = 5.0, 10.0, 10.0
)

// setBeliefs lists what the lenses may be: as the sets state them, one unknown
// lens if the photos have one size, or any two ordinary lenses.
func (e *estimation) setBeliefs() {
	ordinary := twoview.Prior{CentreSpread: centreSpread}
	for side, set := range e.sets {
		ordinary.Lenses[side].Focal, ordinary.FocalSpread[side] = usualFocal*longSide(set)*e.pixel, usualFocalSpread
	}
	stated := ordinary
	for side := range e.sets {
		if lens, known := e.statedLens(side); known {
			stated.Lenses[side], stated.FocalSpread[side] = lens, statedFocalSpread
		}
	}
	add := func(prior twoview.Prior) {
		e.beliefs = append(e.beliefs, belief{prior, doubtCost * float64(len(e.beliefs))})
	}
	a, b := e.sets[0], e.sets[1]
	oneSize := longSide(a) == longSide(b) && min(a.Width, a.Height) == min(b.Width, b.Height)
	if stated != ordinary {
		if oneSize && stated.Lenses[0].Focal == stated.Lenses[1].Focal {
			stated.TwinSpread = twinSpread
		}
		add(stated)
	}
	if e.CameraPrior && oneSize {
		twins := ordinary
		twins.TwinSpread = twinSpread
		add(twins)
	}
	if e.CameraPrior {
		add(ordinary)
	}
	if len(e.beliefs) > 0 {
		e.freeCost = e.beliefs[len(e.beliefs)-1].cost + disbeliefCost
	}
}

// statedLens returns the lens that a set claims, if it claims one and UseFocal is set.
func (e *estimation) statedLens(side int) (twoview.Lens, bool) {
	k, centre := e.sets[side].Intrinsics, e.centres[side]
	lens := twoview.Lens{Focal: k.Focal * e.pixel, CX: (k.CX - centre[0]) * e.pixel, CY: (k.CY - centre[1]) * e.pixel}
	return lens, e.UseFocal && lens.Focal > 0.01 && lens.Focal+math.Abs(lens.CX)+math.Abs(lens.CY) < 1000
}

func (e *estimation) statedLenses() (lenses [2]twoview.Lens, known bool) {
	first, knownFirst := e.statedLens(0)
	second, knownSecond := e.statedLens(1)
	return [2]twoview.Lens{first, second}, knownFirst && knownSecond
}

// drawLenses returns random lenses within one spread of the first belief.
func (e *estimation) drawLenses() [2]twoview.Lens {
	prior := &e.beliefs[0].prior
	lenses, deviation := prior.Lenses, 0.0
	for side := range lenses {
		if side == 0 || prior.TwinSpread == 0 {
			deviation = float64(e.sampler.below(1025))/512 - 1
		}
		lenses[side].Focal *= math.Exp(deviation * prior.FocalSpread[side])
	}
	return lenses
}

// likelyLenses returns the lenses, of a grid over the prior, that best make f an essential matrix.
func likelyLenses(f mat3.Matrix, prior *twoview.Prior) [2]twoview.Lens {
	const steps, stepsPerSpread, tolerance = 8, 3, 0.02
	centred := twoview.Lens{Focal: 1, CX: prior.Lenses[1].CX, CY: prior.Lenses[1].CY}.Calibration().T().Mul(f).
		Mul(twoview.Lens{Focal: 1, CX: prior.Lenses[0].CX, CY: prior.Lenses[0].CY}.Calibration())
	var focals [2][2*steps + 1]float64
	for side, lens := range prior.Lenses {
		for i := range focals[side] {
			focals[side][i] = lens.Focal * math.Exp(float64(i-steps)/stepsPerSpread*prior.FocalSpread[side])
		}
	}
	best, least := prior.Lenses, math.Inf(1)
	for i, first := range focals[0] {
		for j, second := range focals[1] {
			if prior.TwinSpread > 0 && i != j {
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
