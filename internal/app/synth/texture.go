package synth

import "math"

type colour struct{ r, g, b float64 }

func (c colour) scaled(s float64) colour { return colour{c.r * s, c.g * s, c.b * s} }
func (c colour) plus(d colour) colour    { return colour{c.r + d.r, c.g + d.g, c.b + d.b} }

// mix is the finaliser of SplitMix64.
func mix(h uint64) uint64 {
	h += 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

func hashCell(seed uint64, x, y float64) uint64 {
	return mix(seed + uint64(int64(x))*0xd1342543de82ef95 + uint64(int64(y))*0xaf251af3b0f025b5)
}

const (
	coarsestCell = 0.4
	layerRatio   = 2.17 // irrational enough that the layers' grids never line up
	finestPixels = 2.5  // a layer has faded out when its cells are this small
)

// texture returns the brightness, around 1, and the warmth, around 0, of a
// surface at (u, v), averaged over a pixel that spans du by dv. Each layer is
// a grid with a random rectangle in every cell, and there are as many layers
// as the pixel can resolve, so a photo of any size is full of corners.
func texture(surface uint64, u, v, du, dv float64) (brightness, warmth float64) {
	brightness = 1
	u, v = u/coarsestCell, v/coarsestCell
	pixelsU, pixelsV := coarsestCell/du, coarsestCell/dv
	for range 16 {
		strength := (pixelsU+pixelsV)/(2*finestPixels) - 1
		if strength <= 0 {
			break
		}
		x, y := math.Floor(u), math.Floor(v)
		h := hashCell(surface, x, y)
		if cover := coverage(u-x, pixelsU, h) * coverage(v-y, pixelsV, h>>16); cover > 0 {
			if strength < 1 {
				cover *= strength
			}
			contrast := 0.12 + 0.24*unit(h>>32)
			if h>>63 == 0 {
				contrast *= -1.2
			}
			brightness *= 1 + cover*contrast
			warmth += cover * 0.16 * (unit(h>>40) - 0.5)
		}
		u, v, surface = u*layerRatio+0.37, v*layerRatio+0.71, surface+0x632be59bd9b4e019
		pixelsU, pixelsV = pixelsU*(1/layerRatio), pixelsV*(1/layerRatio)
	}
	return brightness, warmth
}

// unit maps the low byte of a hash to [0, 1].
func unit(h uint64) float64 { return float64(h&255) * (1.0 / 255) }

// coverage returns how much of the pixel at t lies in a random part of [0, 1].
// It reaches 0 at both ends, so that cells join without a seam.
func coverage(t, pixels float64, h uint64) float64 {
	low, high := 0.04+0.4*unit(h), 0.96-0.4*unit(h>>8)
	inside := min(t-low, high-t)*pixels + 0.5
	if inside <= 0 {
		return 0
	}
	if inside >= 1 {
		return 1
	}
	return min(inside, t*pixels, (1-t)*pixels)
}
