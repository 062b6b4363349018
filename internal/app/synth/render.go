package synth

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

var (
	sky = colour{196, 216, 236}
	// A rotated grid resolves nearly level and nearly upright edges best.
	subpixels = [4][2]float64{{-0.125, -0.375}, {0.375, -0.125}, {0.125, 0.375}, {-0.375, 0.125}}
)

// Render returns the RGB photo of one camera. It is safe for concurrent use.
func (s *Scene) Render(camera int) *feature.Image {
	c := &s.Cameras[camera]
	img := feature.NewImage(c.Width, c.Height, 3)
	set := func(x, y int, value colour) {
		pixel := img.Pix[3*(y*c.Width+x):]
		pixel[0], pixel[1], pixel[2] = toByte(value.r), toByte(value.g), toByte(value.b)
	}
	// Textures filter themselves, so only pixels beside the border of a
	// region take more than one ray.
	type pixel struct {
		region   uint64
		smoothed bool
	}
	above, row := make([]pixel, c.Width), make([]pixel, c.Width)
	smooth := func(x, y int, p *pixel) {
		if p.smoothed {
			return
		}
		var sum colour
		for _, offset := range subpixels {
			value, _ := s.sample(c, float64(x)+offset[0], float64(y)+offset[1])
			sum = sum.plus(value)
		}
		set(x, y, sum.scaled(1.0/float64(len(subpixels))))
		p.smoothed = true
	}
	for y := range c.Height {
		for x := range c.Width {
			value, region := s.sample(c, float64(x), float64(y))
			set(x, y, value)
			row[x] = pixel{region: region}
			if x > 0 && row[x-1].region != region {
				smooth(x-1, y, &row[x-1])
				smooth(x, y, &row[x])
			}
			if y > 0 && above[x].region != region {
				smooth(x, y-1, &above[x])
				smooth(x, y, &row[x])
			}
		}
		above, row = row, above
	}
	return img
}

// sample returns the colour at a pixel, and a number that changes wherever the
// surface or its lighting does.
func (s *Scene) sample(c *Camera, x, y float64) (value colour, region uint64) {
	ray := c.ray(x, y)
	if c.vignetted(ray) {
		return colour{}, math.MaxUint64
	}
	h, ok := s.town.trace(c.Centre, ray)
	if !ok {
		return sky, 0
	}
	f, point := h.face, r3.Add(c.Centre, r3.Scale(h.distance, ray))

	// How far the point moves along an axis of the face for a step of a pixel.
	slant, size := 1/r3.Dot(f.normal, ray), h.distance/c.Focal
	span := func(axis r3.Vec) float64 {
		gradient := r3.Sub(axis, r3.Scale(r3.Dot(axis, ray)*slant, f.normal))
		if c.hasLens() {
			return 1.3 * size * r3.Norm(gradient)
		}
		dx, dy := r3.Dot(gradient, c.Right), r3.Dot(gradient, c.Down)
		return 1.3 * size * math.Sqrt(dx*dx+dy*dy)
	}
	brightness, warmth := 0.9, 0.0
	if !s.town.plain {
		brightness, warmth = texture(h.surface, r3.Dot(point, f.u), r3.Dot(point, f.v), span(f.u), span(f.v))
	}

	light, region := colour{0.56, 0.59, 0.66}, h.surface
	if facing := r3.Dot(f.normal, sun); facing > 0 {
		if _, shaded := s.town.trace(r3.Add(point, r3.Scale(1e-6, f.normal)), sun); !shaded {
			light, region = light.plus(colour{0.5, 0.45, 0.35}.scaled(facing)), region+1
		}
	}
	value = colour{f.paint.r * light.r * (1 + warmth), f.paint.g * light.g, f.paint.b * light.b * (1 - warmth)}
	return value.scaled(brightness), region
}

func toByte(v float64) uint8 { return uint8(max(0, min(255, int(v+0.5)))) }
