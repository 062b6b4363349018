// Package synth renders photos of an endless procedural town from known
// cameras, for the demo and for tests. Equal arguments give equal pixels, and
// different seeds give unrelated places. The world's z axis points up.
package synth

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Scene is a place and the cameras that photograph it. The cameras may be
// changed before rendering.
type Scene struct {
	Cameras []Camera
	town    *town
}

func newScene(t *town, count, width, height int, place func(i int, c *Camera)) *Scene {
	s := &Scene{Cameras: make([]Camera, count), town: t}
	for i := range s.Cameras {
		// 1.1 is near enough to COLMAP's guess of 1.2 for mapping without
		// EXIF, and far enough to expose code that takes the guess as true.
		s.Cameras[i] = Camera{
			Name: fmt.Sprintf("%04d.jpg", i), Width: width, Height: height,
			Focal: 1.1 * float64(max(width, height)),
		}
		place(i, &s.Cameras[i])
	}
	return s
}

// Orbit circles a group of houses in steps of 10°, or less if that would pass
// a full turn.
func Orbit(seed uint64, count, width, height int) *Scene {
	return orbit(newTown(seed), 10, count, width, height)
}

// Blocks circles houses that have no texture, in steps of 12°: only their
// corners and shadows can be matched.
func Blocks(seed uint64, count, width, height int) *Scene {
	t := newTown(seed)
	t.plain = true
	return orbit(t, 12, count, width, height)
}

func orbit(t *town, degrees float64, count, width, height int) *Scene {
	step := min(degrees, 360/float64(count)) * math.Pi / 180
	return newScene(t, count, width, height, func(i int, c *Camera) {
		sin, cos := math.Sincos(3.6 + step*float64(i))
		// Axes that all met in one point would leave the focal length ambiguous.
		sway := math.Sin(2.1 * float64(i))
		from := r3.Vec{X: 2.9 * cos, Y: 2.9 * sin, Z: 2.1 + 0.12*sway}
		c.LookAt(from, r3.Vec{X: 0.12 * sway, Y: 0.12 * math.Cos(1.3*float64(i)), Z: 0.2})
	})
}

// Panorama turns on one spot above the roofs in steps of 12°: no pair has any
// parallax.
func Panorama(seed uint64, count, width, height int) *Scene {
	step := min(12, 360/float64(count)) * math.Pi / 180
	return newScene(newTown(seed), count, width, height, func(i int, c *Camera) {
		sin, cos := math.Sincos(0.4 + step*float64(i))
		from := r3.Vec{Z: 2.1}
		c.LookAt(from, r3.Add(from, r3.Vec{X: cos, Y: sin, Z: -0.65}))
	})
}

// Wall faces one flat surface from an arc of at most 60°: a homography relates
// every pair.
func Wall(seed uint64, count, width, height int) *Scene {
	step := min(10, 60/float64(count)) * math.Pi / 180
	return newScene(&town{seed: mix(seed)}, count, width, height, func(i int, c *Camera) {
		sin, cos := math.Sincos(step * (float64(i) - float64(count-1)/2))
		c.Centre, c.Forward = r3.Vec{X: 3 * sin, Z: 3 * cos}, r3.Vec{X: -sin, Z: -cos}
		c.Right, c.Down = r3.Vec{X: cos, Z: -sin}, r3.Vec{Y: -1}
	})
}

// Survey looks down from strips of up to 50 photos, flown to and fro with the
// top of the image always towards +y. Photos of the ground overlap by 75% along
// a strip and by 60% across.
func Survey(seed uint64, count, width, height int) *Scene {
	const altitude, strip = 4.0, 50
	return newScene(newTown(seed), count, width, height, func(i int, c *Camera) {
		row, column := i/strip, i%strip
		if row%2 == 1 {
			column = strip - 1 - column
		}
		x := 0.25 * float64(column*width) * altitude / c.Focal
		y := 0.4 * float64(row*height) * altitude / c.Focal
		sin, cos := math.Sincos(2.1 * float64(i))
		c.LookAt(r3.Vec{X: x, Y: y, Z: altitude + 0.08*sin}, r3.Vec{X: x + 0.1*cos, Y: y + 0.1*sin})
	})
}

// Point returns the world point that a camera sees at a pixel, or false for sky.
func (s *Scene) Point(camera int, x, y float64) (r3.Vec, bool) {
	c := &s.Cameras[camera]
	ray := c.ray(x, y)
	h, ok := s.town.trace(c.Centre, ray)
	return r3.Add(c.Centre, r3.Scale(h.distance, ray)), ok
}

// Transfer returns where camera b sees the point at a pixel of camera a, and
// false if it is hidden or out of the frame.
func (s *Scene) Transfer(a, b int, x, y float64) (xb, yb float64, visible bool) {
	point, ok := s.Point(a, x, y)
	if !ok {
		return 0, 0, false
	}
	xb, yb, inside := s.Cameras[b].Project(point)
	if !inside {
		return xb, yb, false
	}
	seen, _ := s.Point(b, xb, yb)
	return xb, yb, r3.Norm(r3.Sub(seen, point)) < 1e-6
}
