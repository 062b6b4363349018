package synth

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/camera"
)

// Rooftops flies an arc just above the roofs, near enough for a wide lens to be
// filled with houses.
func Rooftops(seed uint64, count int, lens camera.Camera) *Scene {
	return newScene(newTown(seed), count, lens.Width, lens.Height, func(i int, c *Camera) {
		sin, cos := math.Sincos(3.6 + 0.2*float64(i))
		sway := math.Sin(2.1 * float64(i))
		from := r3.Vec{X: 1.3 * cos, Y: 1.3 * sin, Z: 1.4 + 0.08*sway}
		c.LookAt(from, r3.Vec{X: 0.25 * sway, Y: 0.25 * math.Cos(1.3*float64(i)), Z: 0.4})
		c.Lens, c.Focal = lens, lens.Focal()
	})
}

// CircularFisheye is [Rooftops] through an equidistant lens whose image circle,
// of so many degrees, nearly fills a square photo.
func CircularFisheye(seed uint64, count, side int, degrees float64) *Scene {
	s := Rooftops(seed, count, camera.New(camera.SimpleRadialFisheye, side, side, 0.96*float64(side)/(degrees*math.Pi/180)))
	for i := range s.Cameras {
		s.Cameras[i].Circle = degrees
	}
	return s
}
