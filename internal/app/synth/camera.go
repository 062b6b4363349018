package synth

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Camera is a pinhole camera whose principal point is the image's centre, unless
// it has a Lens. Pixel (0,0) is the centre of the first pixel.
type Camera struct {
	// Name is the photo's path under images/. It ends in .jpg or .png.
	Name          string
	Width, Height int
	// Focal is in pixels.
	Focal  float64
	Centre r3.Vec
	// Right, Down and Forward are the camera's axes in the world, which makes
	// them the rows of its rotation from world to camera.
	Right, Down, Forward r3.Vec
	// Lens, if not zero, takes the pinhole's place.
	Lens camera.Camera
	// Circle, if not 0, is the angle in degrees outside which the photo is black.
	Circle float64
}

func (c *Camera) hasLens() bool { return c.Lens.Width > 0 }

func (c *Camera) vignetted(ray r3.Vec) bool {
	return c.Circle > 0 && r3.Cos(ray, c.Forward) < math.Cos(c.Circle/2*math.Pi/180)
}

// LookAt places the camera at a point and aims it, level, at another.
func (c *Camera) LookAt(from, target r3.Vec) {
	c.Centre, c.Forward = from, r3.Unit(r3.Sub(target, from))
	up := r3.Vec{Z: 1}
	if math.Abs(c.Forward.Z) > 0.95 {
		up = r3.Vec{Y: 1}
	}
	c.Right = r3.Unit(r3.Cross(c.Forward, up))
	c.Down = r3.Cross(c.Forward, c.Right)
}

// Roll turns the camera about its optical axis.
func (c *Camera) Roll(degrees float64) {
	turn := r3.NewRotation(degrees*math.Pi/180, c.Forward)
	c.Right, c.Down = turn.Rotate(c.Right), turn.Rotate(c.Down)
}

// Project returns the pixel of a world point, and whether it is in the frame.
func (c *Camera) Project(p r3.Vec) (x, y float64, inside bool) {
	d := r3.Sub(p, c.Centre)
	depth := r3.Dot(d, c.Forward)
	x = c.Focal*r3.Dot(d, c.Right)/depth + float64(c.Width-1)/2
	y = c.Focal*r3.Dot(d, c.Down)/depth + float64(c.Height-1)/2
	inside = depth > 0
	if c.hasLens() {
		x, y, inside = c.Lens.Pixel([3]float64{r3.Dot(d, c.Right), r3.Dot(d, c.Down), depth})
	}
	return x, y, inside && !c.vignetted(d) && x >= 0 && y >= 0 && x <= float64(c.Width-1) && y <= float64(c.Height-1)
}

// ray returns the direction through a pixel: of length 1 with a Lens, and else
// scaled to a depth of 1.
func (c *Camera) ray(x, y float64) r3.Vec {
	if c.hasLens() {
		r := c.Lens.Ray(x, y)
		return r3.Add(r3.Scale(r[2], c.Forward), r3.Add(r3.Scale(r[0], c.Right), r3.Scale(r[1], c.Down)))
	}
	u, v := (x-float64(c.Width-1)/2)/c.Focal, (y-float64(c.Height-1)/2)/c.Focal
	return r3.Add(c.Forward, r3.Add(r3.Scale(u, c.Right), r3.Scale(v, c.Down)))
}

// quaternion returns w, x, y, z of the rotation from world to camera.
func (c *Camera) quaternion() [4]float64 {
	r, d, f := c.Right, c.Down, c.Forward
	return pose.Quaternion(mat3.Matrix{r.X, r.Y, r.Z, d.X, d.Y, d.Z, f.X, f.Y, f.Z})
}
