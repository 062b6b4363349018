package video

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// One step is the motion that asks for another frame. Each of these makes one alone.
const (
	// stepShift is a share of the picture's width or height. It leaves an overlap
	// of 85%, so a point is seen in six frames of a turn or a flight.
	stepShift = 0.15
	// stepRoll is in radians.
	stepRoll = 0.2
	// stepScale is the share of the way to what lies ahead: a pace, indoors.
	stepScale = 0.12
	// stepParallax is the motion that is left after these, as a share of the
	// picture's mean side. It is 2° to 3° of an orbit.
	stepParallax = 0.01
)

// flow is a track's start, from the picture's centre, and its shift since. The
// unit is the picture's mean side.
type flow struct{ x, y, u, v float64 }

// warp is the flow without parallax, of a camera whose focal length is not known:
// the shifts in x and y, the roll, the scale, and the two perspective terms of a turn.
type warp [6]float64

func (f flow) terms() (u, v warp) {
	return warp{1, 0, -f.y, f.x, f.x * f.x, f.x * f.y}, warp{0, 1, f.x, f.y, f.x * f.y, f.y * f.y}
}

func (w *warp) residual(f flow) float64 {
	scale := w[3] + w[4]*f.x + w[5]*f.y
	u, v := f.u-w[0]+w[2]*f.y-scale*f.x, f.v-w[1]-w[2]*f.x-scale*f.y
	return math.Sqrt(u*u + v*v)
}

// fitWarp minimises the sum of the residuals, by reweighted least squares.
func fitWarp(flows []flow) (w warp) {
	const rounds, noise = 3, 0.001
	var factors mat.Cholesky
	for round := range rounds {
		var normal [len(w) * len(w)]float64
		var right warp
		for _, f := range flows {
			weight := 1.0
			if round > 0 {
				weight = noise / max(noise, w.residual(f))
			}
			u, v := f.terms()
			for i := range w {
				right[i] += weight * (u[i]*f.u + v[i]*f.v)
				for j := i; j < len(w); j++ {
					normal[i*len(w)+j] += weight * (u[i]*u[j] + v[i]*v[j])
				}
			}
		}
		// Tracks in one corner of the picture leave all but the shift open.
		for i := 2; i < len(w); i++ {
			normal[i*len(w)+i] += 1e-4 * normal[0]
		}
		if !factors.Factorize(mat.NewSymDense(len(w), normal[:])) ||
			factors.SolveVecTo(mat.NewVecDense(len(w), w[:]), mat.NewVecDense(len(w), right[:])) != nil {
			break
		}
	}
	return w
}

// distance returns the motion since the anchor, in steps.
func (t *tracker) distance() float64 {
	width, height := float64(t.picture.Dx()), float64(t.picture.Dy())
	side := math.Sqrt(width * height)
	centreX, centreY := float64(t.picture.Min.X)+width/2, float64(t.picture.Min.Y)+height/2
	flows := make([]flow, 0, 2*cells)
	for i := range t.tracks {
		if k := &t.tracks[i]; k.found {
			// The flow of a turn is nearest to the model halfway along it.
			middle, shift := k.start.plus(k.at).scaled(0.5), k.at.minus(k.start)
			flows = append(flows, flow{(float64(middle.x) - centreX) / side, (float64(middle.y) - centreY) / side,
				float64(shift.x) / side, float64(shift.y) / side})
		}
	}
	w := fitWarp(flows)
	residuals := make([]float64, 0, 2*cells)
	for _, f := range flows {
		residuals = append(residuals, w.residual(f))
	}
	// What is near moves most, and may be the smaller part of the picture. A
	// higher quantile would follow passers-by and false tracks.
	parallax := quantile(residuals, 0.75)
	shift := math.Hypot(w[0]*side/width, w[1]*side/height)
	return math.Hypot(math.Hypot(shift/stepShift, w[2]/stepRoll), math.Hypot(w[3]/stepScale, parallax/stepParallax))
}
