package synth

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Camera is a pinhole camera whose principal point is the image's centre.
// Pixel (0,0) is the centre of the first pixel.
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
	return x, y, depth > 0 && x >= 0 && y >= 0 && x <= float64(c.Width-1) && y <= float64(c.Height-1)
}

// ray returns the direction through a pixel, scaled to a depth of 1.
func (c *Camera) ray(x, y float64) r3.Vec {
	u, v := (x-float64(c.Width-1)/2)/c.Focal, (y-float64(c.Height-1)/2)/c.Focal
	return r3.Add(c.Forward, r3.Add(r3.Scale(u, c.Right), r3.Scale(v, c.Down)))
}

// quaternion returns w, x, y, z of the rotation from world to camera.
func (c *Camera) quaternion() [4]float64 {
	r, d, f := c.Right, c.Down, c.Forward
	// Row i is the quaternion times four times its own component i. The row
	// with the largest diagonal entry is the one furthest from zero.
	rows := [4][4]float64{
		{1 + r.X + d.Y + f.Z, f.Y - d.Z, r.Z - f.X, d.X - r.Y},
		{f.Y - d.Z, 1 + r.X - d.Y - f.Z, r.Y + d.X, r.Z + f.X},
		{r.Z - f.X, r.Y + d.X, 1 - r.X + d.Y - f.Z, d.Z + f.Y},
		{d.X - r.Y, r.Z + f.X, d.Z + f.Y, 1 - r.X - d.Y + f.Z},
	}
	best := 0
	for i := range rows {
		if rows[i][i] > rows[best][best] {
			best = i
		}
	}
	q := rows[best]
	for i := range q {
		q[i] /= 2 * math.Sqrt(rows[best][best])
	}
	return q
}
