package lens

import (
	"image"
	"image/color"
	"math"
	"regexp"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

var fisheyeNames = regexp.MustCompile(`(?i)fish.?eye|gopro|\bhero ?\d|insta360|osmo ?action|sjcam|akaso`)

// TagsSuggestFisheye reports whether a make, model or lens name is that of a
// fisheye or an action camera. Those can also store straightened photos.
func TagsSuggestFisheye(names ...string) bool {
	for _, name := range names {
		if fisheyeNames.MatchString(name) {
			return true
		}
	}
	return false
}

// Circle is in pixels. Its zero value means none.
type Circle struct{ X, Y, Radius float64 }

// FindCircle returns the circle outside which some small pictures of one size
// are all black, in their pixels.
func FindCircle(pictures []image.Image) Circle {
	const (
		black = 24 // Of 255: flare and noise lift a surround this far.
		// A rim must hold this many points for each row, and most of them must lie
		// within roundness of its radius.
		leastRim, roundShare, roundness = 0.5, 0.8, 0.02
	)
	if len(pictures) == 0 {
		return Circle{}
	}
	bounds := pictures[0].Bounds()
	width, height := bounds.Dx(), bounds.Dy()
	dark := func(x, y int) bool {
		for _, p := range pictures {
			if color.GrayModel.Convert(p.At(bounds.Min.X+x, bounds.Min.Y+y)).(color.Gray).Y > black {
				return false
			}
		}
		return true
	}
	var rim [][2]float64
	for y := range height {
		left, right := 0, width-1
		for ; left <= right && dark(left, y); left++ {
		}
		for ; left <= right && dark(right, y); right-- {
		}
		if 0 < left && left <= right {
			rim = append(rim, [2]float64{float64(left) - 0.5, float64(y)})
		}
		if left <= right && right < width-1 {
			rim = append(rim, [2]float64{float64(right) + 0.5, float64(y)})
		}
	}
	if float64(len(rim)) < leastRim*float64(height) {
		return Circle{}
	}
	c, near := fitCircle(rim), rim
	for _, tolerance := range []float64{5 * roundness, 2 * roundness, roundness} {
		near = nil
		for _, p := range rim {
			if math.Abs(math.Hypot(p[0]-c.X, p[1]-c.Y)-c.Radius) < 0.5+tolerance*c.Radius {
				near = append(near, p)
			}
		}
		c = fitCircle(near)
	}
	// Black bars fit a huge circle, and a lit object in the dark a small or stray one.
	short, offCentre := float64(min(width, height)), math.Hypot(c.X-float64(width-1)/2, c.Y-float64(height-1)/2)
	if float64(len(near)) < roundShare*float64(len(rim)) ||
		!(c.Radius > 0.35*short && c.Radius < math.Hypot(float64(width), float64(height))/2 && offCentre < 0.1*short) {
		return Circle{}
	}
	return c
}

// fitCircle solves x² + y² = 2·X·x + 2·Y·y + c by least squares.
func fitCircle(points [][2]float64) Circle {
	var moments mat3.Matrix
	var sums mat3.Vector
	for _, p := range points {
		row := mat3.Vector{2 * p[0], 2 * p[1], 1}
		moments, sums = moments.Add(row.Outer(row)), sums.Add(row.Scale(p[0]*p[0]+p[1]*p[1]))
	}
	s := moments.Inverse().Apply(sums)
	return Circle{s[0], s[1], math.Sqrt(s[2] + s[0]*s[0] + s[1]*s[1])}
}
