// Package patch aligns a small template to a photo, below a pixel.
//
// The method is inverse compositional Gauss-Newton (Baker and Matthews, 2004) on
// an affine warp, with a gain and an offset for the brightness.
package patch

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/feature"
)

const (
	// Side is the width and height of a template, in samples.
	Side = describe.PatchSide / 2
	area = Side * Side

	// sigma is that of the Gaussian weights, in samples.
	sigma = 4.0
	// contrast is the standard deviation at which a template is stored.
	contrast = 32

	maxSteps = 10
	// A step shorter than settled, in samples, ends the search. The last may be nearlySettled.
	settled       = 0.03
	nearlySettled = 0.1
	// stiffness damps the four parameters of shape, as a share of the curvature
	// along those of position. A bare edge or corner does not fix them.
	stiffness = 0.08
	// brake shortens the steps each time that they turn back.
	brake = 0.7
	// scanRadius, in samples, is about twice as far as a search finds its way.
	scanRadius = 3.0
	// blur widens the spacing by which a pyramid's level is chosen. One level of
	// smoothing widens the basin, and costs 0.01 pixels of error.
	blur = 1.3
)

// The terms of the linear model of a photo's samples: the template's derivatives
// by x, y and the shape, the template itself, and a constant.
const (
	termX, termY = 0, 1
	termShape    = 2
	termGain     = 6
	termOffset   = 7
	terms        = 8
)

type samples = [area]float32

// coordinates holds u and v of each sample, from -1 to 1, and the root of its
// weight. The border has none, since it has no central differences.
var coordinates = func() (c struct{ u, v, root samples }) {
	sum := 0.0
	for i := range area {
		column, row := i%Side, i/Side
		x, y := float64(column)-(Side-1)/2.0, float64(row)-(Side-1)/2.0
		c.u[i], c.v[i] = float32(x*2/Side), float32(y*2/Side)
		if column > 0 && column < Side-1 && row > 0 && row < Side-1 {
			c.root[i] = float32(math.Exp(-(x*x + y*y) / (4 * sigma * sigma)))
			sum += float64(c.root[i] * c.root[i])
		}
	}
	for i := range c.root {
		c.root[i] /= float32(math.Sqrt(sum))
	}
	return c
}()

// Template is the look of a point, free of brightness and contrast.
type Template [area]int8

// Aligner holds the memory of one worker.
type Aligner struct {
	// padded is the template, between two rows that its differences may read.
	padded [area + 2*Side]float32
	basis  [terms]samples
	normal cholesky
	aim    struct{ mean, variance float32 }
	// seen is the photo under the last frame that was tried.
	seen           samples
	mean, variance float32
}

func (a *Aligner) template() *samples { return (*samples)(a.padded[Side:]) }

// look samples the photo, and returns its weighted products with the basis.
func (a *Aligner) look(photo *describe.Pyramid, frame feature.Frame, spacing float32) (products [terms]float32) {
	photo.SampleSmall(&a.seen, frame, spacing)
	// Without the centre's value, the sum of squares keeps its digits.
	centre := a.seen[area/2+Side/2]
	squares := project(&products, &a.basis, &a.seen, &coordinates.root, centre)
	a.mean, a.variance = centre+products[termOffset], squares-products[termOffset]*products[termOffset]
	return products
}

// Take makes t the look of a photo under a frame.
func (a *Aligner) Take(t *Template, photo *describe.Pyramid, frame feature.Frame) {
	a.basis[termOffset] = coordinates.root
	a.look(photo, frame, spacingOf(frame))
	a.Blend(t, 1)
}

// Blend moves t by a share towards what [Aligner.Align] last aligned it to.
func (a *Aligner) Blend(t *Template, share float32) {
	// The floor keeps the noise of a blank patch from being stretched.
	gain := share * contrast / float32(math.Sqrt(float64(max(a.variance, 0.25))))
	blend(t, &a.seen, 1-share, gain, -gain*a.mean)
}

// Aim sets the template of the searches that follow. It reports whether that has the texture for them.
func (a *Aligner) Aim(t *Template) bool {
	widen(a.template(), t)
	fillBasis(&a.basis, &a.padded, &coordinates.u, &coordinates.v, &coordinates.root)
	normal := &a.normal
	for i := range a.basis {
		project(&normal[i], &a.basis, &a.basis[i], &ones, 0)
	}
	a.aim.mean = normal[termGain][termOffset]
	a.aim.variance = normal[termGain][termGain] - a.aim.mean*a.aim.mean
	curvature := normal[termX][termX] + normal[termY][termY]
	for i := range termGain {
		normal[i][i] += stiffness * curvature * [termGain]float32{0.1, 0.1, 1, 1, 1, 1}[i]
	}
	return normal.factor()
}

func (a *Aligner) correlation(products *[terms]float32) float32 {
	return (products[termGain] - a.aim.mean*products[termOffset]) / float32(math.Sqrt(float64(a.aim.variance*a.variance)))
}

// Scan returns the frame, or the one of its neighbours, that looks most like the template.
func (a *Aligner) Scan(photo *describe.Pyramid, frame feature.Frame) (best feature.Frame, correlation float32) {
	const sin60 = 0.866
	best, correlation = frame, -1
	for _, d := range [][2]float32{{0, 0}, {1, 0}, {0.5, sin60}, {-0.5, sin60}, {-1, 0}, {-0.5, -sin60}, {0.5, -sin60}} {
		moved := compose(frame, &[terms]float32{termX: scanRadius * d[0], termY: scanRadius * d[1]})
		products := a.look(photo, moved, spacingOf(frame))
		if c := a.correlation(&products); c > correlation {
			best, correlation = moved, c
		}
	}
	return best, correlation
}

// Align moves and shapes a frame until the photo under it looks like the template,
// and returns their correlation. It is 0 if the search does not settle.
func (a *Aligner) Align(photo *describe.Pyramid, frame feature.Frame) (feature.Frame, float32) {
	spacing, pace := spacingOf(frame), float32(1)
	var last [terms]float32
	for n := range maxSteps {
		products := a.look(photo, frame, spacing)
		correlation := a.correlation(&products)
		if !(correlation > -1) {
			break
		}
		// The fitted gain is too small while the two are apart; the ratio of contrasts is not.
		step, gain := a.normal.solve(products), float32(math.Sqrt(float64(a.variance/a.aim.variance)))
		// Central differences understate fine texture, which makes steps overshoot.
		if step[termX]*last[termX]+step[termY]*last[termY] < 0 {
			pace *= brake
		}
		for i := range step {
			step[i] *= pace / gain
		}
		last = step
		frame = compose(frame, &step)
		if moved := step[termX]*step[termX] + step[termY]*step[termY]; moved < settled*settled || n == maxSteps-1 && moved < nearlySettled*nearlySettled {
			return frame, correlation
		}
	}
	return frame, 0
}

func spacingOf(f feature.Frame) float32 {
	return blur * float32(math.Sqrt(math.Abs(float64(f.A[0]*f.A[3]-f.A[1]*f.A[2])))) / (Side / 2)
}

var ones = func() (s samples) {
	for i := range s {
		s[i] = 1
	}
	return s
}()

// compose undoes a step, which is in samples, on the template's side.
func compose(f feature.Frame, step *[terms]float32) feature.Frame {
	const unit = 2.0 / Side
	p, q, r, s := 1+unit*step[termShape], unit*step[termShape+1], unit*step[termShape+2], 1+unit*step[termShape+3]
	d := 1 / (p*s - q*r)
	f.A = [4]float32{d * (f.A[0]*s - f.A[1]*r), d * (f.A[1]*p - f.A[0]*q), d * (f.A[2]*s - f.A[3]*r), d * (f.A[3]*p - f.A[2]*q)}
	f.X -= unit * (f.A[0]*step[termX] + f.A[1]*step[termY])
	f.Y -= unit * (f.A[2]*step[termX] + f.A[3]*step[termY])
	return f
}

// cholesky is a symmetric matrix, and after factor its lower factor with the diagonal inverted.
type cholesky [terms][terms]float32

func (m *cholesky) factor() bool {
	for i := range m {
		for j := range i + 1 {
			sum := m[i][j]
			for k := range j {
				sum -= m[i][k] * m[j][k]
			}
			switch {
			case j < i:
				m[i][j] = sum * m[j][j]
			case sum > 0:
				m[i][i] = 1 / float32(math.Sqrt(float64(sum)))
			default:
				return false
			}
		}
	}
	return true
}

func (m *cholesky) solve(x [terms]float32) [terms]float32 {
	for i := range x {
		for k := range i {
			x[i] -= m[i][k] * x[k]
		}
		x[i] *= m[i][i]
	}
	for i := terms - 1; i >= 0; i-- {
		x[i] *= m[i][i]
		for k := range i {
			x[k] -= m[i][k] * x[i]
		}
	}
	return x
}
