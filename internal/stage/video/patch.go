package video

import "math"

const (
	patchSide = 8
	patchArea = patchSide * patchSide
)

// point is a place or a shift in pixels. (0,0) is the corner of the first pixel,
// so that halving a picture halves its coordinates.
type point struct{ x, y float32 }

func (p point) plus(q point) point     { return point{p.x + q.x, p.y + q.y} }
func (p point) minus(q point) point    { return point{p.x - q.x, p.y - q.y} }
func (p point) scaled(s float32) point { return point{p.x * s, p.y * s} }

// patch is a template for Lucas-Kanade alignment, in the inverse compositional
// form. Brightness and contrast may change, as a camera's exposure does.
type patch struct {
	// values have a mean of 0 and a norm of 1.
	values [patchArea]float32
	// The dot products of these with a normalised window are its offset from the patch.
	offsetX, offsetY [patchArea]float32
	usable           bool
}

// window fills dst with the pixels around a place, if they are all in the picture.
func (p plane) window(dst *[patchArea]float32, centre point) bool {
	left, top := centre.x-patchSide/2, centre.y-patchSide/2
	if !(left >= 0 && top >= 0 && left < float32(p.width-patchSide) && top < float32(p.height-patchSide)) {
		return false
	}
	x0, y0 := int(left), int(top)
	fx, fy := int32(256*(left-float32(x0))), int32(256*(top-float32(y0)))
	var above [patchSide]int32
	for y := range patchSide + 1 {
		row := (*[patchSide + 1]uint8)(p.pix[(y0+y)*p.width+x0:])
		out := (*[patchSide]float32)(dst[max(y-1, 0)*patchSide:])
		for x := range patchSide {
			value := int32(row[x])*(256-fx) + int32(row[x+1])*fx
			out[x], above[x] = float32(above[x]*(256-fy)+value*fy), value
		}
	}
	return true
}

func (t *patch) cut(p plane, centre point) {
	var left, right, up, down [patchArea]float32
	t.usable = p.window(&t.values, centre) &&
		p.window(&left, centre.plus(point{-0.5, 0})) && p.window(&right, centre.plus(point{0.5, 0})) &&
		p.window(&up, centre.plus(point{0, -0.5})) && p.window(&down, centre.plus(point{0, 0.5}))
	if !t.usable || !normalise(&t.values) || !normalise(&left) || !normalise(&right) || !normalise(&up) || !normalise(&down) {
		t.usable = false
		return
	}
	var xx, xy, yy float32
	for i := range patchArea {
		dx, dy := right[i]-left[i], down[i]-up[i]
		right[i], down[i] = dx, dy
		xx, xy, yy = xx+dx*dx, xy+dx*dy, yy+dy*dy
	}
	// Damping keeps a patch that is only an edge from sliding along it.
	damping := 0.02*(xx+yy) + 1e-6
	xx, yy = xx+damping, yy+damping
	inverse := 1 / (xx*yy - xy*xy)
	for i := range patchArea {
		t.offsetX[i], t.offsetY[i] = inverse*(yy*right[i]-xy*down[i]), inverse*(xx*down[i]-xy*right[i])
	}
}

func normalise(values *[patchArea]float32) bool {
	var mean, squares float32
	for _, v := range values {
		mean += v
	}
	mean /= patchArea
	for i := range values {
		values[i] -= mean
		squares += values[i] * values[i]
	}
	if squares < 1 {
		return false
	}
	scale := 1 / float32(math.Sqrt(float64(squares)))
	for i := range values {
		values[i] *= scale
	}
	return true
}

// align finds the patch near a place. It returns the correlation there, or 0 outside the picture.
func (t *patch) align(p plane, at point) (found point, correlation float32) {
	const mostSteps, settled = 6, 0.3 // pixels; what is left after so small a step is a tenth of it
	var window [patchArea]float32
	for range mostSteps {
		if !p.window(&window, at) {
			return at, 0
		}
		// The patch's arrays each sum to 0, so the window's mean matters only to its norm.
		var sum, squares, dot, x, y float32
		for i, v := range &window {
			v -= window[0]
			sum, squares, dot = sum+v, squares+v*v, dot+v*t.values[i]
			x, y = x+v*t.offsetX[i], y+v*t.offsetY[i]
		}
		scale := 1 / float32(math.Sqrt(float64(max(squares-sum*sum/patchArea, 1))))
		step := point{x, y}.scaled(scale)
		at, correlation = at.minus(step), dot*scale
		if step.x*step.x+step.y*step.y < settled*settled {
			break
		}
	}
	return at, correlation
}
