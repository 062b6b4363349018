package camera

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Camera is a lens and a sensor. It is comparable, and its zero value stands
// for a camera that is not known.
type Camera struct {
	Model Model
	// Width and Height count stored pixels.
	Width, Height int
	// Params follow [Model.ParamNames]; the rest are zero.
	Params [MaxParams]float64
}

// New returns a centred camera without distortion. A sphere ignores the focal
// length, which is in pixels.
func New(model Model, width, height int, focal float64) Camera {
	c := Camera{Model: model, Width: width, Height: height}
	if model == Equirectangular {
		c.Params[0], c.Params[1] = float64(width), float64(height)
		return c
	}
	n := c.focals()
	c.Params[0], c.Params[n-1] = focal, focal
	c.Params[n], c.Params[n+1] = float64(width-1)/2, float64(height-1)/2
	switch model {
	case FOV:
		c.Params[4] = 0.01 // The model has no gradient at 0.
	case EUCM:
		c.Params[5] = 1
	}
	return c
}

// FromIntrinsics returns the pinhole camera that k describes.
func FromIntrinsics(k feature.Intrinsics, width, height int) Camera {
	return Camera{Model: SimplePinhole, Width: width, Height: height, Params: [MaxParams]float64{k.Focal, k.CX, k.CY}}
}

func (c Camera) focals() int {
	if !c.Model.known() {
		return 1
	}
	return specs[c.Model].focals
}

// Focal returns the pixels per radian at the principal point: the mean focal
// length, or a sphere's resolution along its equator.
func (c Camera) Focal() float64 {
	if c.Model == Equirectangular {
		return c.Params[0] / (2 * math.Pi)
	}
	return (c.Params[0] + c.Params[c.focals()-1]) / 2
}

// WithFocal returns the camera with its focal lengths scaled so that their mean
// is focal. A sphere stays as it is.
func (c Camera) WithFocal(focal float64) Camera {
	mean := c.Focal()
	for i := range c.focals() {
		if mean > 0 {
			c.Params[i] = focal * (c.Params[i] / mean)
		} else {
			c.Params[i] = focal
		}
	}
	return c
}

// Centre returns the principal point: the pixel of the ray (0, 0, 1).
func (c Camera) Centre() (x, y float64) {
	if c.Model == Equirectangular {
		return (c.Params[0] - 1) / 2, (c.Params[1] - 1) / 2
	}
	n := c.focals()
	return c.Params[n], c.Params[n+1]
}

// Shifted returns the camera for pixel coordinates that are larger by dx and
// dy. A sphere, which has no principal point to move, stays as it is.
func (c Camera) Shifted(dx, dy float64) Camera {
	if n := c.focals(); n > 0 {
		c.Params[n] += dx
		c.Params[n+1] += dy
	}
	return c
}

// Intrinsics returns the pinhole that agrees with the camera near its centre.
func (c Camera) Intrinsics() feature.Intrinsics {
	x, y := c.Centre()
	return feature.Intrinsics{Focal: c.Focal(), CX: x, CY: y}
}

// IsPinhole reports whether [Camera.Intrinsics] describes the whole camera:
// perspective, with square pixels and no distortion.
func (c Camera) IsPinhole() bool {
	return c.Model.IsPerspective() && c.Params[0] == c.Params[c.focals()-1] && !c.distorted()
}

// FieldOfView returns the angle, in radians, that the longer side spans.
func (c Camera) FieldOfView() float64 {
	x, y := c.Centre()
	first, last := c.Ray(-0.5, y), c.Ray(float64(c.Width)-0.5, y)
	if c.Height > c.Width {
		first, last = c.Ray(x, -0.5), c.Ray(x, float64(c.Height)-0.5)
	}
	offAxis := func(r [3]float64) float64 { return math.Atan2(math.Hypot(r[0], r[1]), r[2]) }
	return offAxis(first) + offAxis(last)
}

// Matrix returns the row-major calibration matrix K. It takes a ray to its ideal
// pixel: where a pinhole with the camera's focal lengths and centre would see it.
func (c Camera) Matrix() [9]float64 {
	fx, fy := c.Focal(), c.Focal()
	if n := c.focals(); n > 0 {
		fx, fy = c.Params[0], c.Params[n-1]
	}
	x, y := c.Centre()
	return [9]float64{fx, 0, x, 0, fy, y, 0, 0, 1}
}
