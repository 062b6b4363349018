package export

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

const (
	// A fisheye's photo becomes one view as far as widestView off its axis, where
	// a pinhole stretches it three times. Past that it is split into views of 90°.
	widestView = 55 * math.Pi / 180
	halfFace   = math.Pi / 4
	// mostGrowth bounds an undistorted picture's sides, as a factor of its photo's.
	mostGrowth = 1.5
	// edgeSlack is how far, in pixels, a view may pass its photo's edge.
	edgeSlack = 0.01
)

// A lens is a model's camera, as held for a photo.
type lens struct {
	camera.Camera
	// upright rotates the camera's axes as the EXIF orientation does its photo.
	upright mat3.Matrix
	// reach is the angle off the axis beyond which the photo shows nothing.
	reach float64
}

// A pinhole is an exported camera, at the centre of a lens. Its pixels are square
// and its principal point is the middle, since some trainers assume so.
type pinhole struct {
	// suffix tells the views of one photo apart.
	suffix        string
	fromLens      mat3.Matrix
	focal         float64
	width, height int
}

// pixel returns where a ray of the lens lies, in COLMAP's coordinates.
func (p pinhole) pixel(ray mat3.Vector) (x, y float64, inside bool) {
	r, width, height := p.fromLens.Apply(ray), float64(p.width), float64(p.height)
	x, y = p.focal*r[0]/r[2]+width/2, p.focal*r[1]/r[2]+height/2
	return x, y, r[2] > 0 && x >= 0 && y >= 0 && x <= width && y <= height
}

// views covers the photo with pinholes that have no blank pixel, and no side over
// maxSize unless that is 0. reduction is the scale at which they need the photo.
func (l lens) views(maxSize int) (views []pinhole, reduction float64) {
	type face struct {
		suffix string
		// The view is turned right by yaw, and down by pitch.
		yaw, pitch float64
		// limits are the tangents of its greatest half angles, across and down.
		limits [2]float64
	}
	square := [2]float64{1, 1}
	var faces []face
	switch {
	case l.Model == camera.Equirectangular:
		faces = []face{
			{"_front", 0, 0, square}, {"_right", math.Pi / 2, 0, square}, {"_back", math.Pi, 0, square},
			{"_left", -math.Pi / 2, 0, square}, {"_up", 0, -math.Pi / 2, square}, {"_down", 0, math.Pi / 2, square},
		}
	case l.Model.IsFisheye():
		faces = []face{{limits: [2]float64{math.Tan(widestView), math.Tan(widestView)}}}
		for _, side := range []struct {
			suffix string
			x, y   float64
		}{{"_left", -1, 0}, {"_right", 1, 0}, {"_up", 0, -1}, {"_down", 0, 1}} {
			edge := largest(math.Pi, func(angle float64) bool {
				sin, cos := math.Sincos(angle)
				return l.shows(l.upright, mat3.Vector{side.x * sin, side.y * sin, cos})
			})
			if turn := edge - halfFace; edge > widestView {
				faces[0].suffix, faces[0].limits[int(math.Abs(side.y))] = "_front", 1
				faces = append(faces, face{side.suffix, side.x * turn, side.y * turn, square})
			}
		}
	default:
		limit := mostGrowth * float64(max(l.Width, l.Height)) / 2 / l.Focal()
		faces = []face{{limits: [2]float64{limit, limit}}}
	}

	var halves [][2]float64
	longest := 0.0
	for _, f := range faces {
		v := pinhole{suffix: f.suffix, fromLens: mat3.Rotation(mat3.Vector{f.pitch, -f.yaw, 0}).Mul(l.upright), focal: l.Focal()}
		half := l.largestRectangle(v.fromLens, f.limits)
		if tangent := max(half[0], half[1]); !l.Model.IsPerspective() && tangent > 0 {
			// As many pixels across as the photo has there, not more.
			v.focal *= math.Atan(tangent) / tangent
		}
		views, halves, longest = append(views, v), append(halves, half), max(longest, 2*v.focal*max(half[0], half[1]))
	}
	reduction = 1
	if maxSize > 0 && math.Floor(longest) > float64(maxSize) {
		reduction = float64(maxSize) / longest
	}
	for i := range views {
		v := &views[i]
		v.focal *= reduction
		v.width, v.height = int(2*v.focal*halves[i][0]+edgeSlack), int(2*v.focal*halves[i][1]+edgeSlack)
	}
	return views, reduction
}

// shows reports whether the photo has a pixel for a ray of a view.
func (l lens) shows(fromLens mat3.Matrix, ray mat3.Vector) bool {
	if l.Model == camera.Equirectangular {
		return true
	}
	ray = fromLens.T().Apply(ray)
	x, y, ok := l.Pixel(ray)
	const margin = 0.5 + edgeSlack
	return ok && ray.Angle(mat3.Vector{0, 0, 1}) <= l.reach+1e-6 &&
		x >= -margin && y >= -margin && x <= float64(l.Width-1)+margin && y <= float64(l.Height-1)+margin
}

// largestRectangle returns the half sides, at a depth of 1, of a centred view that
// the photo fills: as far as it reaches along each axis, then shrunk until the corners fit.
func (l lens) largestRectangle(fromLens mat3.Matrix, limits [2]float64) [2]float64 {
	fits := func(x, y float64) bool {
		const steps = 16
		for i := -steps; i <= steps; i++ {
			t := float64(i) / steps
			for _, ray := range []mat3.Vector{{t * x, -y, 1}, {t * x, y, 1}, {-x, t * y, 1}, {x, t * y, 1}} {
				if !l.shows(fromLens, ray) {
					return false
				}
			}
		}
		return true
	}
	x := largest(limits[0], func(x float64) bool { return fits(x, 0) })
	y := largest(limits[1], func(y float64) bool { return fits(0, y) })
	scale := largest(1, func(s float64) bool { return fits(s*x, s*y) })
	return [2]float64{scale * x, scale * y}
}

// largest bisects for the greatest value up to limit that is ok.
func largest(limit float64, ok func(float64) bool) float64 {
	if ok(limit) {
		return limit
	}
	low, high := 0.0, limit
	for range 30 {
		if middle := (low + high) / 2; ok(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
