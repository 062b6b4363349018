package relpose

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Focals says how far a fit may move the focal lengths. The zero value holds them.
type Focals struct {
	// Spread is the standard deviation of the logarithm of each.
	Spread [2]float64
	// Tied moves both alike.
	Tied bool
}

const (
	// held is the spread that stands for none.
	held = 1e-4
	// wideSpread is that from which a search must find the start.
	wideSpread = 0.2
)

func (f Focals) free() bool { return f.Spread != [2]float64{} }

// information returns the inverse covariance of the two zooms, row-major.
func (f Focals) information() [4]float64 {
	a, b := max(f.Spread[0], held), max(f.Spread[1], held)
	if f.Tied {
		const tie = 1 / (held * held)
		return [4]float64{0.5/(a*a) + tie, -tie, -tie, 0.5/(b*b) + tie}
	}
	return [4]float64{0: 1 / (a * a), 3: 1 / (b * b)}
}

// start returns the zooms, of a grid, under which e is nearest to having two
// equal singular values (Mendonça and Cipolla, 1999).
func (f Focals) start(e mat3.Matrix) (best [2]float64) {
	const steps, step, tolerance = 10, 0.15, 0.02
	var reach [2]int
	for side, spread := range f.Spread {
		if spread >= wideSpread {
			reach[side] = steps
		}
	}
	least := math.Inf(1)
	for i := -reach[0]; i <= reach[0]; i++ {
		for j := -reach[1]; j <= reach[1]; j++ {
			if f.Tied && i != j {
				continue
			}
			zoom := [2]float64{step * float64(i), step * float64(j)}
			m := zoomed(e, zoom)
			gram, size := m.Mul(m.T()), m.Dot(m)
			unequal := 2*gram.Dot(gram)/(size*size) - 1
			if cost := unequal/(tolerance*tolerance) + (zoom[0]*zoom[0]+zoom[1]*zoom[1])/0.25; cost < least {
				best, least = zoom, cost
			}
		}
	}
	return best
}

// FocalEvidence is what a pair's matches say of the two zooms, whatever the
// pose: a Gaussian in information form.
type FocalEvidence struct {
	// Information is row-major, and Shift is its product with the mean.
	Information [4]float64
	Shift       [2]float64
}

// FocalEvidence linearises the problem at a fit.
func (p *Problem) FocalEvidence(f Fit) FocalEvidence {
	n := p.linearize(f, allParameters)
	n.eliminate(0, poseParameters)
	h := [4]float64{n.jtj[5][5], n.jtj[5][6], n.jtj[6][5], n.jtj[6][6]}
	return FocalEvidence{h, [2]float64{
		h[0]*f.Zoom[0] + h[1]*f.Zoom[1] - n.gradient[5],
		h[2]*f.Zoom[0] + h[3]*f.Zoom[1] - n.gradient[6],
	}}
}
