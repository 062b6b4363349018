// Package sphere handles 360° photos in the equirectangular projection: it lays
// them out for feature extraction, and cuts them into perspective views.
package sphere

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

const (
	// capLatitude, in radians, divides the band from the caps. Mercator's
	// projection magnifies by 1.56 there.
	capLatitude = 50 * math.Pi / 180
	// margin is the scenery, in pixels, around each chart: the radius of a large patch.
	margin = 48
)

// Atlas shows a sphere in three charts that keep angles, so that a patch looks
// the same wherever it lies: a Mercator band that runs on past the seam, and
// below it a stereographic cap for each pole. Its mask leaves each direction to
// one chart.
type Atlas struct {
	Image  *feature.Image
	sphere camera.Camera
	// bandHeight and capSide include the margins.
	bandHeight, capSide int
}

// NewAtlas lays out an equirectangular picture at the resolution of its equator.
func NewAtlas(photo *feature.Image) *Atlas {
	a := &Atlas{sphere: camera.New(camera.Equirectangular, photo.Width, photo.Height, 0)}
	focal := a.sphere.Focal()
	a.bandHeight = 2 * (int(focal*math.Asinh(math.Tan(capLatitude))) + margin)
	a.capSide = 2 * (int(2*focal*math.Tan(math.Pi/4-capLatitude/2)) + margin)
	width := max(photo.Width+2*margin, 2*a.capSide)
	a.Image = feature.NewImage(width, a.bandHeight+a.capSide, photo.Channels)
	a.Image.Mask = make([]uint8, width*a.Image.Height)
	for y := range a.Image.Height {
		_, row := a.toPhoto(0, float64(y))
		inBand := y < a.bandHeight
		for x := range width {
			u, v := float64(x-margin), row
			switch {
			case !inBand && x >= 2*a.capSide:
				// Detectors set their thresholds by the whole picture's contrast, which a
				// blank would lower. So the spare space repeats the caps.
				at, n := (y*width+x)*photo.Channels, photo.Channels
				copy(a.Image.Pix[at:at+n], a.Image.Pix[at-2*a.capSide*n:])
				continue
			case !inBand:
				u, v = a.toPhoto(float64(x), float64(y))
			}
			sample(a.Image.Pix[(y*width+x)*photo.Channels:], photo, u, v)
			polar := math.Abs((v+0.5)/float64(photo.Height)-0.5)*math.Pi > capLatitude
			if polar != inBand && (!inBand || x >= margin && x < margin+photo.Width) && !masked(photo, u, v) {
				a.Image.Mask[y*width+x] = 255
			}
		}
	}
	return a
}

// pole returns the centre of the cap that holds a point, and the sign of its rays' y.
func (a *Atlas) pole(x float64) (cx, cy, sign float64) {
	half := float64(a.capSide-1) / 2
	if x < float64(a.capSide)-0.5 {
		return half, float64(a.bandHeight) + half, -1
	}
	return float64(a.capSide) + half, float64(a.bandHeight) + half, 1
}

func (a *Atlas) inBand(y float64) bool { return y < float64(a.bandHeight)-0.5 }

// toPhoto returns the photo's pixel for one of the atlas. It may lie past the seam.
func (a *Atlas) toPhoto(x, y float64) (u, v float64) {
	focal := a.sphere.Focal()
	if a.inBand(y) {
		latitude := math.Atan(math.Sinh((y - float64(a.bandHeight-1)/2) / focal))
		return x - margin, (latitude/math.Pi+0.5)*float64(a.sphere.Height) - 0.5
	}
	cx, cy, sign := a.pole(x)
	x, y = (x-cx)/(2*focal), (y-cy)/(2*focal)
	// Looking up, what is ahead lies below; looking down, above. Neither cap is mirrored.
	u, v, _ = a.sphere.Pixel(mat3.Vector{2 * x, sign * (1 - x*x - y*y), -sign * 2 * y})
	return u, v
}

// Upright turns the frames in the caps, in place, so that up is towards the
// zenith, as it is in the band. Descriptors then do not depend on the heading.
func (a *Atlas) Upright(frames []feature.Frame) {
	for i := range frames {
		f := &frames[i]
		if a.inBand(float64(f.Y)) {
			continue
		}
		cx, cy, sign := a.pole(float64(f.X))
		sin, cos := math.Sincos(math.Atan2(sign*(cx-float64(f.X)), sign*(cy-float64(f.Y))))
		// The frame keeps its ellipse. Its v axis, A·(s, c), is to point along (sin, cos).
		m := [4]float64{float64(f.A[0]), float64(f.A[1]), float64(f.A[2]), float64(f.A[3])}
		s, c := math.Sincos(math.Atan2(m[3]*sin-m[1]*cos, m[0]*cos-m[2]*sin))
		f.A = [4]float32{float32(m[0]*c - m[1]*s), float32(m[0]*s + m[1]*c), float32(m[2]*c - m[3]*s), float32(m[2]*s + m[3]*c)}
	}
}

// ToPhoto returns frames of the atlas in the pixels of the photo.
func (a *Atlas) ToPhoto(frames []feature.Frame) []feature.Frame {
	width := float64(a.sphere.Width)
	mapped := make([]feature.Frame, len(frames))
	for i, f := range frames {
		mapped[i] = mapFrame(f, width, a.toPhoto)
		mapped[i].X = float32(math.Mod(float64(mapped[i].X)+0.5+width, width) - 0.5)
	}
	return mapped
}

// mapFrame takes a frame through a map whose x repeats with a period.
func mapFrame(f feature.Frame, period float64, to func(x, y float64) (u, v float64)) feature.Frame {
	const step = 1e-3 // Of the frame.
	x, y := float64(f.X), float64(f.Y)
	u, v := to(x, y)
	mapped := feature.Frame{X: float32(u), Y: float32(v)}
	for axis := range 2 {
		nextU, nextV := to(x+step*float64(f.A[axis]), y+step*float64(f.A[2+axis]))
		mapped.A[axis], mapped.A[2+axis] = float32(math.Remainder(nextU-u, period)/step), float32((nextV-v)/step)
	}
	return mapped
}
