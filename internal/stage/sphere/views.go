package sphere

import (
	"image"
	"image/jpeg"
	"io"
	"math"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// viewAngle, in radians, lets neighbouring faces of the cube share a strip. A
// mapper without rigs has only the points in it to hold a sphere's views together.
const viewAngle = 100 * math.Pi / 180

// View is a square perspective picture cut from a sphere.
type View struct {
	Name string
	// FromSphere turns the sphere's rays into the view's.
	FromSphere mat3.Matrix
	Camera     camera.Camera
	sphere     camera.Camera
}

// Views returns the six faces of a cube around a sphere, at the resolution of
// its equator. The first has the sphere's own axes.
func Views(sphere camera.Camera) []View {
	side := 2 * int(math.Ceil(sphere.Focal()*math.Tan(viewAngle/2)))
	pinhole := camera.New(camera.SimplePinhole, side, side, float64(side)/2/math.Tan(viewAngle/2))
	face := func(name string, down, forward mat3.Vector) View {
		return View{name, mat3.FromRows(down.Cross(forward), down, forward), pinhole, sphere}
	}
	x, y, z := mat3.Vector{1, 0, 0}, mat3.Vector{0, 1, 0}, mat3.Vector{0, 0, 1}
	return []View{
		face("front", y, z), face("right", y, x), face("back", y, z.Scale(-1)), face("left", y, x.Scale(-1)),
		face("up", z, y.Scale(-1)), face("down", z.Scale(-1), y),
	}
}

// WriteJPEG cuts the view from the sphere's picture. toStored is the affine map
// from that picture to the pixels of the sphere's camera.
func (v *View) WriteJPEG(w io.Writer, photo *feature.Image, toStored [6]float64) error {
	const quality = 95
	out := image.NewRGBA(image.Rect(0, 0, v.Camera.Width, v.Camera.Height))
	t := mat3.Matrix{toStored[0], toStored[1], toStored[2], toStored[3], toStored[4], toStored[5], 0, 0, 1}.Inverse()
	toRay := v.FromSphere.T().Mul(mat3.Matrix(v.Camera.Matrix()).Inverse())
	for y := range v.Camera.Height {
		for x := range v.Camera.Width {
			p, q, _ := v.sphere.Pixel(toRay.Apply(mat3.Vector{float64(x), float64(y), 1}))
			pixel := out.Pix[out.PixOffset(x, y):]
			sample(pixel, photo, t[0]*p+t[1]*q+t[2], t[3]*p+t[4]*q+t[5])
			if pixel[3] = 255; photo.Channels == 1 {
				pixel[1], pixel[2] = pixel[0], pixel[0]
			}
		}
	}
	return jpeg.Encode(w, out, &jpeg.Options{Quality: quality})
}

// Frame returns a frame of the sphere in the view's pixels, and false if the
// view does not show it.
func (v *View) Frame(f feature.Frame) (feature.Frame, bool) {
	seen := true
	mapped := mapFrame(f, math.Inf(1), func(x, y float64) (float64, float64) {
		x, y, ok := v.Camera.Pixel(v.FromSphere.Apply(v.sphere.Ray(x, y)))
		seen = seen && ok
		return x, y
	})
	last := float32(v.Camera.Width - 1)
	return mapped, seen && min(mapped.X, mapped.Y) >= 0 && max(mapped.X, mapped.Y) <= last
}
