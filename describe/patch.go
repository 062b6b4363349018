package describe

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// PatchSide is the width and height of a patch, in samples.
const PatchSide = 32

const patchLen = PatchSide * PatchSide

// Sample writes the patch of each frame to dst, one after another: PatchSide
// rows of PatchSide grey values from 0 to 255. Column i lies at
// u = (2i+1)/PatchSide - 1 of the frame, and rows likewise along v.
//
// Samples are bilinear, from the level whose blur is nearest to 0.6 of their
// spacing. The image's border repeats outwards. A frame that is not finite,
// or that reaches beyond 2²⁸ pixels, gives a black patch.
func (p *Pyramid) Sample(dst []float32, frames []feature.Frame) {
	for i, f := range frames {
		p.sample(dst[i*patchLen:(i+1)*patchLen], PatchSide, f, 0)
	}
}

// SampleSmall is [Pyramid.Sample] for one patch of half the side, with the blur
// that suits samples spacing pixels apart. So a frame can change and keep its blur.
func (p *Pyramid) SampleSmall(dst *[patchLen / 4]float32, f feature.Frame, spacing float32) {
	p.sampleCovering(dst[:], PatchSide/2, f, float64(spacing*spacing))
}

// grid places sample (i, j) at (x + i·xi + j·xj, y + i·yi + j·yj) of a plane.
type grid struct {
	x, xi, xj float32
	y, yi, yj float32
	side      int
}

// sample reads a patch from blur levels above the usual one. Its side is a
// multiple of 8, up to PatchSide.
func (p *Pyramid) sample(dst []float32, side int, f feature.Frame, blur int) {
	p.sampleCovering(dst, side, f, math.Ldexp(4*math.Abs(determinant(f.A))/float64(side*side), blur))
}

// sampleCovering reads a patch whose samples each stand for an area, in pixels.
func (p *Pyramid) sampleCovering(dst []float32, side int, f feature.Frame, area float64) {
	if len(p.levels) == 0 || !usable(f) {
		clear(dst)
		return
	}
	// A sample covers 2^level pixels, to the nearest level.
	_, exponent := math.Frexp(max(area, 1) * math.Sqrt2)
	level := min(max(0, exponent-1), len(p.levels)-1)

	scale := 1 / float32(int(1)<<(level/2))
	step := 2 * scale / float32(side)
	g := grid{xi: f.A[0] * step, xj: f.A[1] * step, yi: f.A[2] * step, yj: f.A[3] * step, side: side}
	centre := float32(side-1) / 2
	g.x = f.X*scale - centre*(g.xi+g.xj)
	g.y = f.Y*scale - centre*(g.yi+g.yj)
	resample(dst, &p.levels[level], &g)
}

// usable reports whether sums of the frame's numbers stay within 31 bits.
func usable(f feature.Frame) bool {
	const limit = 1 << 28
	for _, v := range [...]float32{f.X, f.Y, f.A[0], f.A[1], f.A[2], f.A[3]} {
		if !(v > -limit && v < limit) {
			return false
		}
	}
	return true
}

func determinant(a [4]float32) float64 {
	return float64(a[0])*float64(a[3]) - float64(a[1])*float64(a[2])
}

// resamplePortable works in fixed point, which spares it conversions and branches.
func resamplePortable(dst []float32, src *plane, g *grid) {
	fixed := func(v float32) int64 { return int64(v * (1 << 32)) }
	for j := range g.side {
		x, y := fixed(g.x)+int64(j)*fixed(g.xj), fixed(g.y)+int64(j)*fixed(g.yj)
		resampleRow(dst[j*g.side:][:g.side], src, x, y, fixed(g.xi), fixed(g.yi))
	}
}

func resampleRow(row []float32, src *plane, x, y, stepX, stepY int64) {
	for i := range row {
		width := int64(src.width)
		cx, cy := min(max(x, 0), (width-1)<<32), min(max(y, 0), int64(src.height-1)<<32)
		at := cy>>32*width + cx>>32
		above, below := src.pix[at:at+2], src.pix[at+width:at+width+2]
		// Both rows share one word, and so one multiplication.
		left, right := int64(above[0])|int64(below[0])<<32, int64(above[1])|int64(below[1])<<32
		rows := left<<16 + cx>>16&0xffff*(right-left)
		upper, lower := rows&0xffffffff, rows>>32
		row[i] = float32(upper<<16+cy>>16&0xffff*(lower-upper)) * (1.0 / greyUnit / (1 << 32))
		x, y = x+stepX, y+stepY
	}
}
